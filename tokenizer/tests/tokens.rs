//! Every way to get tokens, against a direct reading of the rules.

mod common;

use quickcheck::Gen;
use tokenizer::{DistinctTokens, Rule, Rules, Tokenizer, fingerprint, folded_fingerprint};

fn is_hex(gram: &&[u8]) -> bool {
    gram.iter().all(u8::is_ascii_hexdigit)
}

fn is_selective(left: &[u8], joiner: u8, right: &[u8]) -> bool {
    let has_id = [left, right].iter().any(|word| word.len() >= 4 && word.iter().any(u8::is_ascii_digit));
    let number = |word: &[u8]| str::from_utf8(word).unwrap().parse::<u32>().ok();
    let is_time = number(left).and(number(right)).is_some_and(|fraction| {
        joiner == b':' || (joiner == b'.' && right.len() == 3 && !(100..256).contains(&fraction))
    });
    !has_id && !is_time
}

/// The rule number and the text of each token.
fn oracle(text: &[u8], rules: Rules) -> Vec<(u8, Vec<u8>)> {
    let class = |byte: &u8| if byte.is_ascii_alphanumeric() { 1 } else { 3 - u8::from(byte.is_ascii()) };
    let mut tokens = Vec::new();
    for line in text.to_ascii_lowercase().split(|&byte| byte == b'\n') {
        let runs: Vec<&[u8]> = line.chunk_by(|left, right| class(left) == class(right)).collect();
        let is_word = |run: &[u8]| class(&run[0]) == 1;
        for (index, &run) in runs.iter().enumerate() {
            let rule = class(&run[0]);
            tokens.push((rule, run.to_vec()));
            for &len in [&[3][..], &[1, 2, 3], &[2]][usize::from(rule) - 1] {
                tokens.extend(run.windows(len).map(|gram| (rule + 5, gram.to_vec())));
            }
            if rule == 1 && run.len() > 12 {
                let grams = || run.windows(6).skip(6).step_by(7);
                tokens.extend(grams().map(|gram| (9, gram.to_vec())));
                tokens.extend(grams().filter(|gram| !is_hex(gram)).map(|gram| (12, gram.to_vec())));
            }
            if rule == 1 && run.len() > 7 {
                tokens
                    .extend(run.windows(5).skip(2).step_by(3).filter(is_hex).map(|gram| (11, gram.to_vec())));
            }
            let are_letters = |gram: &&[u8]| gram.iter().all(u8::is_ascii_alphabetic);
            tokens.extend(run.windows(4).filter(are_letters).map(|gram| (13, gram.to_vec())));
            if let [_, [joiner], second, ..] = runs[index..]
                && rule == 1
                && b".:-_/\\@".contains(joiner)
                && is_word(second)
            {
                tokens.push((4, runs[index..index + 3].concat()));
                if is_selective(run, *joiner, second) {
                    tokens.push((10, runs[index..index + 3].concat()));
                }
            }
            if let [_, b".", second, b".", third, ..] = runs[index..]
                && rule == 1
                && is_word(second)
                && is_word(third)
            {
                tokens.push((5, runs[index..index + 5].concat()));
            }
        }
    }
    tokens.retain(|(rule, _)| rules.bits() >> (rule - 1) & 1 == 1);
    tokens
}

fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items
}

fn assert_matches_oracle(text: &[u8], distinct: &mut DistinctTokens) {
    let tokenizer = distinct.tokenizer();
    let expected = oracle(text, tokenizer.rules());
    let context = || format!("{:?} on {}", tokenizer.rules(), text.escape_ascii());

    let mut tokens = Vec::new();
    tokenizer.for_each_token(text, |token| {
        assert_eq!(token.bytes(), &text[token.span()]);
        tokens.push((token.fingerprint(), token.rule().number()));
    });
    let expected = sorted(expected.iter().map(|(rule, token)| (fingerprint(token), *rule)).collect());
    assert!(sorted(tokens) == expected, "tokens of {}", context());

    let mut expected: Vec<u64> = expected.iter().map(|&(fingerprint, _)| fingerprint).collect();
    let mut streamed = Vec::new();
    tokenizer.for_each_fingerprint(text, |fingerprint| streamed.push(fingerprint));
    assert!(sorted(streamed) == expected, "fingerprints of {}", context());

    expected.dedup();
    assert!(sorted(distinct.of(text).to_vec()) == expected, "distinct tokens of {}", context());
}

#[test]
fn random_texts_match_the_oracle() {
    let random = &mut Gen::from_size_and_seed(100, 1);
    for _ in 0..120 {
        let mut distinct = DistinctTokens::new(Tokenizer::new(common::rules(random)));
        for limit in [7000, 20, 2500, 200] {
            let len = common::below(random, limit);
            assert_matches_oracle(&common::text(random, len), &mut distinct);
        }
    }
}

#[test]
fn tokens_survive_every_place_near_the_end_of_a_window_and_of_the_text() {
    let mut distinct = DistinctTokens::new(Tokenizer::new(Rules::ALL));
    for tail in ["One.two.3.4-5 -> é日 x.", "q.r"] {
        for lead in (1020..1026).chain(2012..2044) {
            for filler in ["\n", "w ", "w.", "w"] {
                let text = filler.repeat(lead)[..lead].to_owned() + tail;
                assert_matches_oracle(text.as_bytes(), &mut distinct);
            }
        }
    }
}

#[test]
fn phrases_that_share_a_start_are_told_apart() {
    let word = "0123456789abcdefghijklmnopqrstuvwxyz";
    let endings = ["", "\0", "\n", "\n-", ".", ".b", ".b.", ".b.c", ".b.d", "-b.c", " ", "  "];
    let lines = (24..=36).rev().flat_map(|len| endings.map(|ending| format!("{}{ending}\n", &word[..len])));
    assert_matches_oracle(
        lines.collect::<String>().as_bytes(),
        &mut DistinctTokens::new(Tokenizer::new(Rules::ALL)),
    );
}

#[test]
fn a_block_with_more_tokens_than_the_tables_expect_matches_the_oracle() {
    let id = |index: u64| format!("{:x}-{index} ", index.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let text: String = (0..9000).map(id).collect();
    assert_matches_oracle(text.as_bytes(), &mut DistinctTokens::new(Tokenizer::new(Rules::ALL)));
}

#[test]
fn each_rule_gives_its_documented_tokens() {
    let tokens = |rule: Rule, text: &str| {
        let mut tokens = Vec::new();
        Tokenizer::new(rule.into()).for_each_token(text.as_bytes(), |token| tokens.push(token.bytes()));
        String::from_utf8(tokens.join(&b'|')).unwrap()
    };
    let line = "Get www.Example.com -> 日本語";
    assert_eq!(tokens(Rule::Words, line), "Get|www|Example|com");
    assert_eq!(tokens(Rule::Separators, line), " |.|.| -> ");
    assert_eq!(tokens(Rule::NonAscii, line), "日本語");
    assert_eq!(tokens(Rule::JoinedPairs, line), "www.Example|Example.com");
    assert_eq!(tokens(Rule::DottedTriples, line), "www.Example.com");
    assert_eq!(tokens(Rule::WordGrams, line), "Get|www|Exa|xam|amp|mpl|ple|com");
    assert_eq!(tokens(Rule::SeparatorGrams, "a->\r\n"), "-|>|\r|->|>\r|->\r");
    assert_eq!(tokens(Rule::NonAsciiGrams, "é"), "é");
    assert_eq!(tokens(Rule::StridedGrams, "0123456789ab 0123456789abcdefghi"), "6789ab|defghi");
    let pairs = "10.0.200.7 at 12:30:45.678 on 03-05, pod-4711 to v2.x";
    assert_eq!(tokens(Rule::SelectivePairs, pairs), "10.0|0.200|200.7|03-05|v2.x");
    assert_eq!(tokens(Rule::HexGrams, "0123456 0123456789abcdefghi"), "23456|56789|89abc|bcdef");
    assert_eq!(tokens(Rule::NonHexGrams, "0123456789abcdefghi"), "defghi");
    assert_eq!(tokens(Rule::LetterGrams, "Get utf8Error"), "Erro|rror");
}

#[test]
fn rules_have_a_stable_stored_form() {
    assert_eq!(Rules::default().bits(), 0xff);
    assert_eq!(Rules::default().with(Rule::StridedGrams), Rule::ALL.iter().copied().collect());
    assert_eq!(Rules::ALL.without(Rule::Separators).bits(), 0x1fd);
    assert_eq!(Rules::from_bits(0x2000), None);
    assert_eq!(Vec::from_iter(Rules::LEAN.iter().map(Rule::number)), [1, 2, 3, 5, 6, 7, 8, 10, 11, 12, 13]);
}

/// Stored indexes depend on these. There is one for each branch of the algorithm.
#[test]
fn fingerprints_are_pinned() {
    let text = b"0123456789abcdefghijklmnopqrstuvwxyz".repeat(3);
    let vectors = [
        (0, 0x42bc_986d_c5ee_c4d3),
        (1, 0x4e27_79cb_e47e_ce5f),
        (3, 0x161e_89ff_c3b8_573b),
        (4, 0x8244_0860_5774_63ee),
        (8, 0x300c_ba28_be13_ba06),
        (16, 0x461e_bd6f_5b59_dfa7),
        (17, 0x7603_b705_3e7d_bc5a),
        (48, 0xbb0e_75f2_931f_53cb),
        (49, 0x658c_bdca_e49e_3f7f),
        (100, 0x98a7_f360_5eb6_7e6f),
    ];
    for (len, expected) in vectors {
        assert_eq!(fingerprint(&text[..len]), expected, "{len} bytes");
    }
}

#[test]
fn fingerprints_equal_the_wyhash_crates() {
    let secret = [0xa076_1d64_78bd_642f, 0xe703_7ed1_a0b4_28db, 0x8ebc_6af0_9c88_c6e3, 0x5899_65cc_7537_4cc3];
    let bytes: Vec<u8> = (0..512u32).map(|index| (index * 7) as u8).collect();
    for span in (0..200).flat_map(|len| (0..256).step_by(5).map(move |start| start..start + len)) {
        let token = &bytes[span];
        assert_eq!(fingerprint(token), wyhash::final3::wyhash(token, 0, secret), "{token:?}");
    }
}

#[test]
fn folding_while_hashing_equals_folding_first() {
    let bytes: Vec<u8> = (0..512u32).map(|index| (index * 7) as u8).collect();
    for token in (0..200).flat_map(|len| (0..256).step_by(5).map(move |start| start..start + len)) {
        assert_eq!(
            folded_fingerprint(&bytes[token.clone()]),
            fingerprint(&bytes[token].to_ascii_lowercase())
        );
    }
}

#[cfg(feature = "rayon")]
#[test]
fn many_texts_at_once_give_what_each_gives_alone() {
    let (mut random, tokenizer) = (Gen::from_size_and_seed(100, 9), Tokenizer::new(Rules::ALL));
    let texts: Vec<Vec<u8>> = (0..60).map(|index| common::text(&mut random, index % 20 * 150)).collect();
    let alone: Vec<Vec<u64>> =
        texts.iter().map(|text| DistinctTokens::new(tokenizer).of(text).to_vec()).collect();
    assert_eq!(tokenizer.par_distinct(&texts), alone);
}
