//! Finding bytes that are too common for a call to `memchr` each.

mod baseline;
mod cpu;
#[cfg(test)]
mod tests;

use memchr::arch::all::packedpair::Pair;

use crate::kind::MARK;
pub use baseline::CHUNK;
use cpu::{ByteSet, Cpu, Job, LANES, Lanes, dispatch};

/// The bit that tells the case of a letter.
const CASE: u8 = 0x20;

/// The position of the first digit, newline or mark in `chunk`, or `CHUNK`.
#[inline(always)]
pub fn first_stop(chunk: &[u8; CHUNK]) -> usize {
    baseline::within(chunk, [(b'0', 10), (b'\n', 1), (MARK, 1)]).trailing_zeros() as usize
}

#[inline(always)]
fn each_bit(mut bits: u64, base: usize, visit: &mut impl FnMut(usize)) {
    while bits != 0 {
        visit(base + bits.trailing_zeros() as usize);
        bits &= bits - 1;
    }
}

/// Appends each position of `byte`, plus `offset`, in order.
pub fn positions(bytes: &[u8], byte: u8, offset: u32, found: &mut Vec<u32>) {
    dispatch(Positions { bytes, byte, offset, found });
}

struct Positions<'a> {
    bytes: &'a [u8],
    byte: u8,
    offset: u32,
    found: &'a mut Vec<u32>,
}

impl Job for Positions<'_> {
    #[inline(always)]
    fn run(self, cpu: impl Cpu) {
        /// So many are written whether or not they are there, which spares a branch that is hard to guess.
        const BLIND: usize = 4;
        const BATCH: usize = 16 * LANES;
        let (mut base, mut batch) = (self.offset, [0; BATCH + BLIND]);
        let (chunks, rest) = self.bytes.as_chunks::<LANES>();
        for chunks in chunks.chunks(BATCH / LANES) {
            let mut count = 0;
            for chunk in chunks {
                let mut bits = cpu.equal(chunk, self.byte, 0);
                let end = count + bits.count_ones() as usize;
                loop {
                    for cell in &mut batch[count..count + BLIND] {
                        *cell = base + bits.trailing_zeros();
                        bits &= bits.wrapping_sub(1);
                    }
                    count += BLIND;
                    if bits == 0 {
                        break;
                    }
                }
                (count, base) = (end, base + LANES as u32);
            }
            self.found.extend_from_slice(&batch[..count]);
        }
        self.found.extend((base..).zip(rest).filter(|&(_, &byte)| byte == self.byte).map(|(at, _)| at));
    }
}

/// Calls `visit` with each position, in order, where `needle` starts in any ASCII case. It is not empty.
pub fn each_folded_match(bytes: &[u8], needle: &[u8], visit: impl FnMut(usize)) {
    dispatch(FoldedMatches { bytes, needle, visit });
}

struct FoldedMatches<'a, F> {
    bytes: &'a [u8],
    needle: &'a [u8],
    visit: F,
}

impl<F: FnMut(usize)> Job for FoldedMatches<'_, F> {
    #[inline(always)]
    fn run(self, cpu: impl Cpu) {
        let Self { bytes, needle, mut visit } = self;
        let Some(last_start) = bytes.len().checked_sub(needle.len()) else { return };
        let mut verify = |start: usize| {
            if bytes[start..start + needle.len()].eq_ignore_ascii_case(needle) {
                visit(start);
            }
        };
        // The two rarest bytes and one far from them rule out nearly every place.
        let [a, b] = Pair::new(needle).map_or([0, 0], |pair| [pair.index1(), pair.index2()].map(usize::from));
        let c = (0..needle.len()).max_by_key(|at| at.abs_diff(a).min(at.abs_diff(b))).unwrap_or(0);
        let [first, second, third] = [a, b, c].map(|at| bytes[at..=at + last_start].as_chunks::<LANES>().0);
        let wanted = [a, b, c].map(|at| needle[at]);
        for (index, ((one, two), three)) in first.iter().zip(second).zip(third).enumerate() {
            let found = cpu.equal(one, wanted[0], CASE)
                & cpu.equal(two, wanted[1], CASE)
                & cpu.equal(three, wanted[2], CASE);
            each_bit(found, LANES * index, &mut verify);
        }
        (LANES * first.len()..=last_start).for_each(verify);
    }
}

/// The bytes that can stand beside a variable when some needles cross its edge.
#[derive(Clone, Copy, Default)]
pub struct EdgeBytes {
    firsts: ByteSet,
    lasts: ByteSet,
    all: ByteSet,
}

impl EdgeBytes {
    pub fn add(&mut self, needle: &[u8]) {
        let [first, .., last] = needle else { return };
        self.firsts.insert_folded(*first);
        [*last, MARK].into_iter().for_each(|byte| self.lasts.insert_folded(byte));
        needle.iter().chain([&MARK]).for_each(|&byte| self.all.insert_folded(byte));
    }

    /// Calls `visit`, in order, with each mark in `templates` whose edge a needle may cross, and maybe with others.
    pub fn each_mark(&self, templates: &[u8], visit: impl FnMut(usize)) {
        dispatch(Marks { edge: *self, templates, visit });
    }
}

struct Marks<'a, F> {
    edge: EdgeBytes,
    templates: &'a [u8],
    visit: F,
}

impl<F: FnMut(usize)> Job for Marks<'_, F> {
    #[inline(always)]
    fn run(self, cpu: impl Cpu) {
        /// A window judges the marks that have two bytes before them in it, their kind, and two after.
        const BEFORE: usize = 2;
        const JUDGED: usize = LANES - BEFORE - 3;
        let Self { edge, templates, mut visit } = self;
        let is_mark = |at: &usize| templates[*at] == MARK;
        (0..BEFORE.min(templates.len())).filter(is_mark).for_each(&mut visit);
        let mut start = 0;
        while let Some(window) = templates[start..].first_chunk() as Option<&Lanes> {
            let inner = cpu.maybe_in(window, &edge.all);
            let arriving = cpu.maybe_in(window, &edge.firsts) | inner & inner << 1;
            let leaving = cpu.maybe_in(window, &edge.lasts) | inner & inner >> 1;
            let marks = cpu.equal(window, MARK, 0) & (arriving << 1 | leaving >> 2);
            each_bit(marks & ((1 << JUDGED) - 1) << BEFORE, start, &mut visit);
            start += JUDGED;
        }
        (start + BEFORE..templates.len()).filter(is_mark).for_each(visit);
    }
}
