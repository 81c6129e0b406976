//! What the codec can match of a pattern by itself: all of one that is a few literals, and the literals of others.

use logpack::{Beside, Filter, Literal};
use regex_syntax::hir::{Class, Hir, HirKind};

use crate::query::{Requirement, Sieve};

const MOST_LITERALS: usize = 16;

/// Some of what a pattern matches.
#[derive(Clone, Default)]
struct Spelling {
    bytes: Vec<u8>,
    /// Whether it has a letter that matches in one case only, and one that matches in both.
    has_exact_letter: bool,
    has_folded_letter: bool,
}

impl Spelling {
    fn exact(bytes: &[u8]) -> Self {
        let has_exact_letter = bytes.iter().any(u8::is_ascii_alphabetic);
        Self { bytes: bytes.to_vec(), has_exact_letter, has_folded_letter: false }
    }

    fn append(&mut self, next: &Self) {
        self.bytes.extend(&next.bytes);
        self.has_exact_letter |= next.has_exact_letter;
        self.has_folded_letter |= next.has_folded_letter;
    }

    fn filter(&self, beside: Beside) -> Filter {
        let ignores_case = !self.has_exact_letter;
        Filter::Literal(Literal::new(&self.bytes[..]).ignoring_case(ignores_case).between(beside, beside))
    }
}

/// The sieve of the alternatives `trees`, maybe as whole words, if they are literals. `requirement` is theirs.
pub fn exact_sieve(trees: &[Hir], are_words: bool, requirement: &Requirement) -> Option<Sieve> {
    let spellings = alternatives(trees)?;
    let any = |beside| {
        let beside = if are_words { beside } else { Beside::Anything };
        Filter::Or(spellings.iter().map(|spelling| spelling.filter(beside)).collect())
    };
    // A folded letter may have other forms, which only the requirement knows.
    let are_all_matches = !spellings.iter().any(|spelling| spelling.has_folded_letter);
    let needed = if are_all_matches { any(Beside::NoLetterOrDigit) } else { requirement.filter() };
    Some(Sieve { needed, enough: any(Beside::NoWordByte) })
}

/// The literals that a number touches in every match, as in `took \d+ms`. A template has the number
/// as a variable, so that rules out most of those that have the literal.
pub fn beside_numbers(tree: &Hir) -> Vec<Filter> {
    let HirKind::Concat(parts) = tree.kind() else { return Vec::new() };
    let beside =
        |part: Option<&Hir>| if part.is_some_and(is_number) { Beside::Digit } else { Beside::Anything };
    let filter = |(index, part): (usize, &Hir)| {
        let HirKind::Literal(literal) = part.kind() else { return None };
        let (before, after) = (beside(parts[..index].last()), beside(parts.get(index + 1)));
        [before, after]
            .contains(&Beside::Digit)
            .then(|| Filter::Literal(Literal::new(&literal.0[..]).between(before, after)))
    };
    parts.iter().enumerate().filter_map(filter).collect()
}

/// Whether it matches one or more characters, and no ASCII ones but digits.
fn is_number(tree: &Hir) -> bool {
    let is_fit = |start: u32, end: u32| start >= 0x80 || (start >= b'0'.into() && end <= b'9'.into());
    match tree.kind() {
        HirKind::Repetition(repetition) => repetition.min > 0 && is_number(&repetition.sub),
        HirKind::Class(Class::Unicode(class)) => {
            class.iter().all(|range| is_fit(range.start().into(), range.end().into()))
        }
        HirKind::Class(Class::Bytes(class)) => {
            class.iter().all(|range| is_fit(range.start().into(), range.end().into()))
        }
        _ => false,
    }
}

fn alternatives(trees: &[Hir]) -> Option<Vec<Spelling>> {
    trees.iter().try_fold(Vec::new(), |mut all, tree| {
        all.extend(spellings(tree)?);
        (all.len() <= MOST_LITERALS).then_some(all)
    })
}

fn spellings(tree: &Hir) -> Option<Vec<Spelling>> {
    match tree.kind() {
        HirKind::Literal(literal) => Some(vec![Spelling::exact(&literal.0)]),
        HirKind::Class(class) => folded_letter(class).map(|letter| vec![letter]),
        HirKind::Alternation(branches) => alternatives(branches),
        HirKind::Concat(parts) => parts.iter().try_fold(vec![Spelling::default()], |mut starts, part| {
            let ends = spellings(part).filter(|ends| starts.len() * ends.len() <= MOST_LITERALS)?;
            starts = starts.into_iter().flat_map(|start| std::iter::repeat_n(start, ends.len())).collect();
            starts.iter_mut().zip(ends.iter().cycle()).for_each(|(start, end)| start.append(end));
            Some(starts)
        }),
        _ => None,
    }
}

/// The letter, if the only ASCII members of the class are its two cases.
fn folded_letter(class: &Class) -> Option<Spelling> {
    let members: Vec<u32> = match class {
        Class::Unicode(class) => {
            class.iter().flat_map(|range| range.start()..=range.end()).take(4).map(u32::from).collect()
        }
        Class::Bytes(class) => {
            class.iter().flat_map(|range| range.start()..=range.end()).take(4).map(u32::from).collect()
        }
    };
    let ([upper, lower] | [upper, lower, 0x80..=u32::MAX]) = members[..] else { return None };
    let letter = u8::try_from(lower).ok().filter(u8::is_ascii_lowercase)?;
    let spelling = Spelling { bytes: vec![letter], has_exact_letter: false, has_folded_letter: true };
    (upper == u32::from(letter.to_ascii_uppercase())).then_some(spelling)
}
