//! Turning runs that may be new into tokens.

use alloc::vec::Vec;
use core::ops::Range;

use super::set::FingerprintSet;
use crate::class::{Class, runs};
use crate::cpu::{Cpu, Portable};
use crate::rules::strided;
use crate::window::Window;
use crate::{Rule, Rules};

/// Up to this length, making a run's grams again costs less than looking the run up.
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
    /// One bit for each possible gram of a word, then of a non-ASCII run.
    grams: Vec<u64>,
}

impl Collector {
    /// Forgets the runs and the grams. `slots` is a power of two.
    pub(super) fn reset(&mut self, rules: Rules, slots: usize) {
        self.rules = rules;
        self.long_runs.clear();
        self.long_runs.resize(slots, (0, 0));
        self.grams.clear();
        self.grams.resize((WORD_GRAMS + NON_ASCII_GRAMS) / 64, 0);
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
        if !self.whole_run(cpu, source, Rule::Words, word.clone()) {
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
        if word.len() > strided::COVER {
            for at in strided::offsets(word.start + strided::GRAM, word.end) {
                self.token(cpu, window, Rule::StridedGrams, at..at + strided::GRAM);
            }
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
