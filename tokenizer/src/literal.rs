//! The plan of a literal.

use alloc::vec::Vec;
use core::cmp::Reverse;

use crate::choice::{Strided, letters};
use crate::class::{Class, Joins, runs};
use crate::{Plan, Rule, Rules, Tokenizer, folded_fingerprint};

/// What is known of the text just beyond one end of a literal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Edge {
    /// Nothing.
    #[default]
    Open,
    /// The neighbouring byte, if there is one, is not an ASCII letter or digit.
    Boundary,
    /// The line ends here: the neighbouring byte, if there is one, is `\n`.
    Line,
}

impl Edge {
    /// Whether a run of `class` that touches this edge stops there.
    fn closes(self, class: Class) -> bool {
        self == Self::Line || (self == Self::Boundary && class == Class::Word)
    }
}

impl Tokenizer {
    /// The tokens that every text containing `literal` has produced, in any ASCII case.
    ///
    /// `start` and `end` say what is known beyond the literal's ends. The more is known, the
    /// fewer texts the plan lets through. A literal with no usable token gives [`Plan::All`].
    pub fn plan(&self, literal: &[u8], start: Edge, end: Edge) -> Plan {
        let mut needs = Needs { rules: self.rules(), parts: Vec::new() };
        let mut joins = Joins::default();
        for (class, run) in runs(literal) {
            let starts_here = run.start > 0 || start.closes(class);
            let closed = starts_here && (run.end < literal.len() || end.closes(class));
            needs.run(class, &literal[run.clone()], starts_here, closed);
            if class == Class::Word && closed {
                let (pair, triple) = joins.push(literal, run.clone());
                let triple = triple.filter(|_| needs.rules.contains(Rule::DottedTriples));
                let pair = pair
                    .filter(|&from| needs.rules.takes_pair(&literal[from..run.end], run.start - 1 - from));
                triple.into_iter().chain(pair).for_each(|from| needs.token(&literal[from..run.end]));
            }
        }
        needs.parts.sort_by_key(|&(rarity, _)| Reverse(rarity));
        Plan::and(needs.parts.into_iter().map(|(_, part)| part))
    }
}

/// The parts of an AND, each with its [`rarity`].
struct Needs {
    rules: Rules,
    parts: Vec<(usize, Plan)>,
}

impl Needs {
    fn token(&mut self, token: &[u8]) {
        self.parts.push((rarity(token), token_plan(token)));
    }

    /// Adds what `stretch` implies: it is a whole run if `closed`, and else a part of one.
    fn run(&mut self, class: Class, stretch: &[u8], starts_here: bool, closed: bool) {
        let Some((whole_rule, gram_rule)) = class.rules() else { return };
        if closed && self.rules.contains(whole_rule) {
            // A text with the whole run has its grams too, so they would rule out nothing more.
            return self.token(stretch);
        }
        if class == Class::Word {
            Strided::each_of(self.rules, |strided| self.strided(strided, stretch, starts_here));
        }
        let lengths = class.gram_lengths();
        let longest = stretch.len().min(lengths.end - 1);
        let has_grams = self.rules.contains(gram_rule) && lengths.contains(&longest);
        let mut grams: Vec<&[u8]> = if has_grams { stretch.windows(longest).collect() } else { Vec::new() };
        if class == Class::Word && self.rules.contains(Rule::LetterGrams) {
            self.letter_grams(stretch, &mut grams);
        }
        grams.into_iter().for_each(|gram| self.token(gram));
    }

    /// Adds the grams of rule 13, and takes out of `short_grams` those that they imply. A text with too
    /// many to list needs these instead.
    fn letter_grams(&mut self, stretch: &[u8], short_grams: &mut Vec<&[u8]>) {
        let mut is_implied = alloc::vec![false; stretch.len()];
        let mut grams = Vec::new();
        for gram in letters::grams(stretch) {
            is_implied[gram.start..gram.start + 2].fill(true);
            grams.push(&stretch[gram]);
        }
        let Some(rarest) = grams.iter().map(|gram| rarity(gram)).max() else { return };
        let mut is_implied = is_implied.into_iter();
        let implied = short_grams.extract_if(.., |_| is_implied.next() == Some(true)).collect();
        let unlisted = Plan::and([token_plan(letters::TOO_MANY), all_of(implied)]);
        self.parts.push((rarest, Plan::or([all_of(grams), unlisted])));
    }

    fn strided(&mut self, strided: Strided, stretch: &[u8], starts_here: bool) {
        // The shortest stretch may be a whole word, which is one byte too short to have grams.
        let may_lack_grams = stretch.len() == strided.cover();
        if stretch.len() < strided.cover() || (may_lack_grams && !self.rules.contains(Rule::Words)) {
            return;
        }
        // People mostly paste the start of an id, so that alignment is tried first.
        let alignments = (0..strided.stride).rev().take(if starts_here { 1 } else { strided.stride });
        let aligned = alignments
            .map(|first| all_of(strided.grams_from(first, stretch).map(|gram| &stretch[gram]).collect()));
        let whole = may_lack_grams.then(|| token_plan(stretch));
        // It takes several lookups, so it ranks below a single token of the same length.
        self.parts.push((rarity(stretch) / 2, Plan::or(aligned.chain(whole))));
    }
}

/// The plan that needs all of `tokens`, the rarest first.
fn all_of(mut tokens: Vec<&[u8]>) -> Plan {
    tokens.sort_by_cached_key(|token| Reverse(rarity(token)));
    Plan::and(tokens.into_iter().map(token_plan))
}

fn token_plan(token: &[u8]) -> Plan {
    Plan::Token(folded_fingerprint(token))
}

/// A guess at how few texts have `token`. Long tokens are rare, and ids, which mix letters with
/// digits, are rarer than words or numbers of their length.
fn rarity(token: &[u8]) -> usize {
    let weight = |byte: &u8| match byte.to_ascii_lowercase() {
        b'j' | b'k' | b'q' | b'v' | b'w' | b'x' | b'y' | b'z' => 7,
        b'g'..=b'z' => 5,
        b'a'..=b'f' | b'1'..=b'9' => 4,
        b'0' => 2,
        0x80.. => 9,
        b' ' => 0,
        _ => 1,
    };
    let mixes =
        |pair: &&[u8]| pair.iter().any(u8::is_ascii_digit) && pair.iter().any(u8::is_ascii_alphabetic);
    let counted = &token[..token.len().min(256)];
    counted.iter().map(weight).sum::<usize>() + 2 * counted.windows(2).filter(mixes).count()
}
