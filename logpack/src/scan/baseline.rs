//! The comparisons that every CPU of the target has, for loops too short to choose instructions for.

pub const CHUNK: usize = 32;

#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
pub use portable::within;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
pub use sse2::within;

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod sse2 {
    use std::arch::x86_64::*;

    /// A bit for each byte that is in one of `ranges`, each a first byte and a count.
    #[inline(always)]
    pub fn within<const N: usize>(chunk: &[u8; super::CHUNK], ranges: [(u8, u8); N]) -> u32 {
        // SAFETY: SSE2 is enabled for this build.
        let half = |at: usize| unsafe {
            let bytes = bytemuck::pod_read_unaligned(&chunk[at..at + 16]);
            let mut found = _mm_setzero_si128();
            for (first, count) in ranges {
                let inside = if count == 1 {
                    _mm_cmpeq_epi8(bytes, _mm_set1_epi8(first as i8))
                } else {
                    let lowest = _mm_sub_epi8(bytes, _mm_set1_epi8((first ^ 0x80) as i8));
                    _mm_cmplt_epi8(lowest, _mm_set1_epi8((count ^ 0x80) as i8))
                };
                found = _mm_or_si128(found, inside);
            }
            _mm_movemask_epi8(found) as u32
        };
        half(0) | half(16) << 16
    }
}

#[cfg(any(test, not(all(target_arch = "x86_64", target_feature = "sse2"))))]
mod portable {
    /// A bit for each byte that is in one of `ranges`, each a first byte and a count.
    #[inline(always)]
    pub fn within<const N: usize>(chunk: &[u8; super::CHUNK], ranges: [(u8, u8); N]) -> u32 {
        // Compilers turn this into vector comparisons. A product then gathers eight flags at once.
        let is_inside =
            |byte: u8| ranges.iter().fold(false, |any, range| any | (byte.wrapping_sub(range.0) < range.1));
        let flags = chunk.map(|byte| u8::from(is_inside(byte)));
        let gather =
            |at: usize| (crate::wire::word_at(&flags, at).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u32;
        gather(0) | gather(8) << 8 | gather(16) << 16 | gather(24) << 24
    }
}

#[test]
fn both_paths_find_the_same_bytes() {
    let ranges = [(b'0', 10), (b'\n', 1), (0x11, 1)];
    let is_stop = |byte: u8| byte.is_ascii_digit() || [b'\n', 0x11].contains(&byte);
    for (filler, byte) in [b'a', b'/', 0xb0, b'7'].into_iter().flat_map(|f| (0..=255).map(move |b| (f, b))) {
        for at in 0..CHUNK {
            let mut chunk = [filler; CHUNK];
            chunk[at] = byte;
            let expected = (0..CHUNK).map(|at| u32::from(is_stop(chunk[at])) << at).sum();
            assert_eq!((within(&chunk, ranges), portable::within(&chunk, ranges)), (expected, expected));
        }
    }
}
