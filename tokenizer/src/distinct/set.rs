//! A set of fingerprints that lists them in the order they came.

use alloc::vec::Vec;

const EMPTY: u64 = 0;

#[derive(Clone, Default)]
pub(super) struct FingerprintSet {
    /// Linear probing, at most half full.
    slots: Vec<u64>,
    shift: u32,
    /// Taken from the table's address, so that text cannot be made to pile up in one place. The
    /// order of `members` does not depend on it.
    multiplier: u64,
    has_zero: bool,
    members: Vec<u64>,
}

impl FingerprintSet {
    /// Empties the set, in time proportional to the `expected` members.
    pub(super) fn reset(&mut self, expected: usize) {
        self.members.clear();
        self.has_zero = false;
        self.rebuild((2 * expected).max(16).next_power_of_two());
    }

    pub(super) fn members(&self) -> &[u64] {
        &self.members
    }

    #[inline]
    pub(super) fn insert(&mut self, fingerprint: u64) {
        let is_new = if fingerprint == EMPTY {
            !core::mem::replace(&mut self.has_zero, true)
        } else {
            self.place(fingerprint)
        };
        if is_new {
            self.members.push(fingerprint);
            if 2 * self.members.len() > self.slots.len() {
                self.rebuild(4 * self.slots.len());
            }
        }
    }

    #[inline]
    fn place(&mut self, fingerprint: u64) -> bool {
        let mut at = (fingerprint.wrapping_mul(self.multiplier) >> self.shift) as usize;
        while self.slots[at] != fingerprint {
            if self.slots[at] == EMPTY {
                self.slots[at] = fingerprint;
                return true;
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
        false
    }

    #[inline(never)]
    fn rebuild(&mut self, slots: usize) {
        self.slots.clear();
        self.slots.resize(slots, EMPTY);
        self.shift = 64 - slots.ilog2();
        self.multiplier = crate::hash::mix(self.slots.as_ptr().addr() as u64, 0x9e37_79b9_7f4a_7c15) | 1;
        for index in 0..self.members.len() {
            self.place(self.members[index]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn members_are_listed_once_across_growth_and_zero_is_one() {
        let mut set = FingerprintSet::default();
        for _ in 0..2 {
            set.reset(0);
            (0..300).chain(0..300).for_each(|fingerprint| set.insert(fingerprint));
            assert_eq!(set.members(), Vec::from_iter(0..300));
        }
    }
}
