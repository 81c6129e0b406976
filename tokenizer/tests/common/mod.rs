//! Texts that are dense in the cases where tokenizers go wrong.

use quickcheck::{Arbitrary, Gen};
use tokenizer::Rules;

const FRAGMENTS: &[&[u8]] = &[
    b"a",
    b"B",
    b"7",
    b"Zz",
    b"abc",
    b"Timeout",
    b"099",
    b"255",
    b"256",
    b"0123456",
    b"DeadBeef0042",
    b"f00dfeedface1",
    b".",
    b".",
    b".",
    b":",
    b"-",
    b"_",
    b"/",
    b"\\",
    b"@",
    b" ",
    b" ",
    b"\": \"",
    b"\n",
    b"\r\n",
    b"\0",
    b"`{[\x7f",
    b"\xff",
    b"\xc3\xa9",
    b"\xe6\x97\xa5",
];

pub fn below(random: &mut Gen, bound: usize) -> usize {
    u32::arbitrary(random) as usize % bound
}

/// About `len` bytes. A text draws on a few fragments only, so that it repeats itself and has long
/// runs and long chains of joins.
pub fn text(random: &mut Gen, len: usize) -> Vec<u8> {
    let chosen: Vec<&[u8]> = (0..=below(random, 24)).map(|_| *random.choose(FRAGMENTS).unwrap()).collect();
    let mut text = Vec::new();
    while text.len() < len {
        text.extend(*random.choose(&chosen).unwrap());
        if below(random, 2000) == 1 {
            text.push(u8::arbitrary(random));
        }
    }
    text
}

pub fn rules(random: &mut Gen) -> Rules {
    let any = Rules::from_bits(below(random, 1 << 13) as u16).unwrap();
    *random.choose(&[Rules::ALL, Rules::LEAN, any, any]).unwrap()
}
