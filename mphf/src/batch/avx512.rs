//! Probing for eight keys at a time with AVX-512.

use core::arch::x86_64::*;
use core::mem::transmute;

use super::{BATCH, Levels};
use crate::hash::{MULTIPLIER, SCRAMBLER};

const LANES: usize = 8;
const OWNER_BITS: u32 = BATCH.ilog2();

/// VPOPCNTDQ is not used here, but rules out the early processors that slow down under AVX-512.
/// Without `std`, only the features that the build enables count.
pub(super) fn is_available() -> bool {
    #[cfg(feature = "std")]
    return std::is_x86_feature_detected!("popcnt")
        && std::is_x86_feature_detected!("avx512dq")
        && std::is_x86_feature_detected!("avx512vpopcntdq");
    #[cfg(not(feature = "std"))]
    cfg!(all(target_feature = "popcnt", target_feature = "avx512dq", target_feature = "avx512vpopcntdq"))
}

/// Up to a batch of numbers, with room to store a whole vector after the last.
#[repr(align(64))]
struct List([u64; BATCH + LANES]);

#[inline]
#[target_feature(enable = "avx512f")]
fn load(numbers: &[u64], at: usize) -> __m512i {
    // SAFETY: any 64 bytes are valid as either type.
    unsafe { transmute::<[u64; LANES], __m512i>(numbers[at..at + LANES].try_into().unwrap()) }
}

#[inline]
#[target_feature(enable = "avx512f")]
fn store(numbers: &mut [u64], at: usize, vector: __m512i) {
    // SAFETY: any 64 bytes are valid as either type.
    numbers[at..at + LANES].copy_from_slice(&unsafe { transmute::<__m512i, [u64; LANES]>(vector) });
}

/// Does what [`super::probe`] does.
#[target_feature(enable = "avx512f,avx512dq,popcnt")]
pub(super) fn probe(levels: Levels<'_, impl Iterator<Item = u64>>, batch: &mut [u64; BATCH], len: usize) {
    let splat = |value: u64| _mm512_set1_epi64(value as i64);
    let next = |hashes| _mm512_mullo_epi64(hashes, splat(MULTIPLIER));
    // The keys still looking, by their hash and by their index in the batch.
    let (mut hashes, mut owners) = (List([0; _]), List([0; _]));
    // For each key that found its bit, the bit's position above the key's index.
    let mut found = List([0; _]);
    let (mut left, mut found_len) = (len, 0);

    for at in (0..len).step_by(LANES) {
        let keys = load(batch, at);
        let mixed =
            _mm512_mullo_epi64(_mm512_xor_si512(keys, _mm512_srli_epi64::<29>(keys)), splat(SCRAMBLER));
        store(&mut hashes.0, at, next(_mm512_xor_si512(mixed, _mm512_srli_epi64::<32>(mixed))));
        store(
            &mut owners.0,
            at,
            _mm512_add_epi64(splat(at as u64), _mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7)),
        );
    }
    for (start, words) in levels {
        let size = splat(u64::from(words.len() as u32));
        let mut kept = 0;
        for at in (0..left).step_by(LANES) {
            let (hash, owner) = (load(&hashes.0, at), load(&owners.0, at));
            // The top of a 96-bit product, as in `hash::position`.
            let carry = _mm512_srli_epi64::<32>(_mm512_mul_epu32(hash, size));
            let product = _mm512_add_epi64(_mm512_mul_epu32(_mm512_srli_epi64::<32>(hash), size), carry);
            // SAFETY: a level is not empty, and the top 32 bits of the product are below its size.
            let word = unsafe {
                _mm512_i64gather_epi64::<8>(_mm512_srli_epi64::<32>(product), words.as_ptr().cast())
            };
            let position = _mm512_srli_epi64::<26>(product);
            let live = ((1u32 << (left - at).min(LANES)) - 1) as u8;
            let hits = _mm512_mask_test_epi64_mask(live, _mm512_rorv_epi64(word, position), splat(1));
            let misses = live ^ hits;

            let position = _mm512_add_epi64(position, splat(start));
            if start == 0 {
                store(batch, at, position);
            } else {
                let tagged = _mm512_or_si512(_mm512_slli_epi64::<OWNER_BITS>(position), owner);
                store(&mut found.0, found_len, _mm512_maskz_compress_epi64(hits, tagged));
                found_len += hits.count_ones() as usize;
            }
            store(&mut hashes.0, kept, _mm512_maskz_compress_epi64(misses, next(hash)));
            store(&mut owners.0, kept, _mm512_maskz_compress_epi64(misses, owner));
            kept += misses.count_ones() as usize;
        }
        left = kept;
        if left == 0 {
            break;
        }
    }
    found.0[..found_len].iter().for_each(|&tagged| batch[tagged as usize % BATCH] = tagged >> OWNER_BITS);
    owners.0[..left].iter().for_each(|&owner| batch[owner as usize % BATCH] = u64::MAX);
}
