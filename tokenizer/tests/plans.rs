//! Plans never lose a match, and prune when they can.

mod common;

use std::collections::HashSet;

use quickcheck::Gen;
use tokenizer::Edge::{Boundary, Line, Open};
use tokenizer::{DistinctTokens, Edge, Plan, Rules, Tokenizer, fingerprint};

fn token(text: &str) -> Plan {
    Plan::Token(fingerprint(text.as_bytes()))
}

fn all_of<const N: usize>(texts: [&str; N]) -> Plan {
    Plan::and(texts.map(token))
}

fn plan(rules: Rules, literal: &str, start: Edge, end: Edge) -> Plan {
    Tokenizer::new(rules).plan(literal.as_bytes(), start, end)
}

fn true_edges(neighbour: Option<&u8>) -> &'static [Edge] {
    match neighbour {
        None | Some(b'\n') => &[Open, Boundary, Line],
        Some(byte) if byte.is_ascii_alphanumeric() => &[Open],
        Some(_) => &[Open, Boundary],
    }
}

#[test]
fn a_text_satisfies_the_plan_of_each_of_its_parts_under_every_set_of_rules() {
    let random = &mut Gen::from_size_and_seed(100, 1);
    for bits in (0..512).chain((0..1 << 13).step_by(11)).chain([Rules::LEAN.bits(); 200]) {
        let tokenizer = Tokenizer::new(Rules::from_bits(bits).unwrap());
        let text = common::text(random, 60);
        let tokens: HashSet<u64> = DistinctTokens::new(tokenizer).of(&text).iter().copied().collect();
        for _ in 0..40 {
            let from = common::below(random, text.len());
            let to = text.len().min(from + common::below(random, 30));
            let literal = text[from..to].to_ascii_uppercase();
            for &start in true_edges(text[..from].last()) {
                for &end in true_edges(text.get(to)) {
                    let plan = tokenizer.plan(&literal, start, end);
                    assert!(
                        plan.is_satisfied_by(|token| tokens.contains(&token)),
                        "{from}..{to} of {} with {start:?}, {end:?} and {tokenizer:?}",
                        text.escape_ascii()
                    );
                }
            }
        }
    }
}

#[test]
fn every_stretch_of_a_word_of_every_length_is_found() {
    let random = &mut Gen::from_size_and_seed(100, 2);
    for len in 1..=36 {
        let (word, tokenizer) =
            (&b"0123456789abcdefghijklmnopqrstuvwxyz"[..len], Tokenizer::new(common::rules(random)));
        for tokenizer in [tokenizer, Tokenizer::new(Rules::ALL), Tokenizer::new(Rules::LEAN)] {
            let tokens = DistinctTokens::new(tokenizer).of(word).to_vec();
            for (from, to) in (0..len).flat_map(|from| (from..=len).map(move |to| (from, to))) {
                let plan = tokenizer.plan(&word[from..to], if from == 0 { Boundary } else { Open }, Open);
                assert!(plan.is_satisfied_by(|token| tokens.contains(&token)), "{from}..{to} of {len}");
            }
        }
    }
}

#[test]
fn closed_runs_are_whole_tokens_and_cut_runs_are_grams() {
    let rules = Rules::default();
    assert_eq!(plan(rules, "Error", Boundary, Boundary), token("error"));
    assert_eq!(plan(rules, "Error", Boundary, Open), all_of(["rro", "ror", "err"]));
    assert_eq!(plan(rules, "xy warn ab", Open, Open), all_of(["warn", " "]));
    assert_eq!(plan(rules, "-->>", Boundary, Boundary), all_of(["-->", "->>"]));
    assert_eq!(plan(rules, "-->>", Line, Line), token("-->>"));
    assert_eq!(plan(rules, "xy\nab", Boundary, Open), token("xy"));
}

#[test]
fn the_rarest_looking_tokens_come_first() {
    let expected = all_of(["www.example.com", "www.example", "example.com", "example", "www", "com", "."]);
    assert_eq!(plan(Rules::default(), "www.example.com", Boundary, Boundary), expected);
    let Plan::And(parts) = plan(Rules::ALL, "4bf92f3577b34da6", Open, Open) else { panic!("not an AND") };
    assert!(matches!(&parts[0], Plan::Or(alignments) if alignments.len() == 7));
}

#[test]
fn no_usable_token_means_every_text() {
    for literal in ["", "ab", "\n"] {
        assert!(plan(Rules::ALL, literal, Open, Open).is_all());
    }
    assert!(plan(Rules::WHOLE, "unanchored", Open, Line).is_all());
    assert!(plan(Rules::NONE, "a b c", Line, Line).is_all());
}

#[test]
fn a_pasted_id_prunes_to_its_own_block() {
    let id = |index: u64| {
        format!("{:016x}{:016x}", fingerprint(&index.to_le_bytes()), fingerprint(&index.to_be_bytes()))
    };
    let tokenizer = Tokenizer::new(Rules::ALL);
    let mut distinct = DistinctTokens::new(tokenizer);
    let block =
        |first: u64| (first..first + 1000).map(|index| format!("trace={}\n", id(index))).collect::<String>();
    let blocks: Vec<HashSet<u64>> =
        (0..20).map(|index| distinct.of(block(1000 * index).as_bytes()).iter().copied().collect()).collect();
    let mut candidates = 0;
    for query in 0..100 {
        let stretch = &id(199 * query)[query as usize % 20..][..12];
        let plan = tokenizer.plan(stretch.as_bytes(), Open, Open).truncated(2);
        assert!(plan.is_satisfied_by(|token| blocks[199 * query as usize / 1000].contains(&token)));
        candidates +=
            blocks.iter().filter(|block| plan.is_satisfied_by(|token| block.contains(&token))).count();
    }
    assert!(candidates <= 110, "{candidates}");
}

#[test]
fn constructors_simplify() {
    let [a, b, c] = [1, 2, 3].map(Plan::Token);
    assert_eq!(
        [Plan::and([]), Plan::or([]), Plan::or([a.clone(), Plan::All])],
        [Plan::All, Plan::All, Plan::All]
    );
    assert_eq!(Plan::and([Plan::All, a.clone(), a.clone()]), a);
    let nested = Plan::and([
        c.clone(),
        Plan::and([b.clone(), c.clone()]),
        Plan::or([a.clone(), Plan::or([b.clone(), a.clone()])]),
    ]);
    assert_eq!(nested, Plan::And(vec![c.clone(), b.clone(), Plan::Or(vec![a, b])]));
    assert_eq!(nested.tokens().collect::<Vec<_>>(), [3, 2, 1, 2]);
    assert_eq!(nested.truncated(1), c);
}

#[test]
fn no_depth_of_nesting_overflows_the_stack() {
    let by_hand = || (0..200_000).fold(Plan::Token(0), |inner, _| Plan::Or(vec![Plan::Token(1), inner]));
    let deep = by_hand();
    assert_eq!(deep.depth(), 200_000);
    assert!(deep.is_satisfied_by(|token| token == 0) && !deep.is_satisfied_by(|token| token == 2));
    assert_eq!(deep.truncated(3), Plan::All);
    assert_eq!(Plan::and([by_hand(), Plan::Token(5)]), Plan::Token(5));

    let mut plan = Plan::Token(0);
    for level in 1..Plan::MAX_DEPTH as u64 + 50 {
        let parts = [plan, Plan::Token(level)];
        plan = if level % 2 == 0 { Plan::and(parts) } else { Plan::or(parts) };
        assert!(plan.depth() <= Plan::MAX_DEPTH && plan.is_satisfied_by(|token| token % 2 == 0));
        if level == Plan::MAX_DEPTH as u64 {
            assert_eq!(plan.clone().truncated(2).depth(), Plan::MAX_DEPTH);
        }
    }
}

#[test]
fn an_empty_and_holds_and_an_empty_or_does_not() {
    let (yes, no) = (Plan::And(Vec::new()), Plan::Or(Vec::new()));
    assert!(Plan::Or(vec![no.clone(), yes.clone()]).is_satisfied_by(|_| false));
    assert!(!Plan::And(vec![yes, no]).is_satisfied_by(|_| true));
}

#[test]
fn a_text_with_too_many_letter_grams_lists_none_and_loses_no_match() {
    let (random, mut distinct) =
        (&mut Gen::from_size_and_seed(100, 5), DistinctTokens::new(Tokenizer::new(Rules::LEAN)));
    // Words that are joined without end take another path than those with spaces.
    for gap in [b' ', b'/'] {
        let mut letters = |len| {
            (1..=len)
                .map(|at| if at % 9 == 0 { gap } else { b'a' + common::below(random, 26) as u8 })
                .collect()
        };
        let texts: [Vec<u8>; 2] = [letters(9_000), letters(20_000)];
        for (text, has_grams) in texts.iter().zip([true, false]) {
            let tokens: HashSet<u64> = distinct.of(text).iter().copied().collect();
            assert_eq!(tokens.contains(&fingerprint(&text[2..6])), has_grams);
            let may_hold = |part| {
                distinct.tokenizer().plan(part, Open, Open).is_satisfied_by(|token| tokens.contains(&token))
            };
            assert!(text.windows(6).step_by(5).all(may_hold));
        }
    }
}

#[test]
fn the_lean_rules_rule_out_what_has_all_its_3_grams_elsewhere() {
    let text = b"471 711 110 108 081 811 rel ela lat order 904711081 of commit 9f86d081 at station";
    let may_hold = |literal| {
        [Rules::ALL, Rules::LEAN].map(|rules| {
            let tokens = DistinctTokens::new(Tokenizer::new(rules)).of(text).to_vec();
            plan(rules, literal, Open, Open).is_satisfied_by(|token| tokens.contains(&token))
        })
    };
    assert_eq!(["4711081", "f86d081", "tatio"].map(may_hold), [[true, true]; 3]);
    assert_eq!(["relation", "81108110"].map(may_hold), [[true, false]; 2]);
}
