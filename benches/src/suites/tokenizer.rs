//! `tokenizer` beside a byte-at-a-time reference that makes the same fingerprints.

use std::collections::HashSet;
use std::hash::{BuildHasherDefault, Hasher};
use std::hint::black_box;

use tokenizer::{DistinctTokens, Rules, Tokenizer, fingerprint};

use crate::{Corpus, Row, race};

const REFERENCE: &str = "byte at a time";
/// The slow contenders take one block in this many.
const SAMPLE: usize = 8;

/// A plain tokenizer: it folds and classifies one byte after another, and hashes a run when it ends.
/// With `GRAMS` it applies all nine rules, and else rules 1 to 5.
#[derive(Default)]
pub struct Reference<const GRAMS: bool> {
    line: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Word,
    Separator,
    NonAscii,
    Newline,
}

impl<const GRAMS: bool> Reference<GRAMS> {
    /// Calls `visit` with the fingerprint of each token.
    pub fn for_each_fingerprint(&mut self, text: &[u8], mut visit: impl FnMut(u64)) {
        let (mut class, mut start) = (Class::Newline, 0);
        // The span of the last word, and the start of the word that a dot joins it to.
        let (mut last_word, mut dotted_from) = (None::<(usize, usize)>, None);
        for &byte in text.iter().chain(b"\n") {
            let next = match byte {
                _ if byte.is_ascii_alphanumeric() => Class::Word,
                b'\n' => Class::Newline,
                0x80.. => Class::NonAscii,
                _ => Class::Separator,
            };
            if next != class {
                let (line, end) = (&self.line, self.line.len());
                if class == Class::Newline {
                    self.line.clear();
                    last_word = None;
                } else {
                    Self::run(class, &line[start..], &mut visit);
                }
                if class == Class::Word {
                    let line = &self.line;
                    let joined = last_word.filter(|&(_, to)| {
                        to + 1 == start && matches!(line[to], b'.' | b':' | b'-' | b'_' | b'/' | b'\\' | b'@')
                    });
                    let dotted = joined.filter(|&(_, to)| line[to] == b'.').map(|(from, _)| from);
                    if let Some((from, _)) = joined {
                        visit(fingerprint(&line[from..]));
                    }
                    if let Some(from) = dotted.and(dotted_from) {
                        visit(fingerprint(&line[from..]));
                    }
                    (last_word, dotted_from) = (Some((start, end)), dotted);
                }
                (class, start) = (next, self.line.len());
            }
            self.line.push(byte.to_ascii_lowercase());
        }
    }

    fn run(class: Class, run: &[u8], visit: &mut impl FnMut(u64)) {
        visit(fingerprint(run));
        if GRAMS {
            let lengths = match class {
                Class::Word => 3..4,
                Class::NonAscii => 2..3,
                _ => 1..4,
            };
            lengths.flat_map(|len| run.windows(len)).for_each(|gram| visit(fingerprint(gram)));
            if class == Class::Word && run.len() > 12 {
                run.windows(6).skip(6).step_by(7).for_each(|gram| visit(fingerprint(gram)));
            }
        }
    }

    /// The sum of the fingerprints of all tokens.
    pub fn sum(&mut self, texts: &[&[u8]]) -> u64 {
        let mut sum = 0u64;
        texts.iter().for_each(|text| self.for_each_fingerprint(text, |token| sum = sum.wrapping_add(token)));
        sum
    }

    /// The sum of each text's distinct fingerprints, found with a hash set.
    pub fn distinct_sum(&mut self, texts: &[&[u8]]) -> u64 {
        let mut set = HashSet::<u64, BuildHasherDefault<Identity>>::default();
        let mut sum = 0u64;
        for text in texts {
            set.clear();
            self.for_each_fingerprint(text, |token| {
                if set.insert(token) {
                    sum = sum.wrapping_add(token);
                }
            });
        }
        sum
    }
}

/// Fingerprints are hashes already.
#[derive(Default)]
struct Identity(u64);

impl Hasher for Identity {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = fingerprint(bytes);
    }

    fn write_u64(&mut self, token: u64) {
        self.0 = token;
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

/// The sum of the fingerprints of all tokens.
pub fn sum(rules: Rules, texts: &[&[u8]]) -> u64 {
    let (tokenizer, mut sum) = (Tokenizer::new(black_box(rules)), 0u64);
    texts.iter().for_each(|text| tokenizer.for_each_fingerprint(text, |token| sum = sum.wrapping_add(token)));
    sum
}

/// The sum of each text's distinct fingerprints.
pub fn distinct_sum(rules: Rules, texts: &[&[u8]]) -> u64 {
    let mut distinct = DistinctTokens::new(Tokenizer::new(rules));
    texts
        .iter()
        .fold(0, |sum, text| distinct.of(text).iter().fold(sum, |sum, token| sum.wrapping_add(*token)))
}

/// Every eighth block.
pub fn sampled_blocks(corpus: &Corpus) -> Vec<&[u8]> {
    corpus.blocks().into_iter().step_by(SAMPLE).collect()
}

/// A sample of single lines.
pub fn sampled_lines(corpus: &Corpus) -> Vec<&[u8]> {
    corpus.text().split(|&byte| byte == b'\n').step_by(4 * SAMPLE).collect()
}

type Contender = fn(&[&[u8]]) -> u64;

/// Races two ways to the same sum.
fn row(what: &str, texts: &[&[u8]], ours: Contender, theirs: Contender) -> Row {
    let (mut our_sum, mut their_sum) = (0, 0);
    let times = race(3, [&mut || our_sum = ours(texts), &mut || their_sum = theirs(texts)]);
    assert_eq!(our_sum, their_sum, "{what}");
    let megabytes = texts.iter().map(|text| text.len()).sum::<usize>() as f64 / 1e6;
    Row::higher(what, "MB/s", megabytes / times[0], REFERENCE, megabytes / times[1])
}

/// The rows of the report.
pub fn rows(corpus: &Corpus) -> Vec<Row> {
    let (blocks, sample, lines) = (corpus.blocks(), sampled_blocks(corpus), sampled_lines(corpus));
    let whole: [Contender; 2] =
        [|texts| sum(Rules::WHOLE, texts), |texts| Reference::<false>::default().sum(texts)];
    let distinct: [Contender; 2] =
        [|texts| distinct_sum(Rules::ALL, texts), |texts| Reference::<true>::default().distinct_sum(texts)];
    vec![
        row("Every token, rules 1 to 5, all blocks", &blocks, whole[0], whole[1]),
        row("Every token, rules 1 to 5, a line a call", &lines, whole[0], whole[1]),
        row(
            "Every token, nine rules, every eighth block",
            &sample,
            |texts| sum(Rules::ALL, texts),
            |texts| Reference::<true>::default().sum(texts),
        ),
        row("Distinct tokens, nine rules, every eighth block", &sample, distinct[0], distinct[1]),
        row("Distinct tokens, nine rules, a line a call", &lines, distinct[0], distinct[1]),
    ]
}
