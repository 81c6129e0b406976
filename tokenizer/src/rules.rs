//! The rules, and sets of them.

use core::fmt;

/// One way to make tokens from a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// Rule 1: each run of ASCII letters and digits, called a word.
    Words,
    /// Rule 2: each run of other ASCII bytes, called a separator.
    Separators,
    /// Rule 3: each run of non-ASCII bytes.
    NonAscii,
    /// Rule 4: two words joined by exactly one of `. : - _ / \ @`.
    JoinedPairs,
    /// Rule 5: three words joined by single dots.
    DottedTriples,
    /// Rule 6: the 3-grams of each word.
    WordGrams,
    /// Rule 7: the 1-, 2- and 3-grams of each separator.
    SeparatorGrams,
    /// Rule 8: the 2-grams of each run of non-ASCII bytes.
    NonAsciiGrams,
    /// Rule 9: the 6-grams at offsets 6, 13, 20, ... of each word longer than 12 bytes.
    StridedGrams,
    /// Rule 10: the pairs of rule 4, less those in which a word has a digit and 4 or more bytes, and
    /// less the pieces of times: two numbers joined by `:`, or by `.` before three digits that are no octet.
    SelectivePairs,
    /// Rule 11: the 5-grams at offsets 2, 5, 8, ... of each word longer than 7 bytes, if they are hexadecimal.
    HexGrams,
    /// Rule 12: the grams of rule 9 that are not hexadecimal.
    NonHexGrams,
    /// Rule 13: the 4-grams of each word that are all letters. Where a text has more than 6,144 distinct ones,
    /// as base 64 does, [`DistinctTokens`](crate::DistinctTokens) gives one token that stands for them all.
    LetterGrams,
}

/// Every rule, by number.
const KNOWN: &[Rule] = &[
    Rule::Words,
    Rule::Separators,
    Rule::NonAscii,
    Rule::JoinedPairs,
    Rule::DottedTriples,
    Rule::WordGrams,
    Rule::SeparatorGrams,
    Rule::NonAsciiGrams,
    Rule::StridedGrams,
    Rule::SelectivePairs,
    Rule::HexGrams,
    Rule::NonHexGrams,
    Rule::LetterGrams,
];

impl Rule {
    /// The rules of [`Rules::ALL`], by number.
    pub const ALL: &[Rule] = KNOWN.split_at(9).0;

    /// The rule's number, from 1.
    pub const fn number(self) -> u8 {
        self as u8 + 1
    }

    const fn bit(self) -> u16 {
        1 << self as u16
    }
}

/// A set of [`Rule`]s. The default is [`Rules::STANDARD`].
///
/// Plans are sound only under the rules that built the index, so store [`Rules::bits`] with it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Rules(u16);

impl Rules {
    /// No rule.
    pub const NONE: Self = Self(0);
    /// Rules 1 to 5: whole runs and their joins, without grams.
    pub const WHOLE: Self = Self(0x1f);
    /// Rules 1 to 8.
    pub const STANDARD: Self = Self(0xff);
    /// Rules 1 to 9. Like every named set it never changes, as indexes depend on it.
    pub const ALL: Self = Self(0x1ff);
    /// Rules 1 to 3, 5 to 8 and 10 to 13. On logs they give a smaller index than the default, which also
    /// rules out more for a part of a word or of an id.
    pub const LEAN: Self = Self(0x1ef7);

    /// This set and `rule`.
    #[must_use]
    pub const fn with(self, rule: Rule) -> Self {
        Self(self.0 | rule.bit())
    }

    /// This set less `rule`.
    #[must_use]
    pub const fn without(self, rule: Rule) -> Self {
        Self(self.0 & !rule.bit())
    }

    /// Whether `rule` is in the set.
    #[inline]
    pub const fn contains(self, rule: Rule) -> bool {
        self.0 & rule.bit() != 0
    }

    /// The stored form: rule `n` is bit `n - 1`.
    pub const fn bits(self) -> u16 {
        self.0
    }

    /// The set with these [`bits`](Self::bits), or `None` if one of them names no rule.
    pub const fn from_bits(bits: u16) -> Option<Self> {
        if bits >> KNOWN.len() == 0 { Some(Self(bits)) } else { None }
    }

    /// The rules in the set, by number.
    pub fn iter(self) -> impl Iterator<Item = Rule> {
        KNOWN.iter().copied().filter(move |&rule| self.contains(rule))
    }
}

impl Default for Rules {
    fn default() -> Self {
        Self::STANDARD
    }
}

impl From<Rule> for Rules {
    fn from(rule: Rule) -> Self {
        Self::NONE.with(rule)
    }
}

impl FromIterator<Rule> for Rules {
    fn from_iter<I: IntoIterator<Item = Rule>>(rules: I) -> Self {
        rules.into_iter().fold(Self::NONE, Self::with)
    }
}

impl fmt::Debug for Rules {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_set().entries(self.iter()).finish()
    }
}
