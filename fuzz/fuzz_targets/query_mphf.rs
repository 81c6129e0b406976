//! Builds a function of any keys and checks it, then opens and queries damaged and raw bytes.

#![no_main]

#[path = "../../mphf/tests/exercise/mod.rs"]
mod exercise;

use std::collections::HashSet;

use exercise::exercise;
use libfuzzer_sys::arbitrary::{self, Arbitrary};
use libfuzzer_sys::fuzz_target;
use mphf::{Builder, Error};

#[derive(Arbitrary, Debug)]
struct Input<'a> {
    gamma: u8,
    seed: u32,
    signature_bits: u8,
    signed: bool,
    /// Offsets, and what to XOR there.
    damage: Vec<(u16, u8)>,
    /// The first key, the step and the length of progressions of keys.
    progressions: Vec<(u64, u64, u8)>,
    raw: &'a [u8],
}

fuzz_target!(|input: Input<'_>| {
    let progression = |&(first, step, len): &(u64, u64, u8)| {
        (0..len).map(move |index| step.wrapping_mul(index.into()).wrapping_add(first))
    };
    let keys: Vec<u64> = input.progressions.iter().take(16).flat_map(progression).collect();
    let tags: &[u8] = if input.signed { &[0xb2, 0xb3] } else { &[0xb3] };
    exercise(&[tags, input.raw].concat(), &keys);

    let builder = Builder::new().gamma(1.0 + f64::from(input.gamma) / 17.0).seed(input.seed);
    let function = match builder.build_signed(&keys, u32::from(input.signature_bits % 33)) {
        Ok(function) => function,
        Err(Error::DuplicateKey { first, second }) => {
            return assert!(first < second && keys[first] == keys[second]);
        }
        Err(error) => panic!("{error}"),
    };
    function.verify().unwrap();
    let slots: HashSet<usize> = keys.iter().filter_map(|key| function.get(key)).collect();
    assert_eq!(slots.len(), keys.len());

    let sound = if input.signed { function.as_bytes() } else { function.as_mphf().as_bytes() };
    assert!(exercise(sound, &keys));
    let mut bytes = [sound, input.raw].concat();
    for (at, flips) in input.damage {
        let at = usize::from(at) % bytes.len();
        bytes[at] ^= flips;
    }
    exercise(&bytes, &keys);
});
