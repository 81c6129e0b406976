//! Abridged lines against the same cut of the whole lines.

mod common;

use std::ops::Range;

use common::{LEVELS, Random, awkward_lines, encode, server_log};
use logpack::{Cells, Decoder, Options};

/// The words whose places are bits of `chosen`, each with the space after it.
fn chosen_words(line: &[u8], chosen: u64) -> Vec<Range<usize>> {
    let mut start = 0;
    let words = line.split_inclusive(|&byte| byte == b' ').map(|word| {
        start += word.len();
        start - word.len()..start
    });
    words.enumerate().filter(|(place, _)| chosen >> (place % 64) & 1 == 1).map(|(_, word)| word).collect()
}

fn lines(text: &[u8]) -> Vec<&[u8]> {
    text.split(|&byte| byte == b'\n').collect()
}

#[test]
fn each_line_is_whole_or_is_what_was_chosen() {
    let (mut random, mut decoder, mut abridged) = (Random(5), Decoder::new(), 0);
    for round in 0..90 {
        let mut text = server_log(&mut random, 600);
        if round % 3 == 0 {
            text.extend(awkward_lines(&mut random, 20));
        }
        text.truncate(text.len() - round % 2);
        let mut options = Options::default().level(random.pick(&LEVELS));
        if round % 5 == 0 {
            options = options.delimiters(b"=,");
        }
        let (chosen, mut out) = (random.word() & random.word(), Vec::new());
        let keep = |outline: &[u8], kept: &mut Vec<_>| kept.extend(chosen_words(outline, chosen));
        decoder.decode_abridged(&encode(&text, &options), &mut out, keep).unwrap();
        assert_eq!(lines(&out).len(), lines(&text).len());
        for (short, line) in lines(&out).into_iter().zip(lines(&text)).filter(|(short, line)| short != line) {
            let expected: Vec<u8> =
                chosen_words(line, chosen).into_iter().flat_map(|word| &line[word]).copied().collect();
            assert_eq!(short.escape_ascii().to_string(), expected.escape_ascii().to_string());
            abridged += 1;
        }
    }
    assert!(abridged > 20_000, "only {abridged} lines were abridged");
}

#[test]
fn ranges_that_cannot_be_followed_keep_the_whole_line() {
    let text: String = (0..1000).map(|job| format!("12:00:07,{job:03} job {}\n", job % 7)).collect();
    let block = encode(text.as_bytes(), &Options::default());
    for ranges in [[4..7, 0..3], [0..3, 8..99], [0..1, 4..7]] {
        let mut out = Vec::new();
        let keep = |outline: &[u8], kept: &mut Vec<_>| {
            assert_eq!(outline, b"0,0 job 0");
            kept.extend(ranges.clone());
        };
        Decoder::new().decode_abridged(&block, &mut out, keep).unwrap();
        assert_eq!(out, text.as_bytes());
    }
}

#[test]
fn cells_are_the_chosen_words_of_each_line_or_there_are_none() {
    let (mut random, mut decoder, mut cells, mut rows) = (Random(6), Decoder::new(), Cells::new(3), 0);
    for round in 0..90 {
        let mut text = server_log(&mut random, 600);
        if round % 3 == 0 {
            text.extend(awkward_lines(&mut random, 20));
        }
        text.truncate(text.len() - round % 2);
        let places = [0; 3].map(|_| random.word() % 12);
        let word = |line: &[u8], column: usize| chosen_words(line, 1 << places[column]).pop();
        let locate = |outline: &[u8], ranges: &mut [_]| {
            (0..3).for_each(|column| ranges[column] = word(outline, column));
            true
        };
        let block = encode(&text, &Options::default().level(random.pick(&LEVELS)));
        let is_done = decoder.decode_cells(&block, &mut cells, locate).unwrap();
        let whole = lines(text.strip_suffix(b"\n").unwrap_or(&text));
        assert_eq!(cells.rows(), if is_done { whole.len() } else { 0 });
        for (row, line) in whole.into_iter().enumerate().take(cells.rows()) {
            for (number, column) in cells.columns().iter().enumerate() {
                let expected = word(line, number).map(|word| &line[word]);
                assert_eq!(column.cell(row).text(&mut Vec::new()), expected, "round {round}");
                assert_eq!(column.values().nth(column.indexes()[row] as usize), Some(column.cell(row)));
            }
        }
        rows += cells.rows();
    }
    assert!(rows > 10_000, "only {rows} lines gave cells");
}
