//! The few operations that differ by instruction set, and the choice among them.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod portable;

pub(crate) use portable::Portable;

/// The longest token that [`Cpu::short_fingerprint`] takes.
pub(crate) const SHORT: usize = 16;
/// The longest stretch of text that a [`Key`] holds.
pub(crate) const KEY_BYTES: usize = 32;

/// One bit for each of 64 bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Masks {
    pub(crate) word: u64,
    pub(crate) non_ascii: u64,
    pub(crate) newline: u64,
    pub(crate) joiner: u64,
    pub(crate) dot: u64,
}

/// A stretch of text, padded with newlines and then XORed with them. Newlines make no tokens, so
/// equal keys have equal tokens, and the key of zeros has none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(align(32))]
pub(crate) struct Key([u64; 4]);

/// From offset `KEY_BYTES - len`, a mask of the first `len` bytes.
static PREFIX_MASKS: [[u8; KEY_BYTES]; 2] = [[0xff; KEY_BYTES], [0; KEY_BYTES]];

#[inline(always)]
fn prefix_mask(len: usize) -> &'static [u8; KEY_BYTES] {
    PREFIX_MASKS.as_flattened()[KEY_BYTES - len..].first_chunk().expect("half of the table is left")
}

/// The hash of a key, from the sum of its two halves.
#[inline(always)]
fn key_hash(first: u64, second: u64) -> u16 {
    (crate::hash::mix(first ^ 0x9e37_79b9_7f4a_7c15, second ^ 0xd134_2543_de82_ef95) >> 20) as u16
}

/// An instruction set that the CPU is known to have.
pub(crate) trait Cpu: Copy {
    /// Puts the ASCII letters of `bytes` in lower case, and classifies them all.
    fn fold_and_classify(self, bytes: &mut [u8; 64]) -> Masks;

    /// The bits of `bits` that `mask` selects, side by side.
    fn extract_bits(self, bits: u64, mask: u64) -> u64;

    /// The fingerprint of the first `len` of `bytes`, which are in lower case.
    fn short_fingerprint(self, bytes: &[u8; SHORT], len: usize) -> u64;

    /// The key of the first `len` of `bytes`, and its hash.
    fn key(self, bytes: &[u8; KEY_BYTES], len: usize) -> (Key, u16);

    /// Starts to bring the next bytes of a text in from memory.
    fn prefetch(self, _upcoming: &[u8]) {}

    /// Compares without a branch.
    fn equal(self, left: &Key, right: &Key) -> bool;
}

/// A loop to be compiled once for each instruction set. `run` and all it calls on the hot path
/// must be `#[inline(always)]`, or they are compiled without those instructions.
pub(crate) trait Job {
    fn run(self, cpu: impl Cpu);
}

/// Runs `job` with the best instructions that the CPU has.
#[inline]
pub(crate) fn dispatch(job: impl Job) {
    #[cfg(target_arch = "x86_64")]
    if let Some(cpu) = avx2::Avx2::detect() {
        return cpu.run(job);
    }
    job.run(Portable);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::class::{Class, is_joiner};
    use crate::fingerprint;

    struct Check;

    impl Job for Check {
        fn run(self, cpu: impl Cpu) {
            for start in (0..=255u8).step_by(if cfg!(miri) { 51 } else { 1 }) {
                let original: [u8; 64] = core::array::from_fn(|at| start.wrapping_add((at * 37) as u8));
                let mask = |test: fn(u8) -> bool| (0..64).map(|at| u64::from(test(original[at])) << at).sum();
                let expected = Masks {
                    word: mask(|byte| Class::of(byte) == Class::Word),
                    non_ascii: mask(|byte| Class::of(byte) == Class::NonAscii),
                    newline: mask(|byte| byte == b'\n'),
                    joiner: mask(is_joiner),
                    dot: mask(|byte| byte == b'.'),
                };
                let (bits, selector) = (expected.word, expected.word.rotate_left(7) | expected.non_ascii);
                let selected = (0..64).rev().filter(|at| selector >> at & 1 == 1);
                assert_eq!(
                    cpu.extract_bits(bits, selector),
                    selected.fold(0, |all, at| all << 1 | bits >> at & 1)
                );
                let mut bytes = original;
                assert_eq!(cpu.fold_and_classify(&mut bytes), expected);
                assert_eq!(bytes, original.map(|byte| byte.to_ascii_lowercase()));
                for len in 0..=SHORT {
                    assert_eq!(
                        cpu.short_fingerprint(bytes.first_chunk().unwrap(), len),
                        fingerprint(&bytes[..len])
                    );
                }
            }
            for (len, changed) in (1..=KEY_BYTES).flat_map(|len| (0..KEY_BYTES).map(move |at| (len, at))) {
                let mut bytes = [0; KEY_BYTES];
                let (before, _) = cpu.key(&bytes, len);
                bytes[changed] = 1;
                let (after, hash) = cpu.key(&bytes, len);
                assert_eq!((after, hash), Portable.key(&bytes, len));
                assert_eq!(cpu.equal(&before, &after), changed >= len);
                assert!(!cpu.equal(&before, &Key::default()));
            }
        }
    }

    #[test]
    fn every_instruction_set_matches_the_definitions() {
        Check.run(Portable);
        dispatch(Check);
    }
}
