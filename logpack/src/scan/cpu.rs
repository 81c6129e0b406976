//! Comparing 64 bytes at once, with the widest instructions that the CPU has.

use super::baseline::{CHUNK, within};

pub const LANES: usize = 64;

pub type Lanes = [u8; LANES];

/// A set of bytes, in which a byte stands for those with its lowest seven bits too.
#[derive(Clone, Copy, Default)]
pub struct ByteSet {
    /// By the low four bits of a byte, a bit for each value of the next three.
    rows: [u8; 16],
}

impl ByteSet {
    /// Adds a byte, and if it is a letter, its other case.
    pub fn insert_folded(&mut self, byte: u8) {
        for byte in [byte.to_ascii_lowercase(), byte.to_ascii_uppercase()] {
            self.rows[usize::from(byte & 15)] |= 1 << (byte >> 4 & 7);
        }
    }
}

/// Each method gives a bit for each lane.
pub trait Cpu: Copy {
    /// The lanes that are `byte` once `ignored` bits are set in both.
    fn equal(self, lanes: &Lanes, byte: u8, ignored: u8) -> u64;

    /// The lanes in the set, and maybe more.
    fn maybe_in(self, lanes: &Lanes, set: &ByteSet) -> u64;
}

/// Work that is compiled once for each kind of CPU. `run` must be inlined.
pub trait Job {
    fn run(self, cpu: impl Cpu);
}

pub fn dispatch(job: impl Job) {
    #[cfg(target_arch = "x86_64")]
    {
        if let Some(cpu) = x86::Avx512::detect() {
            return cpu.run(job);
        }
        if let Some(cpu) = x86::Avx2::detect() {
            return cpu.run(job);
        }
    }
    job.run(Baseline);
}

/// Runs a job on every path that this CPU has.
#[cfg(test)]
pub fn on_each_path<J: Job>(mut job: impl FnMut() -> J) {
    job().run(Baseline);
    #[cfg(target_arch = "x86_64")]
    {
        x86::Avx2::detect().into_iter().for_each(|cpu| cpu.run(job()));
        x86::Avx512::detect().into_iter().for_each(|cpu| cpu.run(job()));
    }
}

#[derive(Clone, Copy)]
struct Baseline;

impl Cpu for Baseline {
    #[inline(always)]
    fn equal(self, lanes: &Lanes, byte: u8, ignored: u8) -> u64 {
        let halves = lanes.as_chunks::<CHUNK>().0;
        let half = |index: usize| {
            u64::from(within(&halves[index].map(|lane| lane | ignored), [(byte | ignored, 1)]))
        };
        half(0) | half(1) << CHUNK
    }

    #[inline(always)]
    fn maybe_in(self, _: &Lanes, _: &ByteSet) -> u64 {
        u64::MAX
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::{cast, pod_read_unaligned};

    use super::{ByteSet, Cpu, Job, Lanes};

    /// By the high four bits of a byte, its bit in a row of a set.
    const COLUMNS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128];

    /// A value proves that the CPU has AVX2, and counts bits.
    #[derive(Clone, Copy)]
    pub struct Avx2(());

    /// A value proves that the CPU has AVX-512BW, and counts bits.
    #[derive(Clone, Copy)]
    pub struct Avx512(());

    fn has_bit_counts() -> bool {
        is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("popcnt")
    }

    impl Avx2 {
        pub fn detect() -> Option<Self> {
            (is_x86_feature_detected!("avx2") && has_bit_counts()).then_some(Self(()))
        }

        pub fn run(self, job: impl Job) {
            #[target_feature(enable = "avx2,bmi1,popcnt")]
            fn enabled(cpu: Avx2, job: impl Job) {
                job.run(cpu);
            }
            // SAFETY: `self` proves the features.
            unsafe { enabled(self, job) }
        }
    }

    impl Avx512 {
        pub fn detect() -> Option<Self> {
            (is_x86_feature_detected!("avx512bw") && has_bit_counts()).then_some(Self(()))
        }

        pub fn run(self, job: impl Job) {
            #[target_feature(enable = "avx512bw,bmi1,popcnt")]
            fn enabled(cpu: Avx512, job: impl Job) {
                job.run(cpu);
            }
            // SAFETY: `self` proves the features.
            unsafe { enabled(self, job) }
        }
    }

    impl Cpu for Avx2 {
        #[inline(always)]
        fn equal(self, lanes: &Lanes, byte: u8, ignored: u8) -> u64 {
            let mut found = 0;
            for at in [0, 32] {
                // SAFETY: `self` proves the features.
                let half = unsafe {
                    let bytes = _mm256_or_si256(pod_read_unaligned(&lanes[at..at + 32]), cast([ignored; 32]));
                    _mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, cast([byte | ignored; 32])))
                };
                found |= u64::from(half as u32) << at;
            }
            found
        }

        #[inline(always)]
        fn maybe_in(self, lanes: &Lanes, set: &ByteSet) -> u64 {
            let mut outside = 0;
            for at in [0, 32] {
                let (bytes, nibble) = (pod_read_unaligned(&lanes[at..at + 32]), cast([15u8; 32]));
                // SAFETY: `self` proves the features.
                let half = unsafe {
                    let rows = _mm256_shuffle_epi8(cast([set.rows; 2]), _mm256_and_si256(bytes, nibble));
                    let high = _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), nibble);
                    let bits = _mm256_and_si256(rows, _mm256_shuffle_epi8(cast([COLUMNS; 2]), high));
                    _mm256_movemask_epi8(_mm256_cmpeq_epi8(bits, _mm256_setzero_si256()))
                };
                outside |= u64::from(half as u32) << at;
            }
            !outside
        }
    }

    impl Cpu for Avx512 {
        #[inline(always)]
        fn equal(self, lanes: &Lanes, byte: u8, ignored: u8) -> u64 {
            // SAFETY: `self` proves the features, and the load is of the 64 lanes.
            unsafe {
                let bytes = _mm512_or_si512(
                    _mm512_loadu_si512(lanes.as_ptr().cast()),
                    _mm512_set1_epi8(ignored as i8),
                );
                _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8((byte | ignored) as i8))
            }
        }

        #[inline(always)]
        fn maybe_in(self, lanes: &Lanes, set: &ByteSet) -> u64 {
            // SAFETY: `self` proves the features, and the load is of the 64 lanes.
            unsafe {
                let bytes = _mm512_loadu_si512(lanes.as_ptr().cast());
                let nibble = _mm512_set1_epi8(15);
                let rows = _mm512_shuffle_epi8(
                    _mm512_broadcast_i32x4(cast(set.rows)),
                    _mm512_and_si512(bytes, nibble),
                );
                let high = _mm512_and_si512(_mm512_srli_epi16::<4>(bytes), nibble);
                _mm512_test_epi8_mask(rows, _mm512_shuffle_epi8(_mm512_broadcast_i32x4(cast(COLUMNS)), high))
            }
        }
    }
}
