//! The tokenizer and its tokens.

use core::ops::Range;

use crate::choice::{Strided, is_selective, letters};
use crate::class::{Class, Joins, runs};
use crate::{Rule, Rules, folded_fingerprint};

/// Splits text into tokens under a set of [`Rules`], and plans queries over those tokens.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Tokenizer {
    rules: Rules,
}

/// One occurrence of a token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token<'text> {
    rule: Rule,
    start: usize,
    bytes: &'text [u8],
}

impl<'text> Token<'text> {
    /// The rule that made the token.
    pub fn rule(&self) -> Rule {
        self.rule
    }

    /// Where the token lies in the text.
    pub fn span(&self) -> Range<usize> {
        self.start..self.start + self.bytes.len()
    }

    /// The token as the text has it, in its own case.
    pub fn bytes(&self) -> &'text [u8] {
        self.bytes
    }

    /// The fingerprint of the token in lower case.
    #[inline]
    pub fn fingerprint(&self) -> u64 {
        folded_fingerprint(self.bytes)
    }
}

impl Tokenizer {
    /// A tokenizer that applies `rules`.
    pub const fn new(rules: Rules) -> Self {
        Self { rules }
    }

    /// The rules it applies.
    pub const fn rules(&self) -> Rules {
        self.rules
    }

    /// Calls `visit` with each token of `text`, run by run. Allocates nothing.
    pub fn for_each_token<'text>(&self, text: &'text [u8], mut visit: impl FnMut(Token<'text>)) {
        let mut emit = |rule, span: Range<usize>| {
            if self.rules.contains(rule) {
                visit(Token { rule, start: span.start, bytes: &text[span] });
            }
        };
        let mut joins = Joins::default();
        for (class, run) in runs(text) {
            let Some((whole_rule, gram_rule)) = class.rules() else { continue };
            emit(whole_rule, run.clone());
            if self.rules.contains(gram_rule) {
                for len in class.gram_lengths() {
                    (run.start + len..=run.end).for_each(|end| emit(gram_rule, end - len..end));
                }
            }
            if class == Class::Word {
                Strided::each_of(self.rules, |strided| {
                    for gram in strided.grams_of_word(&text[run.clone()]) {
                        emit(strided.rule, run.start + gram.start..run.start + gram.end);
                    }
                });
                if self.rules.contains(Rule::LetterGrams) {
                    for gram in letters::grams(&text[run.clone()]) {
                        emit(Rule::LetterGrams, run.start + gram.start..run.start + gram.end);
                    }
                }
                let (pair, triple) = joins.push(text, run.clone());
                if let Some(from) = pair {
                    emit(Rule::JoinedPairs, from..run.end);
                    if self.rules.contains(Rule::SelectivePairs)
                        && is_selective(&text[from..run.end], run.start - 1 - from)
                    {
                        emit(Rule::SelectivePairs, from..run.end);
                    }
                }
                triple.into_iter().for_each(|from| emit(Rule::DottedTriples, from..run.end));
            }
        }
    }
}
