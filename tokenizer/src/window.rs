//! A piece of text small enough for the first-level cache: folded, padded, and cut into runs.
//!
//! Finding the runs of a whole window first, without branches, leaves loops over tokens whose
//! branches the CPU can predict.

use core::ops::Range;

use crate::class::{Class, is_joiner};
use crate::cpu::{Cpu, Masks, SHORT};
use crate::folded_fingerprint;

/// Every offset in a window is below this power of two.
const OFFSETS: usize = 2048;
/// The most text in a window. Newlines follow it, which end every run.
pub(crate) const WINDOW: usize = OFFSETS - 8;
const CHUNKS: usize = OFFSETS / 64;

/// Cuts `text` where no token spans the cut. A piece is longer than [`WINDOW`] only if a run, or a
/// chain of joined words, is about that long.
pub(crate) fn pieces(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let can_cut = |&at: &usize| {
        let (before, after) = (text[at - 1], text[at]);
        after == b'\n' || (Class::of(before) != Class::of(after) && !is_joiner(before) && !is_joiner(after))
    };
    let mut start = 0;
    core::iter::from_fn(move || {
        let limit = start + WINDOW;
        let cut = || (start + 1..=limit).rfind(can_cut).or_else(|| (limit..text.len()).find(can_cut));
        let end = if limit < text.len() { cut().unwrap_or(text.len()) } else { text.len() };
        Some(core::mem::replace(&mut start, end)..end).filter(|piece| !piece.is_empty())
    })
}

/// Folded text with the classes of its bytes.
#[derive(Clone)]
pub(crate) struct Window {
    /// Longer than the chunks, so that a masked offset can be read from without a bounds check.
    bytes: [[u8; 64]; CHUNKS + 1],
    masks: [Masks; CHUNKS],
    len: usize,
}

impl Window {
    #[inline]
    pub(crate) fn new() -> Self {
        Self { bytes: [[0; 64]; CHUNKS + 1], masks: [Masks::default(); CHUNKS], len: 0 }
    }

    /// Takes a piece of at most [`WINDOW`] bytes, and prefetches what follows it.
    #[inline(always)]
    pub(crate) fn load(&mut self, cpu: impl Cpu, whole: &[u8], piece: Range<usize>) {
        let (text, after) = whole[piece.start..].split_at(piece.len());
        let bytes = self.bytes.as_flattened_mut();
        bytes[..text.len()].copy_from_slice(text);
        bytes[text.len()..][..64].fill(b'\n');
        self.len = text.len();
        for (chunk, masks) in self.bytes.iter_mut().zip(&mut self.masks[..=text.len() / 64]) {
            *masks = cpu.fold_and_classify(chunk);
        }
        cpu.prefetch(&after[..after.len().min(OFFSETS)]);
    }

    #[inline(always)]
    pub(crate) fn text(&self, span: Range<usize>) -> &[u8] {
        &self.bytes.as_flattened()[span]
    }

    /// The `N` bytes from an offset within the text. Some may lie past its end.
    #[inline(always)]
    pub(crate) fn bytes_from<const N: usize>(&self, start: usize) -> &[u8; N] {
        self.bytes.as_flattened()[start % OFFSETS..].first_chunk().expect("the padding is longer than N")
    }

    #[inline(always)]
    pub(crate) fn fingerprint(&self, cpu: impl Cpu, span: Range<usize>) -> u64 {
        let len = span.end - span.start;
        if len <= SHORT {
            cpu.short_fingerprint(self.bytes_from(span.start), len)
        } else {
            self.long_fingerprint(span)
        }
    }

    #[inline(never)]
    fn long_fingerprint(&self, span: Range<usize>) -> u64 {
        folded_fingerprint(self.text(span))
    }

    /// Finds the runs of `class`.
    #[inline(always)]
    pub(crate) fn find(&self, class: Class, runs: &mut Runs) {
        let (mut count, mut carry) = (0, 0);
        for (chunk, masks) in self.masks[..=self.len / 64].iter().enumerate() {
            let members = match class {
                Class::Word => masks.word,
                Class::Separator => !(masks.word | masks.non_ascii | masks.newline),
                Class::NonAscii => masks.non_ascii,
                Class::Newline => 0,
            };
            let edges = members ^ (members << 1 | carry);
            carry = members >> 63;
            if class == Class::NonAscii && edges == 0 {
                continue;
            }
            let room: &mut [u16; 72] =
                runs.edges[count..].first_chunk_mut().expect("one edge for each byte fits");
            let mut added = 0;
            for (index, eight) in edges.to_le_bytes().into_iter().enumerate() {
                let base = (64 * chunk + 8 * index) as u16;
                room[added..added + 8].copy_from_slice(&SET_BITS[usize::from(eight)].map(|bit| base + bit));
                added += eight.count_ones() as usize;
            }
            count += added;
        }
        runs.count = count / 2;
        runs.edges[count..count + 2 * LOOKAHEAD].fill(self.len as u16 + 2);
    }

    /// How the first of these words is joined to the others.
    #[inline(always)]
    pub(crate) fn link(&self, words: &Words) -> Link {
        let between = |end: u16, start: u16| {
            let single = usize::from(start.wrapping_sub(end) == 1);
            JOINS[usize::from(self.bytes_from::<1>(end.into())[0])][single]
        };
        Link(between(words[0][1], words[1][0]) & (between(words[1][1], words[2][0]) | PAIR))
    }
}

/// 0, [`PAIR`] or [`TRIPLE`]. It is a number so that the compiler cannot turn it into branches,
/// which the CPU would mispredict.
#[derive(Clone, Copy)]
pub(crate) struct Link(u8);

const PAIR: u8 = 0b01;
const TRIPLE: u8 = 0b11;

impl Link {
    /// Whether the word starts a token of rule 4.
    #[inline(always)]
    pub(crate) fn pair(self) -> bool {
        self.0 & PAIR != 0
    }

    /// Whether the word starts a token of rule 5.
    #[inline(always)]
    pub(crate) fn triple(self) -> bool {
        self.0 == TRIPLE
    }

    /// The start of the next word, or else the end of the last word that this one is joined to.
    #[inline(always)]
    pub(crate) fn reach(self, words: &Words) -> u16 {
        words.as_flattened()[2 + usize::from(self.0 & TRIPLE)]
    }
}

/// The longest join that a byte can be part of, if it is not alone between two words and if it is.
static JOINS: [[u8; 2]; 256] = {
    let (mut table, mut byte) = ([[0; 2]; 256], 0);
    while byte < 256 {
        if is_joiner(byte as u8) {
            table[byte][1] = if byte as u8 == b'.' { TRIPLE } else { PAIR };
        }
        byte += 1;
    }
    table
};

/// The indexes of the set bits of each byte.
static SET_BITS: [[u16; 8]; 256] = {
    let (mut table, mut byte) = ([[0; 8]; 256], 0);
    while byte < 256 {
        let (mut rest, mut count) = (byte as u8, 0);
        while rest != 0 {
            table[byte][count] = rest.trailing_zeros() as u16;
            (rest, count) = (rest & (rest - 1), count + 1);
        }
        byte += 1;
    }
    table
};

pub(crate) const BATCH: usize = 64;
const LOOKAHEAD: usize = 2;

/// The start and end of a word and of the two after it.
pub(crate) type Words = [[u16; 2]; 1 + LOOKAHEAD];

/// The runs of one class in a window, followed by two empty ones that are too far on to be joined.
#[derive(Clone)]
pub(crate) struct Runs {
    edges: [u16; 64 * CHUNKS + 8],
    count: usize,
}

impl Runs {
    #[inline]
    pub(crate) fn new() -> Self {
        Self { edges: [0; 64 * CHUNKS + 8], count: 0 }
    }

    /// The start and end of each run.
    #[inline(always)]
    pub(crate) fn spans(&self) -> &[[u16; 2]] {
        &self.edges.as_chunks().0[..self.count]
    }

    /// The runs in batches of up to 64, so that a `u64` can mark some of each. Marking takes no
    /// store to a computed address, which would hold up later loads on many CPUs.
    #[inline(always)]
    pub(crate) fn batches(&self) -> impl Iterator<Item = Batch<'_>> {
        let runs = self.edges.as_chunks().0;
        (0..self.count)
            .step_by(BATCH)
            .map(|first| Batch(&runs[first..self.count.min(first + BATCH) + LOOKAHEAD]))
    }

    /// The start of the first run, or else an offset just past the text.
    #[inline(always)]
    pub(crate) fn first_start(&self) -> usize {
        self.edges[0].into()
    }
}

/// Up to 64 runs, and the two after them.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'runs>(&'runs [[u16; 2]]);

impl<'runs> Batch<'runs> {
    #[inline(always)]
    pub(crate) fn iter(self) -> core::slice::ArrayWindows<'runs, [u16; 2], { 1 + LOOKAHEAD }> {
        self.0.array_windows()
    }

    /// The runs whose bits are set in `marks`, with their indexes.
    #[inline(always)]
    pub(crate) fn marked(self, mut marks: u64) -> impl Iterator<Item = (usize, &'runs Words)> {
        core::iter::from_fn(move || {
            let index = core::num::NonZero::new(marks)?.trailing_zeros() as usize;
            marks &= marks - 1;
            Some((index, self.0[index..].first_chunk()?))
        })
    }
}

#[inline(always)]
pub(crate) fn span([start, end]: [u16; 2]) -> Range<usize> {
    start.into()..end.into()
}
