//! Seeded numbers and filled filters.

use bloomrf::{BloomRf, Config};

/// The splitmix64 generator.
pub struct Random(pub u64);

impl Random {
    pub fn any(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let steps = [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb), (31, 1)];
        steps.iter().fold(self.0, |bits, &(shift, factor)| (bits ^ bits >> shift).wrapping_mul(factor))
    }

    pub fn below(&mut self, bound: u64) -> u64 {
        self.any() % bound
    }
}

pub fn filled(config: Config, keys: &[u64]) -> BloomRf {
    let mut filter = BloomRf::new(config);
    filter.extend(keys.iter().copied());
    filter
}
