//! Blocks that share a page of templates give what blocks that stand alone give.

mod common;

use common::expand::expand;
use common::{LEVELS, Random, awkward_lines, encode_together, server_log};
use logpack::{Beside, Decoder, Encoder, Error, Filter, Literal, Options, Pool, Selection, Sifted};

const BESIDES: [Beside; 5] =
    [Beside::Anything, Beside::Anything, Beside::NoLetterOrDigit, Beside::NoWordByte, Beside::Digit];

fn with_page(page: &[u8]) -> Decoder {
    let mut decoder = Decoder::new();
    decoder.load_page(page).unwrap();
    decoder
}

fn text_of(decoder: &mut Decoder, block: &[u8]) -> Result<Vec<u8>, Error> {
    let mut text = Vec::new();
    decoder.decode(block, &mut text).map(|()| text)
}

fn lines_of(text: &[u8]) -> Vec<&[u8]> {
    text.split_inclusive(|&byte| byte == b'\n').collect()
}

/// Texts that have some templates in common.
fn some_texts(random: &mut Random) -> Vec<Vec<u8>> {
    let awkward = awkward_lines(random, 240);
    let mut texts: Vec<Vec<u8>> = lines_of(&awkward).chunks(80).map(<[_]>::concat).collect();
    texts.extend([server_log(random, 120), server_log(random, 60)]);
    texts
}

fn some_options(random: &mut Random) -> Options {
    match random.below(6) {
        0 => Options::default().delimiters(b" ="),
        #[cfg(feature = "patterns")]
        1 => Options::default().variable_pattern(r"[ef]|\d:|r.r"),
        _ => Options::default().level(random.pick(&LEVELS)).checksum(random.below(2) == 0),
    }
}

/// Mostly stretches of the text, and often whole words of it.
fn some_filter(random: &mut Random, text: &[u8], depth: usize) -> Filter {
    let children =
        |random: &mut Random| (0..random.below(4)).map(|_| some_filter(random, text, depth + 1)).collect();
    let rest = &text[random.below(text.len())..];
    let most = random.pick(&[3, 6, 12, 24, 80]);
    let mut bytes = rest[..rest.len().min(1 + random.below(most))].to_vec();
    match random.below(if depth < 2 { 12 } else { 10 }) {
        10 => return Filter::And(children(random)),
        11 => return Filter::Or(children(random)),
        0 => bytes.make_ascii_uppercase(),
        1 => bytes[0] = random.pick(b"019a-.: "),
        2 => return Filter::Contains(bytes),
        3..=5 => {
            let word = rest.split(|byte| !byte.is_ascii_alphanumeric()).nth(1).unwrap_or_default();
            return Filter::Literal(
                Literal::new(word).between(Beside::NoLetterOrDigit, Beside::NoLetterOrDigit),
            );
        }
        _ => {}
    }
    let literal = Literal::new(bytes).ignoring_case(random.below(2) == 0);
    Filter::Literal(literal.between(random.pick(&BESIDES), random.pick(&BESIDES)))
}

#[test]
fn texts_come_back_through_a_shared_page_their_own_and_a_second_pool() {
    let mut random = Random(1);
    for _ in 0..40 {
        let (texts, options) = (some_texts(&mut random), some_options(&mut random));
        let (blocks, page) = encode_together(&texts, &options);
        let (mut decoder, mut pool, mut other) = (with_page(&page), Pool::new(), Vec::new());
        for (block, text) in blocks.iter().zip(&texts).rev() {
            assert!(text_of(&mut decoder, block).unwrap() == *text);
            let counts = decoder.templates(block).unwrap().into_iter().map(|(_, lines)| lines as usize);
            assert_eq!(counts.sum::<usize>(), lines_of(text).len());
            let (mut own, mut first) = (Vec::new(), Vec::new());
            decoder.own_page(block, &mut own).unwrap();
            Encoder::new(&options).unwrap().encode_apart(text, &mut Vec::new(), &mut first).unwrap();
            assert!(own == first);
            assert!(own.is_empty() || pool.add(&own).and_then(|_| pool.add(&own)) == Ok(false));
        }
        Encoder::new(&options).unwrap().encode_page(&pool, &mut other).unwrap();
        let mut merged = Pool::new();
        assert!(merged.add(&other).unwrap() && merged.blocks() == pool.blocks());
        decoder.load_page(&other).unwrap();
        assert!(
            blocks.iter().zip(&texts).all(|(block, text)| text_of(&mut decoder, block).unwrap() == *text)
        );
    }
}

#[test]
fn sifting_equals_decoding_and_then_matching() {
    let (mut random, mut decoder, mut sifted) = (Random(2), Decoder::new(), Sifted::default());
    let (mut passed, mut dropped) = (0, 0);
    for _ in 0..150 {
        let texts = some_texts(&mut random);
        let (blocks, page) = encode_together(&texts, &some_options(&mut random));
        decoder.load_page(&page).unwrap();
        for _ in 0..40 {
            let source = &texts[random.below(texts.len())];
            let needed = some_filter(&mut random, source, 0);
            let enough = match random.below(3) {
                0 => Filter::And(vec![needed.clone(), some_filter(&mut random, source, 1)]),
                _ => needed.clone(),
            };
            for (block, text) in blocks.iter().zip(&texts) {
                if decoder.sift(block, &needed, &enough, &mut sifted).unwrap() == Selection::Whole {
                    assert!(sifted.text == *text && sifted.passed.is_empty() && sifted.undecided.is_empty());
                    continue;
                }
                let lines = lines_of(text);
                assert!(
                    sifted.text
                        == sifted
                            .undecided
                            .iter()
                            .map(|&line| lines[line as usize])
                            .collect::<Vec<_>>()
                            .concat()
                );
                for (number, line) in (0..).zip(&lines) {
                    match [&sifted.passed, &sifted.undecided]
                        .map(|numbers| numbers.binary_search(&number).is_ok())
                    {
                        [true, is_undecided] => assert!(
                            enough.matches(line) && !is_undecided,
                            "{enough:?} on {}",
                            line.escape_ascii()
                        ),
                        [false, true] => {}
                        [false, false] => {
                            assert!(!needed.matches(line), "{needed:?} misses {}", line.escape_ascii())
                        }
                    }
                }
                passed += sifted.passed.len();
                dropped += lines.len() - sifted.passed.len() - sifted.undecided.len();
            }
        }
    }
    assert!(passed > 50_000 && dropped > 1_000_000, "{passed} passed, and {dropped} were dropped");
}

#[test]
fn a_word_of_the_templates_is_counted_without_a_rebuilt_line() {
    let texts = [3, 4].map(|seed| server_log(&mut Random(seed), 400));
    let (blocks, page) = encode_together(&texts, &Options::default());
    let (mut decoder, mut sifted) = (with_page(&page), Sifted::default());
    for (word, count) in [("WARN", 100), ("warn", 0), ("bytes in", 100), ("timeout", 0)] {
        let filter = Filter::Literal(Literal::new(word));
        assert_eq!(decoder.sift(&blocks[1], &filter, &filter, &mut sifted), Ok(Selection::Lines));
        assert!(sifted.passed.len().abs_diff(count) <= count / 20 && sifted.undecided.is_empty(), "{word}");
    }
}

#[test]
fn chosen_lines_are_rebuilt() {
    let mut random = Random(5);
    let texts = some_texts(&mut random);
    let (blocks, page) = encode_together(&texts, &Options::default());
    for (block, text) in blocks.iter().zip(&texts) {
        let (lines, numbers) = (lines_of(text), Vec::from_iter((0..150).filter(|_| random.below(4) == 0)));
        let (mut out, chosen) =
            (Vec::new(), numbers.iter().filter_map(|&number| lines.get(number as usize).copied()));
        let is_whole = with_page(&page).decode_lines(block, &numbers, &mut out).unwrap() == Selection::Whole;
        assert!(out == if is_whole { text.clone() } else { chosen.collect::<Vec<_>>().concat() });
    }
}

#[test]
fn a_block_without_its_page_is_refused() {
    let [(blocks, page), (_, other)] =
        [6, 7].map(|seed| encode_together(&[server_log(&mut Random(seed), 300)], &Options::default()));
    assert_eq!(text_of(&mut Decoder::new(), &blocks[0]), Err(Error::PageNotLoaded));
    assert_eq!(text_of(&mut with_page(&other), &blocks[0]), Err(Error::PageNotLoaded));
    let mut decoder = with_page(&page);
    assert!(decoder.load_page(&page[..page.len() - 1]).is_err());
    assert_eq!(text_of(&mut decoder, &blocks[0]), Err(Error::PageNotLoaded));
    assert_eq!(decoder.load_page(b"LT\x03"), Err(Error::UnsupportedVersion(3)));
    assert_eq!(Pool::new().add(&blocks[0]), Err(Error::NotABlock));
}

#[test]
fn changed_bytes_never_panic_and_a_checksum_finds_them() {
    let (mut random, mut decoder, mut sifted, mut refused) =
        (Random(8), Decoder::new(), Sifted::default(), 0);
    for round in 0..30 {
        let (text, checksum) = (server_log(&mut random, 60), round % 5 == 0);
        let (mut block, mut page) = (Vec::new(), Vec::new());
        Encoder::new(&Options::default().checksum(checksum))
            .unwrap()
            .encode_apart(&text, &mut block, &mut page)
            .unwrap();
        let sound = [if checksum { block } else { expand(&block) }, page];
        for _ in 0..400 {
            let mut both = sound.clone();
            let bytes = &mut both[random.below(2)];
            let at = random.below(bytes.len());
            bytes[at] = random.pick(&[0, b'\n', 0x11, 0xff, bytes[at] ^ 1, bytes[at] ^ 8]);
            let ([block, page], filter) = (&both, some_filter(&mut random, &text, 1));
            let decoded = decoder.load_page(page).and_then(|()| text_of(&mut decoder, block));
            assert!(!checksum || both == sound || decoded.is_err());
            refused += usize::from(decoded.is_err());
            if decoder.sift(block, &filter, &filter, &mut sifted).is_err() {
                assert_eq!(sifted, Sifted::default());
            }
            let _ = (decoder.own_page(block, &mut Vec::new()), Pool::new().add(page));
        }
    }
    assert!(refused > 30 * 400 / 4);
}
