//! Opens any bytes as each kind of function and queries it. Shared with the fuzz target.

use mphf::{Mphf, SignedMphf};

/// Whether the bytes opened. Nothing may panic, every slot must be in range, and a function that
/// passes `verify` must give the same slots singly and in batches.
pub fn exercise(bytes: &[u8], keys: &[u64]) -> bool {
    let check = |len: usize, sound: bool, single: Vec<Option<usize>>, batched: Vec<Option<usize>>| {
        assert!(single.iter().chain(&batched).flatten().all(|&slot| slot < len));
        assert!(batched.len() == keys.len() && (!sound || single == batched));
    };
    let plain = Mphf::open(bytes).map(|function| {
        assert_eq!(function.as_bytes().len(), function.byte_len());
        let single = keys.iter().map(|key| function.get(key)).collect();
        check(function.len(), function.verify().is_ok(), single, function.get_batch(keys).collect());
    });
    let signed = SignedMphf::open(bytes).map(|function| {
        let single = keys.iter().map(|key| function.get(key)).collect();
        check(function.len(), function.verify().is_ok(), single, function.get_batch(keys).collect());
    });
    plain.or(signed).is_ok()
}
