//! The runs of a window, and the joins between its words, found from bit masks without branches.

use core::ops::Range;

use crate::class::Class;
use crate::cpu::Cpu;
use crate::window::{OFFSETS, Window};

/// Runs are handled this many at a time, so that a `u64` can mark some of them.
pub(crate) const BATCH: usize = 64;
/// A window has at most one word for every two bytes, and a batch's marks may spill into the next.
const BATCHES: usize = OFFSETS / 2 / BATCH + 1;
const LOOKAHEAD: usize = 2;
/// One for each byte, and room for the last chunk's spare writes.
const EDGES: usize = OFFSETS + 8;

/// The start and end of a word and of the two after it.
pub(crate) type Words = [[u16; 2]; 1 + LOOKAHEAD];

#[inline(always)]
pub(crate) fn span([start, end]: [u16; 2]) -> Range<usize> {
    start.into()..end.into()
}

/// The runs of one class in a window, followed by two empty ones at the end of its text.
#[derive(Clone)]
pub(crate) struct Runs {
    edges: [u16; EDGES],
    count: usize,
    /// A bit for each word: whether a joiner joins it to the next, and whether a dot does.
    joined: [u64; BATCHES],
    dotted: [u64; BATCHES],
}

impl Runs {
    #[inline]
    pub(crate) fn new() -> Self {
        Self { edges: [0; EDGES], count: 0, joined: [0; BATCHES], dotted: [0; BATCHES] }
    }

    /// Finds the runs of `class`, and for words their joins.
    #[inline(always)]
    pub(crate) fn find(&mut self, cpu: impl Cpu, window: &Window, class: Class) {
        let (mut count, mut carry) = (0, 0);
        for (chunk, masks) in window.masks().iter().enumerate() {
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
                self.edges[count..].first_chunk_mut().expect("one edge for each byte fits");
            let mut added = 0;
            for (index, eight) in edges.to_le_bytes().into_iter().enumerate() {
                let base = (64 * chunk + 8 * index) as u16;
                room[added..added + 8].copy_from_slice(&SET_BITS[usize::from(eight)].map(|bit| base + bit));
                added += eight.count_ones() as usize;
            }
            count += added;
        }
        self.count = count / 2;
        self.edges[count..count + 2 * LOOKAHEAD].fill(window.len() as u16);
        if class == Class::Word {
            self.find_joins(cpu, window);
        }
    }

    #[inline(always)]
    fn find_joins(&mut self, cpu: impl Cpu, window: &Window) {
        (self.joined, self.dotted) = ([0; BATCHES], [0; BATCHES]);
        let (mut words, mut carry) = (0, 0);
        for (chunk, masks) in window.masks().iter().enumerate() {
            let after_word = !masks.word & (masks.word << 1 | carry);
            let next_chunk = window.masks().get(chunk + 1).map_or(0, |next| next.word);
            let before_word = masks.word >> 1 | next_chunk << 63;
            for (marks, bytes) in [(&mut self.joined, masks.joiner), (&mut self.dotted, masks.dot)] {
                let bits = u128::from(cpu.extract_bits(bytes & before_word, after_word)) << (words % BATCH);
                marks[words / BATCH] |= bits as u64;
                marks[words / BATCH + 1] = (bits >> 64) as u64;
            }
            words += after_word.count_ones() as usize;
            carry = masks.word >> 63;
        }
    }

    /// The start and end of each run.
    #[inline(always)]
    pub(crate) fn spans(&self) -> &[[u16; 2]] {
        &self.edges.as_chunks().0[..self.count]
    }

    /// The start of the first run, or else the end of the text.
    #[inline(always)]
    pub(crate) fn first_start(&self) -> usize {
        self.edges[0].into()
    }

    /// The runs, which must be words.
    #[inline(always)]
    pub(crate) fn batches(&self) -> impl Iterator<Item = Batch<'_>> {
        (0..self.count.div_ceil(BATCH)).map(|index| Batch {
            words: &self.edges.as_chunks().0[BATCH * index..self.count.min(BATCH * (index + 1)) + LOOKAHEAD],
            pairs: self.joined[index],
            triples: self.dotted[index] & (self.dotted[index] >> 1 | self.dotted[index + 1] << 63),
        })
    }
}

/// Up to [`BATCH`] words, and the two after them.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'runs> {
    words: &'runs [[u16; 2]],
    /// Marks the words that start a token of rule 4.
    pub(crate) pairs: u64,
    /// Marks the words that start a token of rule 5.
    pub(crate) triples: u64,
}

impl<'runs> Batch<'runs> {
    #[inline(always)]
    pub(crate) fn iter(self) -> impl ExactSizeIterator<Item = &'runs Words> {
        self.words.array_windows()
    }

    /// The words whose bits are set in `marks`, with their indexes.
    #[inline(always)]
    pub(crate) fn marked(self, mut marks: u64) -> impl Iterator<Item = (usize, &'runs Words)> {
        core::iter::from_fn(move || {
            let index = core::num::NonZero::new(marks)?.trailing_zeros() as usize;
            marks &= marks - 1;
            Some((index, self.words[index..].first_chunk()?))
        })
    }
}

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
