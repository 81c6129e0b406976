//! Any text comes back, and a search of its block misses no line.

#![no_main]

#[path = "../../logpack/tests/common/mod.rs"]
mod common;

use common::{LEVELS, decode, encode, encode_together};
use libfuzzer_sys::arbitrary::{self, Arbitrary};
use libfuzzer_sys::fuzz_target;
use logpack::{Decoder, Filter, Options, Selection};

#[derive(Arbitrary, Debug)]
struct Input<'a> {
    level: u8,
    delimiters: Option<[u8; 4]>,
    /// Where the needle starts, counted from the end of the text, and its length.
    needle: (u16, u8),
    /// Whether counted lines come first, which makes templates pay where short text would stay plain.
    padded: bool,
    /// Whether the search is of a block whose templates are in a page.
    is_apart: bool,
    text: &'a [u8],
}

fuzz_target!(|input: Input<'_>| {
    let mut options = Options::default().level(LEVELS[usize::from(input.level) % LEVELS.len()]);
    if let Some(delimiters) = input.delimiters {
        options = options.delimiters(&delimiters);
    }
    let padding =
        (0..if input.padded { 200 } else { 0 }).flat_map(|line| format!("{}\n", 37 * line).into_bytes());
    let text: Vec<u8> = padding.chain(input.text.iter().copied()).collect();
    let block = encode(&text, &options);
    assert_eq!(decode(&block), text);

    let rest = &text[text.len().saturating_sub(input.needle.0.into())..];
    let filter = Filter::Contains(rest[..rest.len().min(input.needle.1.into())].to_vec());
    let (mut found, mut numbers) = (Vec::new(), Vec::new());
    let ((apart, page), mut decoder) =
        (encode_together(std::slice::from_ref(&text), &options), Decoder::new());
    decoder.load_page(&page).unwrap();
    let block = if input.is_apart { &apart[0] } else { &block };
    if decoder.decode_matching(block, &filter, &mut found, &mut numbers).unwrap() == Selection::Whole {
        assert_eq!(found, text);
        return;
    }
    let mut expected = Vec::new();
    for (number, line) in (0..).zip(text.split_inclusive(|&byte| byte == b'\n')) {
        if numbers.binary_search(&number).is_ok() {
            expected.extend_from_slice(line);
        } else {
            assert!(!filter.matches(line), "line {number} is missed");
        }
    }
    assert_eq!(found, expected);
});
