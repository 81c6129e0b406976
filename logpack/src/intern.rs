//! Numbering distinct keys in order of first appearance.
//!
//! The hashes are seeded at random, so no input is slow by design. The numbers do not depend on the seed.

use std::hash::{BuildHasher, RandomState};

use memchr::memmem;

use crate::scan::positions;
use crate::wire::word_at;

/// Mixes two words into one.
#[inline(always)]
pub fn fold(left: u64, right: u64) -> u64 {
    let product = u128::from(left) * u128::from(right);
    product as u64 ^ (product >> 64) as u64
}

/// Open addressing from a hash to a number. A slot holds the hash above the number plus one.
struct Slots {
    slots: Vec<u64>,
    used: u32,
    seeds: [u64; 2],
}

impl Default for Slots {
    fn default() -> Self {
        let random = RandomState::new();
        Self { slots: Vec::new(), used: 0, seeds: [random.hash_one(0), random.hash_one(1) | 1] }
    }
}

impl Slots {
    fn reset(&mut self, expected: usize) {
        self.slots.clear();
        self.slots.resize((expected * 4).next_power_of_two(), 0);
        self.used = 0;
    }

    /// The number for which `is_key` holds, or else as an error the next number, now taken.
    #[inline(always)]
    fn find(&mut self, hash: u32, is_key: impl Fn(usize) -> bool) -> Result<u32, u32> {
        let mask = self.slots.len() - 1;
        let mut at = hash as usize & mask;
        while self.slots[at] != 0 {
            let slot = self.slots[at];
            if (slot >> 32) as u32 == hash && is_key(slot as u32 as usize - 1) {
                return Ok(slot as u32 - 1);
            }
            at = (at + 1) & mask;
        }
        self.used += 1;
        self.slots[at] = u64::from(hash) << 32 | u64::from(self.used);
        if self.used as usize * 3 > mask {
            self.grow();
        }
        Err(self.used - 1)
    }

    #[cold]
    fn grow(&mut self) {
        // A small table grows fast to save time, and a large one slowly to save memory.
        let mut grown = vec![0; self.slots.len() * if self.slots.len() < 1 << 16 { 4 } else { 2 }];
        let mask = grown.len() - 1;
        for &slot in self.slots.iter().filter(|&&slot| slot != 0) {
            let mut at = (slot >> 32) as usize & mask;
            while grown[at] != 0 {
                at = (at + 1) & mask;
            }
            grown[at] = slot;
        }
        self.slots = grown;
    }
}

/// Strings without newlines, stored one after another with a newline after each.
#[derive(Default)]
pub struct Strings {
    pub bytes: Vec<u8>,
    /// Where each string starts, and then where the next would.
    pub starts: Vec<u32>,
}

impl Strings {
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.starts.clear();
        self.starts.push(0);
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> &[u8] {
        &self.bytes[self.starts[index] as usize..self.starts[index + 1] as usize - 1]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.get(index))
    }

    #[inline]
    pub fn push(&mut self, string: &[u8]) {
        self.bytes.extend_from_slice(string);
        self.bytes.push(b'\n');
        self.starts.push(self.bytes.len() as u32);
    }

    /// Takes `bytes` as whole strings, and says whether the last has its newline.
    pub fn index(&mut self) -> bool {
        self.starts.clear();
        self.starts.push(0);
        positions(&self.bytes, b'\n', 1, &mut self.starts);
        self.starts[self.len()] as usize == self.bytes.len()
    }

    /// Says for each string whether its stretch of `folded`, a copy of the bytes, holds `needle`.
    pub fn flag_holders(&self, folded: &[u8], needle: &[u8], flags: &mut Vec<bool>) {
        flags.clear();
        flags.resize(self.len(), needle.is_empty());
        let (finder, mut next) = (memmem::Finder::new(needle), 0);
        while !needle.is_empty()
            && let Some(found) = finder.find(&folded[self.starts[next] as usize..])
        {
            let at = self.starts[next] as usize + found;
            next += self.starts[next..].iter().take_while(|&&start| start as usize <= at).count();
            flags[next - 1] = true;
        }
    }
}

/// Numbers strings. Call `clear` before use.
#[derive(Default)]
pub struct StringIds {
    slots: Slots,
    pub strings: Strings,
}

impl StringIds {
    pub fn clear(&mut self) {
        self.slots.reset(1024);
        self.strings.clear();
    }

    #[inline]
    pub fn id(&mut self, string: &[u8]) -> u32 {
        let hash = hash(string, self.slots.seeds);
        self.slots.find(hash, |id| self.strings.get(id) == string).unwrap_or_else(|id| {
            self.strings.push(string);
            id
        })
    }
}

/// Numbers words. Call `clear` before use.
#[derive(Default)]
pub struct WordIds {
    slots: Slots,
    words: Vec<u64>,
}

impl WordIds {
    pub fn clear(&mut self, expected: usize) {
        self.slots.reset(expected);
        self.words.clear();
    }

    pub fn len(&self) -> usize {
        self.words.len()
    }

    #[inline(always)]
    pub fn id(&mut self, word: u64) -> u32 {
        let [first, second] = self.slots.seeds;
        let hash = fold(word ^ first, second).wrapping_mul(second) >> 32;
        self.slots.find(hash as u32, |id| self.words[id] == word).unwrap_or_else(|id| {
            self.words.push(word);
            id
        })
    }
}

#[inline(always)]
fn hash(bytes: &[u8], [first, second]: [u64; 2]) -> u32 {
    let len = bytes.len();
    let mut state = first ^ len as u64;
    let (low, high) = if len >= 16 {
        for chunk in bytes[..len - 1].chunks_exact(16) {
            state = state.rotate_left(23) ^ fold(word_at(chunk, 0) ^ first, word_at(chunk, 8) ^ second);
            state = state.wrapping_mul(second);
        }
        (word_at(bytes, len - 16), word_at(bytes, len - 8))
    } else if len >= 8 {
        (word_at(bytes, 0), word_at(bytes, len - 8))
    } else {
        (bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)), 0)
    };
    (fold(low ^ state, high ^ second).wrapping_mul(second) >> 32) as u32
}
