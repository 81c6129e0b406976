//! Finding the next byte that ends plain template text: a digit, a newline or the mark.

use crate::kind::MARK;

pub const CHUNK: usize = 32;

/// The position of the first stop in `chunk`, or `CHUNK`.
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
#[inline(always)]
pub fn first_stop(chunk: &[u8; CHUNK]) -> usize {
    use std::arch::x86_64::*;

    // SAFETY: SSE2 is enabled for this build, and each unaligned load reads one half of `chunk`.
    let stops = |at: usize| unsafe {
        let bytes = _mm_loadu_si128(chunk[at..at + 16].as_ptr().cast());
        let digits = _mm_cmplt_epi8(_mm_add_epi8(bytes, _mm_set1_epi8(0x50)), _mm_set1_epi8(-118));
        let newlines = _mm_cmpeq_epi8(bytes, _mm_set1_epi8(b'\n' as i8));
        let marks = _mm_cmpeq_epi8(bytes, _mm_set1_epi8(MARK as i8));
        _mm_movemask_epi8(_mm_or_si128(digits, _mm_or_si128(newlines, marks))) as u32
    };
    (stops(0) | stops(16) << 16).trailing_zeros() as usize
}

#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
pub use first_stop_portable as first_stop;

/// The position of the first stop in `chunk`, or `CHUNK`, found eight bytes at a time.
#[cfg(any(test, not(all(target_arch = "x86_64", target_feature = "sse2"))))]
#[inline(always)]
pub fn first_stop_portable(chunk: &[u8; CHUNK]) -> usize {
    const ONES: u64 = u64::MAX / 255;
    for at in (0..CHUNK).step_by(8) {
        let word = crate::wire::word_at(chunk, at);
        // A borrow can only flag a byte after one that is flagged rightly.
        let within = |first: u8, count: u64| {
            let offsets = word ^ (ONES * u64::from(first));
            offsets.wrapping_sub(ONES * count) & !offsets & (ONES * 0x80)
        };
        let stops = within(b'0', 10) | within(b'\n', 1) | within(MARK, 1);
        if stops != 0 {
            return at + stops.trailing_zeros() as usize / 8;
        }
    }
    CHUNK
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_paths_find_the_first_stop() {
        let is_stop = |byte: &u8| byte.is_ascii_digit() || [b'\n', MARK].contains(byte);
        for (filler, byte) in
            [b'a', b'/', 0xb0, b'7'].into_iter().flat_map(|f| (0..=255).map(move |b| (f, b)))
        {
            for at in 0..CHUNK {
                let mut chunk = [filler; CHUNK];
                chunk[at] = byte;
                let expected = chunk.iter().position(is_stop).unwrap_or(CHUNK);
                assert_eq!((first_stop(&chunk), first_stop_portable(&chunk)), (expected, expected));
            }
        }
    }
}
