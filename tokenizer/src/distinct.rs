//! The distinct tokens of a block.

use alloc::vec::Vec;

use crate::Tokenizer;

/// Finds the distinct tokens of one text after another, reusing its tables.
#[derive(Clone, Debug, Default)]
pub struct DistinctTokens {
    tokenizer: Tokenizer,
    found: Vec<u64>,
    slots: Vec<u64>,
}

impl DistinctTokens {
    /// Allocates nothing until it is used.
    pub fn new(tokenizer: Tokenizer) -> Self {
        Self { tokenizer, ..Self::default() }
    }

    /// The fingerprint of each token of `text`, once.
    pub fn of(&mut self, text: &[u8]) -> &[u64] {
        let Self { tokenizer, found, slots } = self;
        found.clear();
        slots.clear();
        slots.resize(text.len().clamp(1, 1 << 16).next_power_of_two(), 0);
        let mask = slots.len() - 1;
        tokenizer.for_each_fingerprint(text, |token| {
            if core::mem::replace(&mut slots[token as usize & mask], token) != token || token == 0 {
                found.push(token);
            }
        });
        found.sort_unstable();
        found.dedup();
        found
    }
}
