//! Turning runs that may be new into tokens.

use alloc::vec::Vec;
use core::ops::Range;

use super::letter_grams::LetterGrams;
use super::set::FingerprintSet;
use crate::choice::{SHORTEST_STRIDED, Strided};
use crate::class::{Class, runs};
use crate::cpu::{Cpu, Portable};
use crate::hash::mix;
use crate::window::Window;
use crate::{Rule, Rules, Token};

/// Up to this length, a word is its own key, and making another run's grams again costs less than looking it up.
const SHORT_RUN: usize = 8;
/// Six bits for each byte of a word's 3-gram, and seven for each of a non-ASCII 2-gram.
const WORD_GRAMS: usize = 1 << 18;
const NON_ASCII_GRAMS: usize = 1 << 14;

/// A window, and where it lies in its text.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub(super) window: &'a Window,
    pub(super) text: &'a [u8],
    pub(super) offset: usize,
}

/// The tokens found so far, and the runs and grams that they came from.
#[derive(Clone, Default)]
pub(super) struct Collector {
    pub(super) tokens: FingerprintSet,
    rules: Rules,
    /// Where in the text a run was last seen, by its fingerprint.
    long_runs: Vec<(usize, usize)>,
    /// Recent short words, each in its highest bytes.
    short_words: Vec<u64>,
    /// One bit for each possible gram of a word, then of a non-ASCII run.
    grams: Vec<u64>,
    letter_grams: LetterGrams,
}

impl Collector {
    /// Forgets the runs and the grams. `slots` is a power of two.
    pub(super) fn reset(&mut self, rules: Rules, slots: usize) {
        self.rules = rules;
        self.long_runs.clear();
        self.long_runs.resize(slots, (0, 0));
        self.short_words.clear();
        self.short_words.resize(2 * slots, 0);
        self.grams.clear();
        self.grams.resize((WORD_GRAMS + NON_ASCII_GRAMS) / 64, 0);
    }

    /// Adds a token that was found without a window.
    pub(super) fn loose_token(&mut self, token: Token<'_>) {
        match token.rule() {
            Rule::LetterGrams => self.letter_grams.add(token.bytes()),
            _ => self.tokens.insert(token.fingerprint()),
        }
    }

    /// Adds the tokens that were held back.
    pub(super) fn finish(&mut self) {
        self.letter_grams.finish(|token| self.tokens.insert(token));
    }

    /// Adds a token of `rule`, if that is switched on.
    #[inline(always)]
    pub(super) fn token(&mut self, cpu: impl Cpu, window: &Window, rule: Rule, span: Range<usize>) {
        if self.rules.contains(rule) {
            self.tokens.insert(window.fingerprint(cpu, span));
        }
    }

    /// Adds a word and its grams.
    #[inline(always)]
    pub(super) fn word(&mut self, cpu: impl Cpu, source: Source<'_>, word: Range<usize>) {
        let window = source.window;
        if !(self.may_be_new(window, word.clone()) && self.whole_run(cpu, source, Rule::Words, word.clone()))
        {
            return;
        }
        if self.rules.contains(Rule::WordGrams) {
            // Digits are 0x3_, and lower-case letters 0x6_ and 0x7_.
            let code = |byte: u8| usize::from(byte & 0x1f | byte >> 1 & 0x20);
            let &[first, second] = window.bytes_from(word.start);
            let mut gram = code(first) << 6 | code(second);
            for at in word.start..word.end.saturating_sub(2) {
                gram = (gram << 6 | code(window.bytes_from::<3>(at)[2])) % WORD_GRAMS;
                if self.is_new_gram(gram) {
                    self.tokens.insert(cpu.short_fingerprint(window.bytes_from(at), 3));
                }
            }
        }
        if self.rules.contains(Rule::LetterGrams) {
            self.letter_grams.add(window.text(word.clone()));
        }
        if word.len() >= SHORTEST_STRIDED {
            Strided::each_of(
                self.rules,
                #[inline(always)]
                |strided| {
                    for gram in strided.grams_of_word(window.text(word.clone())) {
                        self.tokens.insert(
                            cpu.short_fingerprint(window.bytes_from(word.start + gram.start), strided.gram),
                        );
                    }
                },
            );
        }
    }

    /// Remembers a short word, and tells whether it is not among the recent ones. A long word may always be new.
    #[inline(always)]
    fn may_be_new(&mut self, window: &Window, word: Range<usize>) -> bool {
        if word.len() > SHORT_RUN {
            return true;
        }
        // A word has no zero byte, so its key is no other's and no empty slot's.
        let key = u64::from_le_bytes(*window.bytes_from(word.start)) << (8 * (SHORT_RUN - word.len()));
        let slot = mix(key, 0x9e37_79b9_7f4a_7c15) as usize & (self.short_words.len() - 1);
        core::mem::replace(&mut self.short_words[slot], key) != key
    }

    /// Adds two joined words, of which the first has `first_len` bytes, if a rule takes them.
    #[inline(always)]
    pub(super) fn pair(&mut self, cpu: impl Cpu, window: &Window, pair: Range<usize>, first_len: usize) {
        if self.rules.takes_pair(window.text(pair.clone()), first_len) {
            self.tokens.insert(window.fingerprint(cpu, pair));
        }
    }

    /// Adds the runs between two words, and their grams.
    #[inline(never)]
    pub(super) fn gap(&mut self, source: Source<'_>, gap: Range<usize>) {
        let window = source.window;
        for (class, run) in runs(window.text(gap.clone())) {
            let Some((whole_rule, gram_rule)) = class.rules() else { continue };
            let run = gap.start + run.start..gap.start + run.end;
            if !self.whole_run(Portable, source, whole_rule, run.clone()) || !self.rules.contains(gram_rule) {
                continue;
            }
            for len in class.gram_lengths() {
                for at in run.start..run.end.saturating_sub(len - 1) {
                    let [first, second] = window.bytes_from(at).map(|byte| usize::from(byte & 0x7f));
                    if class == Class::Separator || self.is_new_gram(WORD_GRAMS + (first << 7 | second)) {
                        self.token(Portable, window, gram_rule, at..at + len);
                    }
                }
            }
        }
    }

    /// Adds the token of a whole run, and returns whether the run may be new. The bytes decide
    /// that, and not the fingerprint, so that a collision cannot lose a run's grams.
    #[inline(always)]
    fn whole_run(&mut self, cpu: impl Cpu, source: Source<'_>, rule: Rule, run: Range<usize>) -> bool {
        let fingerprint = source.window.fingerprint(cpu, run.clone());
        if run.len() > SHORT_RUN {
            let (start, end) = (source.offset + run.start, source.offset + run.end);
            let slot = fingerprint as usize & (self.long_runs.len() - 1);
            let before = core::mem::replace(&mut self.long_runs[slot], (start, end));
            if source.text[before.0..before.1] == source.text[start..end] {
                return false;
            }
        }
        if self.rules.contains(rule) {
            self.tokens.insert(fingerprint);
        }
        true
    }

    #[inline(always)]
    fn is_new_gram(&mut self, gram: usize) -> bool {
        let (word, bit) = (&mut self.grams[gram / 64], 1 << (gram % 64));
        let is_new = *word & bit == 0;
        *word |= bit;
        is_new
    }
}
