//! The fingerprint of every token occurrence, a window at a time.

use crate::choice::{Strided, is_selective, letters};
use crate::class::Class;
use crate::cpu::{Cpu, Job, dispatch};
use crate::runs::{Runs, span};
use crate::window::{WINDOW, Window, pieces};
use crate::{Rule, Tokenizer};

impl Tokenizer {
    /// Calls `visit` with the fingerprint of each token of `text`, repeats included, in no
    /// particular order. Allocates nothing, and is much faster than
    /// [`for_each_token`](Self::for_each_token).
    pub fn for_each_fingerprint(&self, text: &[u8], visit: impl FnMut(u64)) {
        dispatch(Stream { tokenizer: *self, text, visit });
    }
}

pub(crate) struct Stream<'text, F> {
    pub(crate) tokenizer: Tokenizer,
    pub(crate) text: &'text [u8],
    pub(crate) visit: F,
}

impl<F: FnMut(u64)> Job for Stream<'_, F> {
    #[inline(always)]
    fn run(mut self, cpu: impl Cpu) {
        let (mut window, mut runs) = (Window::new(), Runs::new());
        let rules = self.tokenizer.rules();
        for piece in pieces(self.text) {
            if piece.len() > WINDOW {
                self.tokenizer.for_each_token(&self.text[piece], |token| (self.visit)(token.fingerprint()));
                continue;
            }
            window.load(cpu, self.text, piece);
            self.class(cpu, &window, Class::Separator, &mut runs);
            self.class(cpu, &window, Class::NonAscii, &mut runs);
            self.class(cpu, &window, Class::Word, &mut runs);
            self.joins(cpu, &window, &runs);
            if rules.contains(Rule::LetterGrams) {
                for word in runs.spans().iter().copied().map(span) {
                    for gram in letters::grams(window.text(word.clone())) {
                        (self.visit)(
                            cpu.short_fingerprint(window.bytes_from(word.start + gram.start), letters::GRAM),
                        );
                    }
                }
            }
            Strided::each_of(
                rules,
                #[inline(always)]
                |strided| {
                    for word in
                        runs.spans().iter().copied().map(span).filter(|word| word.len() > strided.cover())
                    {
                        for gram in strided.grams_of_word(window.text(word.clone())) {
                            (self.visit)(
                                cpu.short_fingerprint(
                                    window.bytes_from(word.start + gram.start),
                                    strided.gram,
                                ),
                            );
                        }
                    }
                },
            );
        }
    }
}

impl<F: FnMut(u64)> Stream<'_, F> {
    /// Finds the runs of `class`, and visits them and their grams.
    #[inline(always)]
    fn class(&mut self, cpu: impl Cpu, window: &Window, class: Class, runs: &mut Runs) {
        let Some((whole_rule, gram_rule)) = class.rules() else { return };
        runs.find(cpu, window, class);
        if self.tokenizer.rules().contains(whole_rule) {
            for &run in runs.spans() {
                (self.visit)(window.fingerprint(cpu, span(run)));
            }
        }
        if self.tokenizer.rules().contains(gram_rule) {
            for len in class.gram_lengths() {
                for &[start, end] in runs.spans() {
                    for at in usize::from(start)..usize::from(end).saturating_sub(len - 1) {
                        (self.visit)(cpu.short_fingerprint(window.bytes_from(at), len));
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn joins(&mut self, cpu: impl Cpu, window: &Window, words: &Runs) {
        let rules = self.tokenizer.rules();
        for batch in words.batches() {
            if rules.contains(Rule::JoinedPairs) {
                for (_, &[word, next, _]) in batch.marked(batch.pairs) {
                    (self.visit)(window.fingerprint(cpu, span([word[0], next[1]])));
                }
            }
            if rules.contains(Rule::SelectivePairs) {
                for (_, &[word, next, _]) in batch.marked(batch.pairs) {
                    let pair = span([word[0], next[1]]);
                    if is_selective(window.text(pair.clone()), span(word).len()) {
                        (self.visit)(window.fingerprint(cpu, pair));
                    }
                }
            }
            if rules.contains(Rule::DottedTriples) {
                for (_, &[word, _, third]) in batch.marked(batch.triples) {
                    (self.visit)(window.fingerprint(cpu, span([word[0], third[1]])));
                }
            }
        }
    }
}
