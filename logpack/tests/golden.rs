//! Stored blocks stay readable, and the encoder's choices stay the same on every platform.

mod common;

use common::expand::expand;
use common::{Random, awkward_lines, decode, encode, server_log};
use logpack::{Level, Options};

const LINES: &[u8] = include_bytes!("golden/lines-v1.logpack");
const PLAIN: &[u8] = include_bytes!("golden/plain-v1.logpack");

fn lines() -> Vec<u8> {
    let mut random = Random(1);
    let awkward = (0..12).flat_map(|_| awkward_lines(&mut random, 12)).collect();
    [server_log(&mut Random(1), 400), awkward].concat()
}

fn plain() -> Vec<u8> {
    b"no digits, and no newline; ".repeat(9)
}

#[test]
fn stored_blocks_decode() {
    assert!(decode(LINES) == lines());
    assert_eq!(decode(PLAIN), plain());
}

/// zstd's own output may change with its version, so the sections are compared expanded.
#[test]
fn the_encoder_rebuilds_them() {
    assert!(expand(&encode(&lines(), &Options::default().level(Level::Archive))) == expand(LINES));
    assert_eq!(expand(&encode(&plain(), &Options::default())), expand(PLAIN));
}

#[test]
fn a_block_with_a_checksum_is_read_and_rebuilt() {
    // Too short for zstd, whose output may change.
    let (stored, text) = (include_bytes!("golden/checked-v2.logpack"), b"job 1 done\n");
    assert_eq!(decode(stored), text);
    assert_eq!(encode(text, &Options::default().checksum(true)), stored);
}

#[test]
fn blocks_that_share_a_page_decode() {
    let (mut decoder, mut text) = (logpack::Decoder::new(), Vec::new());
    decoder.load_page(include_bytes!("golden/shared-v1.page")).unwrap();
    for block in [&include_bytes!("golden/first-v3.logpack")[..], include_bytes!("golden/second-v3.logpack")]
    {
        decoder.decode(block, &mut text).unwrap();
    }
    assert!(text == [lines(), server_log(&mut Random(2), 200)].concat());
}
