//! The distinct tokens of a block.
//!
//! Nearly all of a log repeats, so the work is to drop repeats cheaply. A word's *phrase* is the
//! word with the text that its tokens depend on: up to the next word, or through the one or two
//! words joined to it. One exact comparison in a cache of recent phrases, with no branch, drops a
//! word together with its separator, its joins and all their grams.

mod collector;
mod letter_grams;
mod phrases;
mod set;

use alloc::boxed::Box;
use core::fmt;
use core::ops::Range;

use self::collector::{Collector, Source};
use self::phrases::Phrases;
use crate::class::Class;
use crate::cpu::{Cpu, Job, dispatch};
use crate::runs::{Batch, Runs, span};
use crate::stream::Stream;
use crate::window::{WINDOW, Window, pieces};
use crate::{Rule, Tokenizer};

/// Shorter texts repeat too little to pay for clearing the caches.
const MIN_CACHED_TEXT: usize = 1024;
/// The phrases take 256 KiB, so that all the tables fit a second-level cache.
const MAX_PHRASES: usize = 8192;
const MAX_EXPECTED_TOKENS: usize = 16_384;

/// Finds the distinct tokens of one text after another, reusing its tables.
///
/// This is the fast way to index blocks of many lines. Keep one for each thread.
///
/// ```
/// use tokenizer::{DistinctTokens, Rules, Tokenizer, fingerprint};
///
/// let mut distinct = DistinctTokens::new(Tokenizer::new(Rules::WHOLE));
/// let tokens = distinct.of(b"GET ok\nget OK\n");
/// assert_eq!(tokens.len(), 3);
/// assert!(tokens.contains(&fingerprint(b"get")));
/// ```
#[derive(Clone, Default)]
pub struct DistinctTokens {
    tokenizer: Tokenizer,
    collector: Collector,
    scratch: Option<Box<(Window, Runs, Phrases)>>,
}

impl DistinctTokens {
    /// Allocates nothing until it is used.
    pub fn new(tokenizer: Tokenizer) -> Self {
        Self { tokenizer, ..Self::default() }
    }

    /// The tokenizer it applies.
    pub fn tokenizer(&self) -> Tokenizer {
        self.tokenizer
    }

    /// The fingerprint of each token of `text`, once. Their order is unspecified, but depends only
    /// on the text and the rules.
    pub fn of(&mut self, text: &[u8]) -> &[u64] {
        dispatch(Search { distinct: self, text });
        self.collector.tokens.members()
    }
}

#[cfg(feature = "rayon")]
impl Tokenizer {
    /// What [`DistinctTokens::of`] gives for each of `texts`, found on rayon's current pool.
    pub fn par_distinct(self, texts: &[impl AsRef<[u8]> + Sync]) -> alloc::vec::Vec<alloc::vec::Vec<u64>> {
        use rayon::prelude::*;
        let of = |distinct: &mut DistinctTokens, text: &[u8]| distinct.of(text).to_vec();
        texts.par_iter().map(AsRef::as_ref).map_init(|| DistinctTokens::new(self), of).collect()
    }
}

impl fmt::Debug for DistinctTokens {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("DistinctTokens").field("tokenizer", &self.tokenizer).finish_non_exhaustive()
    }
}

struct Search<'a> {
    distinct: &'a mut DistinctTokens,
    text: &'a [u8],
}

impl Job for Search<'_> {
    #[inline(always)]
    fn run(self, cpu: impl Cpu) {
        let Self { distinct: DistinctTokens { tokenizer, collector, scratch }, text } = self;
        collector.tokens.reset((2 * text.len()).min(MAX_EXPECTED_TOKENS));
        if text.len() < MIN_CACHED_TEXT {
            return Stream { tokenizer: *tokenizer, text, visit: |token| collector.tokens.insert(token) }
                .run(cpu);
        }

        let slots = (text.len() / 16).min(MAX_PHRASES).next_power_of_two();
        collector.reset(tokenizer.rules(), slots / 4);
        let (window, words, phrases) =
            &mut **scratch.get_or_insert_with(|| Box::new((Window::new(), Runs::new(), Phrases::new())));
        phrases.reset(slots);

        for piece in pieces(text) {
            if piece.len() > WINDOW {
                tokenizer.for_each_token(&text[piece], |token| collector.loose_token(token));
                continue;
            }
            window.load(cpu, text, piece.clone());
            words.find(cpu, window, Class::Word);
            let source = Source { window, text, offset: piece.start };
            add_gap(cpu, source, 0..words.first_start(), phrases, collector);
            for batch in words.batches() {
                add_batch(cpu, source, batch, phrases, collector);
            }
        }
        collector.finish();
    }
}

#[inline(always)]
fn add_batch(
    cpu: impl Cpu,
    source: Source<'_>,
    batch: Batch<'_>,
    phrases: &mut Phrases,
    collector: &mut Collector,
) {
    let window = source.window;
    let mut fresh = phrases.look_up(cpu, window, batch);
    for (index, &[word, next, _]) in batch.marked(fresh) {
        if phrases.is_new(cpu, index) {
            collector.word(cpu, source, span(word));
            add_gap(cpu, source, span([word[1], next[0]]), phrases, collector);
        } else {
            fresh ^= 1 << index;
        }
    }
    for (_, &[word, next, _]) in batch.marked(fresh & batch.pairs) {
        collector.pair(cpu, window, span([word[0], next[1]]), span(word).len());
    }
    for (_, &[word, _, third]) in batch.marked(fresh & batch.triples) {
        collector.token(cpu, window, Rule::DottedTriples, span([word[0], third[1]]));
    }
}

#[inline(always)]
fn add_gap(
    cpu: impl Cpu,
    source: Source<'_>,
    gap: Range<usize>,
    phrases: &mut Phrases,
    collector: &mut Collector,
) {
    if phrases.is_new_gap(cpu, source.window, gap.clone()) {
        collector.gap(source, gap);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Rules;
    use crate::cpu::Portable;

    #[test]
    fn the_portable_path_gives_the_same_list() {
        let line = |index: u32| {
            std::format!("{index:X} Pod 10.0.{}.7:80 -> é{:o}_{index:020}\n", index % 7, index % 90)
        };
        let text: std::string::String = (0..if cfg!(miri) { 50 } else { 5000 }).map(line).collect();
        let mut distinct = DistinctTokens::new(Tokenizer::new(Rules::LEAN.with(Rule::StridedGrams)));
        for text in [&text.as_bytes()[..300], text.as_bytes()] {
            let fastest = distinct.of(text).to_vec();
            Search { distinct: &mut distinct, text }.run(Portable);
            assert_eq!(distinct.collector.tokens.members(), fastest);
        }
    }
}
