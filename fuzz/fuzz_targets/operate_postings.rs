//! Any sequence of operations agrees with a map of sets, under a hash as poor as the input likes.
#![no_main]

use std::collections::{BTreeMap, BTreeSet};

use libfuzzer_sys::arbitrary::{self, Arbitrary};
use postings_dedup::PostingsMap;

#[derive(Arbitrary, Debug)]
enum Operation {
    Insert { token: u8, posting: u8 },
    InsertFar { token: u8, posting: u32 },
    InsertAll { tokens: Vec<u8>, posting: u8 },
    Check,
    Clear,
}

libfuzzer_sys::fuzz_target!(|input: (u32, u32, Vec<Operation>)| {
    let (multiplier, forced_bits, operations) = input;
    let mut map = PostingsMap::with_hash(|posting: u32| posting.wrapping_mul(multiplier) | forced_bits);
    let mut oracle = BTreeMap::<u64, BTreeSet<u32>>::new();
    for operation in operations.into_iter().chain([Operation::Check]) {
        let mut add = |token: u64, posting: u32| oracle.entry(token).or_default().insert(posting);
        match operation {
            Operation::Insert { token, posting } => {
                assert_eq!(map.insert(token.into(), posting.into()), add(token.into(), posting.into()));
            }
            Operation::InsertFar { token, posting } => {
                assert_eq!(map.insert(token.into(), posting), add(token.into(), posting));
            }
            Operation::InsertAll { tokens, posting } => {
                let tokens: Vec<u64> = tokens.into_iter().map(u64::from).collect();
                map.insert_all(&tokens, posting.into());
                tokens.into_iter().for_each(|token| _ = add(token, posting.into()));
            }
            Operation::Check => {
                map.assert_invariants();
                assert_eq!(map.len(), oracle.len());
                for (&token, expected) in &oracle {
                    assert!(map.get(token).is_some_and(|found| found.iter().eq(expected.iter().copied())));
                }
            }
            Operation::Clear => {
                map.clear();
                oracle.clear();
            }
        }
    }
});
