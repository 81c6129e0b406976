//! `postings-dedup` beside `HashMap<u64, Vec<u32>>`, on the corpus's (token, block) pairs.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, Hasher, RandomState};
use std::hint::black_box;

use postings_dedup::PostingsMap;
use tokenizer::{DistinctTokens, Rules, Tokenizer};

use crate::{Corpus, Row, SplitMix64, race};

/// The distinct fingerprints of each block, under the eight rules.
pub struct Pairs(Vec<Vec<u64>>);

/// Uses a fingerprint as its own hash: the best case for a `HashMap`.
pub type Unhashed = BuildHasherDefault<KeyAsHash>;

/// The hasher of [`Unhashed`].
#[derive(Default)]
pub struct KeyAsHash(u64);

impl Hasher for KeyAsHash {
    fn write(&mut self, _: &[u8]) {
        unreachable!("the keys are u64");
    }

    fn write_u64(&mut self, key: u64) {
        self.0 = key;
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

impl Pairs {
    /// Tokenizes the corpus.
    pub fn of(corpus: &Corpus) -> Self {
        let mut distinct = DistinctTokens::new(Tokenizer::new(Rules::default()));
        Self(corpus.blocks().into_iter().map(|block| distinct.of(block).to_vec()).collect())
    }

    /// The number of pairs.
    pub fn count(&self) -> usize {
        self.0.iter().map(Vec::len).sum()
    }

    fn iter(&self) -> impl Iterator<Item = (u64, u32)> {
        self.0.iter().zip(0..).flat_map(|(tokens, block)| tokens.iter().map(move |&token| (token, block)))
    }

    /// Inserts a block at a time.
    pub fn insert_batches(&self) -> PostingsMap {
        let mut map = PostingsMap::new();
        self.0.iter().zip(0..).for_each(|(tokens, block)| map.insert_all(tokens, block));
        map
    }

    /// Inserts a pair at a time.
    pub fn insert_singly(&self) -> PostingsMap {
        let mut map = PostingsMap::new();
        self.iter().for_each(|(token, block)| _ = map.insert(token, block));
        map
    }

    /// Pushes each pair into a `HashMap`.
    pub fn insert_into_hash_map<S: BuildHasher + Default>(&self) -> HashMap<u64, Vec<u32>, S> {
        let mut map = HashMap::<u64, Vec<u32>, S>::default();
        self.iter().for_each(|(token, block)| map.entry(token).or_default().push(block));
        map
    }
}

/// The rows of the report.
pub fn rows(corpus: &Corpus) -> Vec<Row> {
    const PEER: &str = "`HashMap<u64, Vec<u32>>`";
    const UNHASHED: &str = "the same, keys not hashed";
    let pairs = Pairs::of(corpus);
    // The maps are kept until the race ends, so that no one is timed freeing memory.
    let (mut batched, mut single, mut standard, mut unhashed) = (vec![], vec![], vec![], vec![]);
    let [batches, singly, default_hash, no_hash] = race(
        3,
        [
            &mut || batched.push(pairs.insert_batches()),
            &mut || single.push(pairs.insert_singly()),
            &mut || standard.push(pairs.insert_into_hash_map::<RandomState>()),
            &mut || unhashed.push(pairs.insert_into_hash_map::<Unhashed>()),
        ],
    )
    .map(|seconds| seconds * 1e9 / pairs.count() as f64);

    let (ours, theirs) = (&batched[0], &standard[0]);
    assert!(theirs.iter().all(|(&token, list)| ours.get(token).is_some_and(|found| found.to_vec() == *list)));
    // A table is at most 7/8 full, and has a control byte for each entry.
    let table_bytes = theirs.capacity() / 7 * 8 * (size_of::<(u64, Vec<u32>)>() + 1);
    let their_bytes = table_bytes + theirs.values().map(|list| list.capacity() * 4).sum::<usize>();

    let (tokens, mut random): (Vec<u64>, _) = (theirs.keys().copied().collect(), SplitMix64(1));
    let queries: Vec<u64> =
        (0..500_000).map(|_| tokens[random.below(tokens.len() as u64) as usize]).collect();
    let [get, their_get] = race(
        3,
        [
            &mut || queries.iter().for_each(|&token| _ = black_box(ours.get(token).map(|list| list.len()))),
            &mut || queries.iter().for_each(|token| _ = black_box(unhashed[0].get(token).map(Vec::len))),
        ],
    )
    .map(|seconds| seconds * 1e9 / queries.len() as f64);

    let memory = format!("Memory, {} pairs of {} tokens", pairs.count(), ours.len());
    vec![
        Row::lower(memory, "MB", ours.memory_bytes() as f64 / 1e6, PEER, their_bytes as f64 / 1e6),
        Row::lower("Insert, a block at a time", "ns/pair", batches, PEER, default_hash),
        Row::lower("Insert, a block at a time", "ns/pair", batches, UNHASHED, no_hash),
        Row::lower("Insert, a pair at a time", "ns/pair", singly, PEER, default_hash),
        Row::lower("Insert, a pair at a time", "ns/pair", singly, UNHASHED, no_hash),
        Row::lower("Get a present token", "ns", get, UNHASHED, their_get),
    ]
}
