//! A text satisfies the plan of any part of it, and every way to tokenize it agrees.
#![no_main]

use libfuzzer_sys::fuzz_target;
use tokenizer::{DistinctTokens, Edge, Rules, Tokenizer};

fn true_edges(neighbour: Option<&u8>) -> &'static [Edge] {
    match neighbour {
        None | Some(b'\n') => &[Edge::Open, Edge::Boundary, Edge::Line],
        Some(byte) if byte.is_ascii_alphanumeric() => &[Edge::Open],
        Some(_) => &[Edge::Open, Edge::Boundary],
    }
}

fuzz_target!(|input: (u16, u16, u8, u8, &[u8])| {
    let (rules, from, len, repeats, seed) = input;
    let tokenizer =
        Tokenizer::new(Rules::from_bits(rules & (Rules::ALL.bits() | Rules::LEAN.bits())).unwrap());
    // Repeats take a short input past the sizes at which the caches and a second window come in.
    let text = seed.repeat(1 + usize::from(repeats).min(5000 / seed.len().max(1)));

    let (mut expected, mut streamed) = (Vec::new(), Vec::new());
    tokenizer.for_each_token(&text, |token| expected.push(token.fingerprint()));
    tokenizer.for_each_fingerprint(&text, |token| streamed.push(token));
    let mut distinct = DistinctTokens::new(tokenizer).of(&text).to_vec();
    for tokens in [&mut expected, &mut streamed, &mut distinct] {
        tokens.sort_unstable();
    }
    assert_eq!(streamed, expected);
    expected.dedup();
    assert_eq!(distinct, expected);

    let from = usize::from(from) % (text.len() + 1);
    let to = text.len().min(from + usize::from(len));
    let literal = text[from..to].to_ascii_uppercase();
    for &start in true_edges(text[..from].last()) {
        for &end in true_edges(text.get(to)) {
            let plan = tokenizer.plan(&literal, start, end);
            assert!(
                plan.is_satisfied_by(|token| distinct.binary_search(&token).is_ok()),
                "{start:?} {end:?}"
            );
        }
    }
});
