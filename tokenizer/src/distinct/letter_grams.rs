//! The distinct grams of rule 13, which are held back until it is known that there are not too many.

use alloc::vec::Vec;

use crate::choice::letters::{GRAM, MOST_GRAMS, TOO_MANY};
use crate::fingerprint;

/// A letter is told by its lowest five bits.
const LETTER_BITS: usize = 5;
const CODES: usize = 1 << (LETTER_BITS * GRAM);

#[derive(Clone, Default)]
pub(super) struct LetterGrams {
    /// A bit for each code in `codes`.
    seen: Vec<u64>,
    codes: Vec<u32>,
}

impl LetterGrams {
    /// Takes the grams of a word, in either case.
    #[inline(always)]
    pub(super) fn add(&mut self, word: &[u8]) {
        if word.len() < GRAM || self.codes.len() > MOST_GRAMS {
            return;
        }
        self.seen.resize(CODES / 64, 0);
        let (mut code, mut letters) = (0, 0);
        for &byte in word {
            code = (code << LETTER_BITS | usize::from(byte & 31)) % CODES;
            letters = if byte.is_ascii_digit() { 0 } else { letters + 1 };
            if (letters >= GRAM) & (self.seen[code / 64] >> (code % 64) & 1 == 0) {
                self.seen[code / 64] |= 1 << (code % 64);
                self.codes.push(code as u32);
            }
        }
    }

    /// Gives the fingerprints of the tokens, and forgets the grams.
    pub(super) fn finish(&mut self, mut visit: impl FnMut(u64)) {
        let are_too_many = self.codes.len() > MOST_GRAMS;
        if are_too_many {
            visit(fingerprint(TOO_MANY));
        }
        for code in self.codes.drain(..) {
            self.seen[code as usize / 64] = 0;
            if !are_too_many {
                let letter = |index| 0x60 | (code >> (LETTER_BITS * (GRAM - 1 - index)) & 31) as u8;
                visit(fingerprint(&core::array::from_fn::<_, GRAM, _>(letter)));
            }
        }
    }
}
