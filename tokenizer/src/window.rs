//! A piece of text small enough for the first-level cache: folded, padded and classified.
//!
//! Finding the runs of a whole window first, without branches, leaves loops over tokens whose
//! branches the CPU can predict.

use core::ops::Range;

use crate::class::{Class, is_joiner};
use crate::cpu::{Cpu, Masks, SHORT};
use crate::folded_fingerprint;

/// Every offset in a window is below this power of two.
pub(crate) const OFFSETS: usize = 2048;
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

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The classes of the text, and of at least one newline after it.
    #[inline(always)]
    pub(crate) fn masks(&self) -> &[Masks] {
        &self.masks[..=self.len / 64]
    }
}
