//! Bit streams. Bits fill each byte from its least significant end.

use alloc::vec::Vec;

/// Collects bits.
#[derive(Clone, Debug, Default)]
pub(crate) struct BitSink {
    bytes: Vec<u8>,
    pending: u64,
    /// Below 64.
    pending_bits: u32,
}

impl BitSink {
    /// Appends `value`, which fits in `width` bits; `width` is below 64.
    #[inline(always)]
    pub(crate) fn put(&mut self, value: u64, width: u32) {
        debug_assert!(width < 64 && value >> width == 0);
        self.pending |= value << self.pending_bits;
        self.pending_bits += width;
        if self.pending_bits >= 64 {
            self.bytes.extend_from_slice(&self.pending.to_le_bytes());
            self.pending_bits -= 64;
            self.pending = value >> (width - self.pending_bits);
        }
    }

    #[cfg(feature = "rayon")]
    pub(crate) fn append(&mut self, other: &Self) {
        other.bytes.as_chunks().0.iter().for_each(|&half| self.put(u32::from_le_bytes(half).into(), 32));
        self.put(other.pending, other.pending_bits);
    }

    pub(crate) fn bit_len(&self) -> u64 {
        self.bytes.len() as u64 * 8 + u64::from(self.pending_bits)
    }

    /// Forgets every bit from `position` on.
    pub(crate) fn truncate(&mut self, position: u64) {
        let whole_bytes = (position / 64 * 8) as usize;
        if let Some(word) = self.bytes[whole_bytes..].first_chunk() {
            self.pending = u64::from_le_bytes(*word);
        }
        self.bytes.truncate(whole_bytes);
        self.pending_bits = (position % 64) as u32;
        self.pending &= (1 << self.pending_bits) - 1;
    }

    pub(crate) fn into_bytes(mut self) -> Vec<u8> {
        self.bytes.extend_from_slice(&self.pending.to_le_bytes()[..self.pending_bits.div_ceil(8) as usize]);
        self.bytes
    }
}

/// A position in a stream. Past the end it reads zeros, so that the hot path needs no error
/// handling; callers ask [`BitSource::overran`] afterwards.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BitSource<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) position: u64,
}

impl BitSource<'_> {
    /// The next 57 bits or more.
    #[inline(always)]
    pub(crate) fn peek(&self) -> u64 {
        let start = self.position / 8;
        let word = if start + 8 <= self.bytes.len() as u64 {
            let start = start as usize;
            self.bytes[start..start + 8].try_into().map_or(0, u64::from_le_bytes)
        } else {
            last_word(self.bytes, start)
        };
        word >> (self.position % 8)
    }

    /// Consumes `width` bits, at most 57.
    #[inline(always)]
    pub(crate) fn take(&mut self, width: u32) -> u64 {
        let value = self.peek() & ((1 << width) - 1);
        self.position += u64::from(width);
        value
    }

    #[inline(always)]
    pub(crate) fn overran(&self) -> bool {
        self.position > self.bytes.len() as u64 * 8
    }
}

/// The fewer than eight bytes from `start` on.
#[cold]
fn last_word(bytes: &[u8], start: u64) -> u64 {
    let rest = usize::try_from(start).ok().and_then(|start| bytes.get(start..)).unwrap_or_default();
    rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}
