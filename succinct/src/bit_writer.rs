//! Appending fields of any width to a byte vector.

use alloc::vec::Vec;
use core::borrow::BorrowMut;

use crate::word::low_mask;

/// Appends bits to a `Vec<u8>` or a `&mut Vec<u8>`, lowest bit of each byte first.
///
/// The last bits reach the vector only in [`finish`](Self::finish).
///
/// ```
/// use succinct::{BitReader, BitWriter};
///
/// let mut writer = BitWriter::new(Vec::new());
/// writer.write(5, 3);
/// writer.write_gamma(100);
/// let mut reader = BitReader::new(writer.finish());
/// assert_eq!((reader.read(3), reader.read_gamma()), (Some(5), Some(100)));
/// ```
#[derive(Debug, Default)]
#[must_use = "the last bits are written by `finish`"]
pub struct BitWriter<V = Vec<u8>> {
    out: V,
    start: usize,
    pending: u64,
    /// Below 64.
    pending_bits: u32,
}

impl<V: BorrowMut<Vec<u8>>> BitWriter<V> {
    /// Writes after the bytes that `out` already holds.
    #[inline]
    pub fn new(out: V) -> Self {
        Self { start: out.borrow().len(), out, pending: 0, pending_bits: 0 }
    }

    /// How many bits this writer has been given.
    #[inline]
    pub fn bit_len(&self) -> u64 {
        (self.out.borrow().len() - self.start) as u64 * 8 + u64::from(self.pending_bits)
    }

    /// Writes the lowest `width` bits of `value`.
    ///
    /// # Panics
    /// If `width` is above 64.
    #[inline]
    pub fn write(&mut self, value: u64, width: u32) {
        assert!(width <= 64, "a field is at most 64 bits wide");
        let value = value & low_mask(width);
        let before = self.pending_bits;
        self.pending |= value << before;
        self.pending_bits += width;
        if self.pending_bits >= 64 {
            self.out.borrow_mut().extend_from_slice(&self.pending.to_le_bytes());
            self.pending = value >> 1 >> (63 - before);
            self.pending_bits -= 64;
        }
    }

    /// Writes one bit.
    #[inline]
    pub fn write_bit(&mut self, bit: bool) {
        self.write(bit.into(), 1);
    }

    /// Writes `value` zeros and then a one.
    #[inline]
    pub fn write_unary(&mut self, mut value: u64) {
        while value >= 64 {
            self.write(0, 64);
            value -= 64;
        }
        self.write(1 << value, value as u32 + 1);
    }

    /// Writes the Elias gamma code of `value + 1`, so that every `u64` has a code: the position of
    /// its top bit in unary, then the bits below it.
    #[inline]
    pub fn write_gamma(&mut self, value: u64) {
        let width = value.checked_add(1).map_or(64, u64::ilog2);
        self.write_unary(width.into());
        self.write(value.wrapping_add(1), width);
    }

    /// Pads the last byte with zeros, and gives the vector back.
    #[inline]
    pub fn finish(mut self) -> V {
        let last = self.pending.to_le_bytes();
        self.out.borrow_mut().extend_from_slice(&last[..self.pending_bits.div_ceil(8) as usize]);
        self.out
    }
}
