//! The fingerprint of every token occurrence, a window at a time.

use crate::class::Class;
use crate::cpu::{Cpu, Job, dispatch};
use crate::rules::strided;
use crate::window::{MAX_WORDS, Runs, WINDOW, Window, pieces, span};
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
        let (mut window, mut runs, mut joined) = (Window::new(), Runs::new(), [0; MAX_WORDS]);
        let rules = self.tokenizer.rules();
        for piece in pieces(self.text) {
            let piece = &self.text[piece];
            if piece.len() > WINDOW {
                self.tokenizer.for_each_token(piece, |token| (self.visit)(token.fingerprint()));
                continue;
            }
            window.load(cpu, piece);
            self.class(cpu, &window, Class::Separator, &mut runs);
            self.class(cpu, &window, Class::NonAscii, &mut runs);
            self.class(cpu, &window, Class::Word, &mut runs);
            if rules.contains(Rule::JoinedPairs) || rules.contains(Rule::DottedTriples) {
                self.joins(cpu, &window, &runs, &mut joined);
            }
            if rules.contains(Rule::StridedGrams) {
                for word in runs.spans().iter().copied().map(span).filter(|word| word.len() > strided::COVER)
                {
                    for at in strided::offsets(word.start + strided::GRAM, word.end) {
                        (self.visit)(cpu.short_fingerprint(window.bytes_from(at), strided::GRAM));
                    }
                }
            }
        }
    }
}

impl<F: FnMut(u64)> Stream<'_, F> {
    /// Finds the runs of `class`, and visits them and their grams.
    #[inline(always)]
    fn class(&mut self, cpu: impl Cpu, window: &Window, class: Class, runs: &mut Runs) {
        let Some((whole_rule, gram_rule)) = class.rules() else { return };
        window.find(class, runs);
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

    /// Whether a word is joined to the next is hard to predict, so those that are get listed first.
    #[inline(always)]
    fn joins(&mut self, cpu: impl Cpu, window: &Window, words: &Runs, joined: &mut [u16; MAX_WORDS]) {
        let mut count = 0;
        for (index, three) in words.with_lookahead().enumerate() {
            joined[count % MAX_WORDS] = index as u16;
            count += usize::from(window.link(three).pair);
        }
        let rules = self.tokenizer.rules();
        for &index in &joined[..count] {
            let three = words.lookahead_at(index.into());
            if rules.contains(Rule::JoinedPairs) {
                (self.visit)(window.fingerprint(cpu, span([three[0][0], three[1][1]])));
            }
            if rules.contains(Rule::DottedTriples) && window.link(three).triple {
                (self.visit)(window.fingerprint(cpu, span([three[0][0], three[2][1]])));
            }
        }
    }
}
