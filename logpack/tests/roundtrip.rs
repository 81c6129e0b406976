//! Any bytes come back as they went in, in little space.

mod common;

use common::{LEVELS, Random, awkward_lines, decode, encode, server_log};
use logpack::{Decoder, Encoder, Level, Options};

fn round_trip(text: &[u8]) -> usize {
    let block = encode(text, &Options::default());
    assert!(decode(&block) == text);
    block.len()
}

#[test]
fn awkward_text_comes_back_under_any_options() {
    let mut all: Vec<_> = LEVELS.iter().map(|&level| Options::default().level(level)).collect();
    all.extend([&b""[..], b" ", b" =:.-7x\n"].map(|delimiters| Options::default().delimiters(delimiters)));
    #[cfg(feature = "patterns")]
    all.push(Options::default().variable_pattern(r"(?-u)[a-z]\d|\xff.|x*").variable_pattern("of .."));
    let mut decoder = Decoder::new();
    for (seed, options) in all.iter().enumerate() {
        let (mut random, mut encoder) = (Random(seed as u64), Encoder::new(options).unwrap());
        for round in 0..150 {
            let text = awkward_lines(&mut random, [1, 30, 200][round % 3]);
            let (mut block, mut back) = (b"kept".to_vec(), b"kept".to_vec());
            encoder.encode(&text, &mut block).unwrap();
            decoder.decode(&block[4..], &mut back).unwrap();
            assert!(back[..4] == block[..4] && back[4..] == text, "{options:?}: {}", text.escape_ascii());
        }
    }
}

#[test]
fn short_and_uniform_text_comes_back() {
    round_trip(b"");
    for byte in 0..=255 {
        round_trip(&[byte]);
        round_trip(&[byte, b'\n'].repeat(200));
    }
    for unit in [&b"\n"[..], b"\x11", b"0", b"1 ", b"1.", b"a1", b"\r\n"] {
        round_trip(&unit.repeat(300_000));
    }
}

#[test]
fn noise_grows_by_a_few_bytes_at_most() {
    let mut random = Random(1);
    let noise: Vec<u8> = (0..100_000).map(|_| random.word() as u8).collect();
    assert!(round_trip(&noise) <= noise.len() + 18);
}

#[test]
fn a_block_may_be_larger_than_a_part_and_so_may_a_line() {
    let lines = server_log(&mut Random(2), 22_000);
    assert!(lines.len() > 2 << 20);
    let huge_line = b"a long line 12 ".repeat(300_000);
    round_trip(&[&lines[..], &huge_line, b"\n", &lines[..1000]].concat());
    for len in [(2 << 20) - 1, 2 << 20, (2 << 20) + 1] {
        round_trip(&huge_line[..len]);
    }
}

#[test]
fn a_long_chain_of_copied_columns_comes_back() {
    let mut random = Random(3);
    let line = |_| {
        let value = random.word() >> 24;
        (b'a'..=b'z').chain(b'A'..=b'Z').map(|name| format!("{}={value} ", name as char)).collect::<String>()
            + "\n"
    };
    let text: String = (0..400).map(line).collect();
    assert!(round_trip(text.as_bytes()) < 400 * 5 * 4, "a value should be stored about once for each chain");
}

#[test]
fn a_block_does_not_depend_on_what_the_encoder_did_before() {
    let mut random = Random(4);
    for level in LEVELS {
        let options = Options::default().level(level);
        let mut encoder = Encoder::new(&options).unwrap();
        for count in [900, 40, 300, 5] {
            let (text, mut block) = (server_log(&mut random, count), Vec::new());
            encoder.encode(&text, &mut block).unwrap();
            assert_eq!(block, encode(&text, &options));
        }
    }
}

#[test]
fn each_level_is_smaller_than_the_one_before_and_than_zstd() {
    let text = server_log(&mut Random(5), 4000);
    let blocks = LEVELS.map(|level| encode(&text, &Options::default().level(level)));
    assert!(blocks.iter().all(|block| decode(block) == text));
    let [fast, default, archive] = blocks.map(|block| block.len());
    let zstd = zstd::bulk::compress(&text, 3).unwrap().len();
    assert!(archive < default && default < fast && fast < zstd * 2 / 3, "{archive} {default} {fast} {zstd}");
    assert_eq!(Level::default(), Level::Default);
}

#[test]
fn copies_of_one_log_cost_no_more_than_with_zstd() {
    let text = server_log(&mut Random(6), 600).repeat(8);
    assert!(round_trip(&text) <= zstd::bulk::compress(&text, 3).unwrap().len() + 18);
}
