//! Every structure against a naive oracle, on every level of instructions.

mod arrays;
mod bit_io;
mod bit_vectors;
mod elias_fano;

use alloc::vec;
use alloc::vec::Vec;

use quickcheck::{Arbitrary, Gen};

/// Miri is thousands of times slower, so it gets only the small cases.
static LARGEST: usize = if cfg!(miri) { 130 } else { 1 << 24 };

fn sizes(all: &[usize]) -> impl Iterator<Item = usize> {
    all.iter().copied().filter(|&size| size <= LARGEST)
}

/// Seeded numbers in which 0, 1 and `u64::MAX` are common.
struct Random(Gen);

impl Random {
    fn new(seed: u64) -> Self {
        Self(Gen::from_size_and_seed(100, seed))
    }

    fn word(&mut self) -> u64 {
        u64::arbitrary(&mut self.0)
    }

    fn below(&mut self, bound: u64) -> u64 {
        self.word() % bound
    }
}

/// What `write` appends, alone in a buffer and then between other bytes, with where it starts and
/// how long it is. A reader must not be swayed by its neighbours or its alignment.
fn placements(write: impl Fn(&mut Vec<u8>)) -> impl Iterator<Item = (Vec<u8>, usize, usize)> {
    [(0, 0, 0), (3, 70, 0xff), (9, 70, 0)].into_iter().map(move |(before, after, filler)| {
        let mut bytes = vec![filler; before];
        write(&mut bytes);
        let len = bytes.len() - before;
        bytes.resize(bytes.len() + after, filler);
        (bytes.into_boxed_slice().into_vec(), before, len)
    })
}
