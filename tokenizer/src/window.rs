//! A piece of text small enough for the first-level cache: folded, padded, and cut into runs.
//!
//! Finding the runs of a whole window first, without branches, leaves loops over tokens whose
//! branches the CPU can predict.

use core::ops::Range;

use crate::class::{Class, is_joiner};
use crate::cpu::{Cpu, Masks, SHORT};
use crate::folded_fingerprint;

/// The most text in a window.
pub(crate) const WINDOW: usize = 2048;
/// Room after the text for one chunk of newlines, which ends every run.
const CHUNKS: usize = WINDOW / 64 + 1;
/// A window has at most one word for every two bytes.
pub(crate) const MAX_WORDS: usize = WINDOW / 2;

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

    /// Takes at most [`WINDOW`] bytes.
    #[inline(always)]
    pub(crate) fn load(&mut self, cpu: impl Cpu, text: &[u8]) {
        let bytes = self.bytes.as_flattened_mut();
        bytes[..text.len()].copy_from_slice(text);
        bytes[text.len()..][..64].fill(b'\n');
        self.len = text.len();
        for (chunk, masks) in self.bytes.iter_mut().zip(&mut self.masks[..=text.len() / 64]) {
            *masks = cpu.fold_and_classify(chunk);
        }
    }

    #[inline(always)]
    pub(crate) fn text(&self, span: Range<usize>) -> &[u8] {
        &self.bytes.as_flattened()[span]
    }

    /// The `N` bytes from an offset within the text. Some may lie past its end.
    #[inline(always)]
    pub(crate) fn bytes_from<const N: usize>(&self, start: usize) -> &[u8; N] {
        self.bytes.as_flattened()[start % WINDOW..].first_chunk().expect("the padding is longer than N")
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
        runs.edges[count..count + 2 * LOOKAHEAD].fill(self.len as u16);
    }

    /// What follows the first of these words.
    #[inline(always)]
    pub(crate) fn link(&self, words: &Words) -> Link {
        let between = |end: u16, start: u16| {
            // The padding runs are empty and start at the end of the text.
            let single = (start.wrapping_sub(end) == 1) & (usize::from(start) != self.len);
            JOINS[usize::from(self.bytes_from::<1>(end.into())[0])] & 0u8.wrapping_sub(single.into())
        };
        let (first, second) = (between(words[0][1], words[1][0]), between(words[1][1], words[2][0]));
        Link { pair: first != 0, triple: first & second & DOT != 0 }
    }
}

/// Whether a word starts a token of rule 4, and one of rule 5.
#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub(crate) pair: bool,
    pub(crate) triple: bool,
}

const DOT: u8 = 2;

/// Not zero for a joiner, and [`DOT`] for a dot.
static JOINS: [u8; 256] = {
    let (mut table, mut byte) = ([0; 256], 0);
    while byte < 256 {
        table[byte] = if byte as u8 == b'.' { DOT } else { is_joiner(byte as u8) as u8 };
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

const LOOKAHEAD: usize = 2;

/// The start and end of a word and of the two after it.
pub(crate) type Words = [[u16; 2]; 1 + LOOKAHEAD];

/// The runs of one class in a window, followed by two empty ones at the end of its text.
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

    /// Each run with the two after it.
    #[inline(always)]
    pub(crate) fn with_lookahead(&self) -> core::slice::ArrayWindows<'_, [u16; 2], { 1 + LOOKAHEAD }> {
        self.edges.as_chunks().0[..self.count + LOOKAHEAD].array_windows()
    }

    #[inline(always)]
    pub(crate) fn lookahead_at(&self, index: usize) -> &Words {
        self.edges.as_chunks().0[index..].first_chunk().expect("two padding runs follow the last")
    }
}

#[inline(always)]
pub(crate) fn span([start, end]: [u16; 2]) -> Range<usize> {
    start.into()..end.into()
}
