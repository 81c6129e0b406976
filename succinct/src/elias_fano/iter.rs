//! Decoding an Elias-Fano sequence in order.

use core::fmt;
use core::iter::FusedIterator;

use super::{EliasFano, Field};
use crate::wire::load_word;

/// The values of an [`EliasFano`] in order. On damaged bytes it may end early.
#[derive(Clone)]
pub struct EliasFanoIter<'a> {
    bytes: &'a [u8],
    lows: Field,
    upper: usize,
    upper_bits: u64,
    /// The ones not yet visited among the 64 upper bits at `word_position`.
    word: u64,
    word_position: u64,
    index: usize,
    len: usize,
}

impl<'a> EliasFanoIter<'a> {
    pub(super) fn new<B: AsRef<[u8]>>(values: &'a EliasFano<B>, index: usize) -> Self {
        let position = match index {
            0 => Some(0),
            _ if index < values.len => values.one(values.cpu, index as u64),
            _ => None,
        };
        let (index, position) = position.map_or((values.len, 0), |position| (index, position));
        let bytes = values.bytes.as_ref();
        Self {
            bytes,
            lows: values.lows,
            upper: values.upper,
            upper_bits: values.len as u64 + values.zeros,
            word: load_word(bytes, values.upper.wrapping_add((position / 8) as usize))
                & u64::MAX << (position % 8),
            word_position: position / 8 * 8,
            index,
            len: values.len,
        }
    }
}

impl Iterator for EliasFanoIter<'_> {
    type Item = u64;

    #[inline]
    fn next(&mut self) -> Option<u64> {
        if self.index >= self.len {
            return None;
        }
        while self.word == 0 {
            self.word_position += 64;
            if self.word_position >= self.upper_bits {
                self.index = self.len;
                return None;
            }
            self.word = load_word(self.bytes, self.upper + (self.word_position / 8) as usize);
        }
        let index = self.index as u64;
        let high = (self.word_position + u64::from(self.word.trailing_zeros())).wrapping_sub(index);
        self.word &= self.word - 1;
        self.index += 1;
        Some(high << self.lows.width | self.lows.get(self.bytes, index))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.len - self.index, Some(self.len - self.index))
    }
}

impl ExactSizeIterator for EliasFanoIter<'_> {}

impl FusedIterator for EliasFanoIter<'_> {}

impl fmt::Debug for EliasFanoIter<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("EliasFanoIter").field("index", &self.index).field("len", &self.len).finish()
    }
}
