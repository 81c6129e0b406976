//! Reading fields of any width from bytes.

use crate::wire::{WORD_LOAD_BITS, load_bits};
use crate::word::low_mask;

/// Reads what a [`BitWriter`](crate::BitWriter) wrote, in order or from any position.
///
/// A read that fails returns `None` and leaves the position as it was.
#[derive(Clone, Debug)]
pub struct BitReader<B> {
    bytes: B,
    position: u64,
}

impl<B: AsRef<[u8]>> BitReader<B> {
    /// Starts at the lowest bit of the first byte.
    #[inline]
    pub fn new(bytes: B) -> Self {
        Self::at(bytes, 0)
    }

    /// Starts `position` bits into `bytes`.
    #[inline]
    pub fn at(bytes: B, position: u64) -> Self {
        Self { bytes, position }
    }

    /// The position of the next bit.
    #[inline]
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Moves to `position`, which may be past the end.
    #[inline]
    pub fn seek(&mut self, position: u64) {
        self.position = position;
    }

    /// How many bits are left, the last byte's padding included.
    #[inline]
    pub fn remaining(&self) -> u64 {
        (self.bytes.as_ref().len() as u64).saturating_mul(8).saturating_sub(self.position)
    }

    /// The next `width` bits without moving, or `None` if fewer are left or `width` is above 64.
    #[inline]
    pub fn peek(&self, width: u32) -> Option<u64> {
        (u64::from(width) <= self.remaining().min(64))
            .then(|| load_bits(self.bytes.as_ref(), 0, self.position, width))
    }

    /// Reads `width` bits, or `None` if fewer are left or `width` is above 64.
    #[inline]
    pub fn read(&mut self, width: u32) -> Option<u64> {
        let value = self.peek(width)?;
        self.position += u64::from(width);
        Some(value)
    }

    /// Reads one bit.
    #[inline]
    pub fn read_bit(&mut self) -> Option<bool> {
        self.read(1).map(|bit| bit == 1)
    }

    /// Counts the zeros before the next one, and steps over that one.
    #[inline]
    pub fn read_unary(&mut self) -> Option<u64> {
        let mut zeros = 0;
        while zeros < self.remaining() {
            let word = load_bits(self.bytes.as_ref(), 0, self.position + zeros, WORD_LOAD_BITS);
            if word != 0 {
                zeros += u64::from(word.trailing_zeros());
                self.position += zeros + 1;
                return Some(zeros);
            }
            zeros += u64::from(WORD_LOAD_BITS);
        }
        None
    }

    /// Reads what [`write_gamma`](crate::BitWriter::write_gamma) wrote.
    #[inline]
    pub fn read_gamma(&mut self) -> Option<u64> {
        let start = self.position;
        let value = self.read_unary().and_then(|width| {
            let width = u32::try_from(width).ok()?;
            self.read(width)?.checked_add(low_mask(width))
        });
        if value.is_none() {
            self.position = start;
        }
        value
    }

    /// Gives the buffer back.
    pub fn into_inner(self) -> B {
        self.bytes
    }
}
