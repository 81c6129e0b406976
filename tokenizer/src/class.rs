//! Classes of bytes, and runs of one class.

use core::ops::Range;

use crate::Rule;

/// What a run is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Word,
    Separator,
    NonAscii,
    Newline,
}

impl Class {
    #[inline]
    pub(crate) const fn of(byte: u8) -> Self {
        match byte {
            b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => Self::Word,
            b'\n' => Self::Newline,
            0x80.. => Self::NonAscii,
            _ => Self::Separator,
        }
    }

    /// The rule that makes a token of a whole run, and the rule that makes its grams.
    #[inline]
    pub(crate) const fn rules(self) -> Option<(Rule, Rule)> {
        match self {
            Self::Word => Some((Rule::Words, Rule::WordGrams)),
            Self::Separator => Some((Rule::Separators, Rule::SeparatorGrams)),
            Self::NonAscii => Some((Rule::NonAscii, Rule::NonAsciiGrams)),
            Self::Newline => None,
        }
    }

    /// The lengths of a run's grams.
    #[inline]
    pub(crate) const fn gram_lengths(self) -> Range<usize> {
        match self {
            Self::Word => 3..4,
            Self::Separator => 1..4,
            Self::NonAscii => 2..3,
            Self::Newline => 0..0,
        }
    }
}

/// Whether `byte` joins two words under rule 4.
#[inline]
pub(crate) const fn is_joiner(byte: u8) -> bool {
    matches!(byte, b'.' | b':' | b'-' | b'_' | b'/' | b'\\' | b'@')
}

/// The maximal runs of `text`, in order.
pub(crate) fn runs(text: &[u8]) -> impl Iterator<Item = (Class, Range<usize>)> {
    let mut start = 0;
    text.chunk_by(|&left, &right| Class::of(left) == Class::of(right)).map(move |run| {
        start += run.len();
        (Class::of(run[0]), start - run.len()..start)
    })
}

/// Finds the joins of rules 4 and 5 in a sequence of words.
#[derive(Default)]
pub(crate) struct Joins {
    previous: Range<usize>,
    /// The start of the word before `previous`, if a dot joins the two.
    dotted_from: Option<usize>,
}

impl Joins {
    /// Takes the next word, and gives the starts of the pair and of the triple that end with it.
    #[inline]
    pub(crate) fn push(&mut self, text: &[u8], word: Range<usize>) -> (Option<usize>, Option<usize>) {
        let adjacent = !self.previous.is_empty() && self.previous.end + 1 == word.start;
        let between = if adjacent { text[self.previous.end] } else { b' ' };
        let pair = is_joiner(between).then_some(self.previous.start);
        let triple = self.dotted_from.filter(|_| between == b'.');
        *self = Self { previous: word, dotted_from: pair.filter(|_| between == b'.') };
        (pair, triple)
    }
}
