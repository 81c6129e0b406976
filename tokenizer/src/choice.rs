//! The rules that choose among a word's grams, and among pairs.

use core::ops::Range;

use crate::{Rule, Rules};

/// A rule that takes a gram at every few offsets of a long word.
#[derive(Clone, Copy)]
pub(crate) struct Strided {
    pub(crate) rule: Rule,
    pub(crate) gram: usize,
    pub(crate) stride: usize,
}

/// No shorter word has a strided gram.
pub(crate) const SHORTEST_STRIDED: usize = 8;

impl Strided {
    /// Calls `visit` with each of these rules that is in the set. Unrolled, its lengths are constants.
    #[inline(always)]
    pub(crate) fn each_of(rules: Rules, mut visit: impl FnMut(Self)) {
        if rules.contains(Rule::StridedGrams) {
            visit(Self { rule: Rule::StridedGrams, gram: 6, stride: 7 });
        }
        if rules.contains(Rule::HexGrams) {
            visit(Self { rule: Rule::HexGrams, gram: 5, stride: 3 });
        }
        if rules.contains(Rule::NonHexGrams) {
            visit(Self { rule: Rule::NonHexGrams, gram: 6, stride: 7 });
        }
    }

    /// Any stretch this long covers a gram. Only longer words have grams.
    #[inline(always)]
    pub(crate) fn cover(self) -> usize {
        self.gram + self.stride - 1
    }

    /// The grams that it takes of a whole word.
    #[inline(always)]
    pub(crate) fn grams_of_word(self, word: &[u8]) -> impl Iterator<Item = Range<usize>> {
        self.grams_from(self.stride - 1, if word.len() > self.cover() { word } else { &[] })
    }

    /// The grams that it takes of a stretch of a word, if the first offset is `first`.
    #[inline(always)]
    pub(crate) fn grams_from(self, first: usize, stretch: &[u8]) -> impl Iterator<Item = Range<usize>> {
        let starts = (first..stretch.len().saturating_sub(self.gram - 1)).step_by(self.stride);
        starts.map(move |start| start..start + self.gram).filter(move |gram| {
            let is_hex = || stretch[gram.clone()].iter().fold(true, |all, &byte| all & is_hex_in_word(byte));
            match self.rule {
                Rule::HexGrams => is_hex(),
                Rule::NonHexGrams => !is_hex(),
                _ => true,
            }
        })
    }
}

/// A word has only digits and letters, so one comparison tells.
#[inline(always)]
fn is_hex_in_word(byte: u8) -> bool {
    byte | 0x20 <= b'f'
}

/// Whether rule 10 takes the pair whose joiner is at `joiner`.
#[inline]
pub(crate) fn is_selective(pair: &[u8], joiner: usize) -> bool {
    let (left, right) = (&pair[..joiner], &pair[joiner + 1..]);
    let is_id = |word: &[u8]| word.len() >= 4 && word.iter().any(u8::is_ascii_digit);
    let is_piece_of_time = || match pair[joiner] {
        b':' => true,
        b'.' => right.len() == 3 && !(&b"100"[..]..=b"255").contains(&right),
        _ => false,
    };
    let are_numbers = || left.iter().chain(right).all(u8::is_ascii_digit);
    !(is_id(left) || is_id(right) || (is_piece_of_time() && are_numbers()))
}

impl Rules {
    /// Whether one of the rules takes this pair.
    #[inline(always)]
    pub(crate) fn takes_pair(self, pair: &[u8], joiner: usize) -> bool {
        self.contains(Rule::JoinedPairs)
            || (self.contains(Rule::SelectivePairs) && is_selective(pair, joiner))
    }
}

/// The facts of rule 13.
pub(crate) mod letters {
    use core::ops::Range;

    pub const GRAM: usize = 4;

    /// Prose and code stay below this many grams in half a megabyte. Random strings would fill an index with theirs.
    pub const MOST_GRAMS: usize = 6144;

    /// The token of a text with more. No other token has a newline.
    pub const TOO_MANY: &[u8] = b"\nletters";

    /// The grams of a stretch of a word.
    #[inline(always)]
    pub fn grams(stretch: &[u8]) -> impl Iterator<Item = Range<usize>> {
        let mut letters = 0;
        (1..).zip(stretch).filter_map(move |(end, byte)| {
            letters = if byte.is_ascii_digit() { 0 } else { letters + 1 };
            (letters >= GRAM).then(|| end - GRAM..end)
        })
    }
}
