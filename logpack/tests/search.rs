//! Searching the encoded form equals decoding and then matching.

mod common;

use common::{LEVELS, Random, awkward_lines, encode, server_log};
use logpack::{Decoder, Filter, Options, Selection};

fn contains(bytes: impl AsRef<[u8]>) -> Filter {
    Filter::Contains(bytes.as_ref().to_vec())
}

fn lines_of(text: &[u8]) -> Vec<&[u8]> {
    text.split_inclusive(|&byte| byte == b'\n').collect()
}

/// Checks an answer against the plain definition, and returns its line numbers if it has any.
fn search(decoder: &mut Decoder, block: &[u8], lines: &[&[u8]], filter: &Filter) -> Option<Vec<u32>> {
    let (mut text, mut numbers) = (b"kept".to_vec(), vec![7]);
    let selection = decoder.decode_matching(block, filter, &mut text, &mut numbers).unwrap();
    assert_eq!((&text[..4], numbers.remove(0)), (&b"kept"[..], 7));
    if selection == Selection::Whole {
        assert!(text[4..] == lines.concat() && numbers.is_empty());
        return None;
    }
    assert!(numbers.is_sorted_by(|first, second| first < second));
    assert!(text[4..] == numbers.iter().map(|&number| lines[number as usize]).collect::<Vec<_>>().concat());
    for (number, line) in (0..).zip(lines).filter(|(number, _)| numbers.binary_search(number).is_err()) {
        assert!(!filter.matches(line), "{filter:?} misses line {number}: {}", line.escape_ascii());
    }
    Some(numbers)
}

/// Mostly stretches of the text, at times with other case or one byte changed.
fn some_filter(random: &mut Random, text: &[u8], depth: usize) -> Filter {
    let children =
        |random: &mut Random| (0..random.below(4)).map(|_| some_filter(random, text, depth + 1)).collect();
    match random.below(if depth < 2 { 12 } else { 10 }) {
        10 => Filter::And(children(random)),
        11 => Filter::Or(children(random)),
        variant => {
            let (start, most) = (random.below(text.len()), random.pick(&[3, 6, 12, 24, 80]));
            let mut bytes = text[start..text.len().min(start + 1 + random.below(most))].to_vec();
            match variant {
                0 => bytes.make_ascii_uppercase(),
                1 => bytes[0] = random.pick(b"019a-.: "),
                _ => {}
            }
            Filter::Contains(bytes)
        }
    }
}

#[test]
fn no_matching_line_is_missed() {
    let (mut random, mut decoder, mut selective) = (Random(1), Decoder::new(), 0);
    for round in 0..240 {
        let text =
            if round % 6 == 0 { server_log(&mut random, 200) } else { awkward_lines(&mut random, 100) };
        let options = match random.below(6) {
            0 => Options::default().delimiters(b" ="),
            #[cfg(feature = "patterns")]
            1 => Options::default().variable_pattern(r"[ef]|\d:|r.r"),
            _ => Options::default().level(random.pick(&LEVELS)),
        };
        let (block, lines) = (encode(&text, &options), lines_of(&text));
        for _ in 0..60 {
            let filter = some_filter(&mut random, &text, 0);
            selective += usize::from(search(&mut decoder, &block, &lines, &filter).is_some());
        }
    }
    assert!(selective > 240 * 60 / 3, "only {selective} searches used the encoded form");
}

#[test]
fn a_rare_needle_selects_only_its_lines() {
    let text = server_log(&mut Random(2), 3000);
    let (block, lines) = (encode(&text, &Options::default()), lines_of(&text));
    let after = |label: &str, len: usize| {
        let at = text.windows(label.len()).rposition(|window| window == label.as_bytes()).unwrap();
        text[at..at + label.len() + len].to_vec()
    };
    let trace = after("trace=", 16);
    let filters = [
        contains(&trace),
        contains(&trace[8..20]),
        contains(&after("ts=", 13)[3..]),
        contains(after(" at 0x", 8)),
        contains(&after("1T", 12)[2..]),
        contains("DRIFT=-20 on"),
        contains("absent"),
        Filter::And(vec![contains("warn"), Filter::Any, contains("node11b")]),
        Filter::Or(vec![contains("from 10.3.0.21:"), contains("closed")]),
        Filter::Or(Vec::new()),
    ];
    for filter in filters {
        let expected: Vec<u32> =
            (0..lines.len() as u32).filter(|&line| filter.matches(lines[line as usize])).collect();
        assert_eq!(search(&mut Decoder::new(), &block, &lines, &filter), Some(expected), "{filter:?}");
    }
}

#[test]
fn a_filter_that_cannot_pay_gives_the_whole_text() {
    let text = server_log(&mut Random(3), 500);
    let (block, lines) = (encode(&text, &Options::default()), lines_of(&text));
    let huge = Filter::Or((0..1000).map(|number| contains(format!("word{number}"))).collect());
    let deep = (0..500).fold(contains("absent"), |inner, _| Filter::And(vec![inner]));
    for filter in
        [Filter::Any, Filter::And(Vec::new()), contains(""), contains("\n"), contains("ts="), huge, deep]
    {
        assert_eq!(search(&mut Decoder::new(), &block, &lines, &filter), None);
    }
}

#[test]
fn lines_are_numbered_across_parts_and_a_huge_line_is_not_cut() {
    let mut text = server_log(&mut Random(4), 22_000);
    text.extend(b"the end");
    let options = Options::default();
    let found = search(&mut Decoder::new(), &encode(&text, &options), &lines_of(&text), &contains("the end"));
    assert_eq!(found, Some(vec![22_000]));

    let text = [&vec![b'.'; (2 << 20) - 3][..], b"needle\n", &text[..50_000]].concat();
    assert_eq!(
        search(&mut Decoder::new(), &encode(&text, &options), &lines_of(&text), &contains("needle")),
        None
    );
}
