//! Seeded data, and a source that counts and fails on request.
#![allow(dead_code, reason = "each test file uses a part")]

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::ops::Range;
use std::sync::Mutex;

use copr::{Builder, Candidates, MutableSketch, Plan, Source, fingerprint};

/// A number that looks random and depends only on its two arguments.
pub fn noise(stream: u64, index: u64) -> u64 {
    fingerprint(&[stream.to_le_bytes(), index.to_le_bytes()].concat())
}

/// The postings of each fingerprint.
pub type Oracle = BTreeMap<u64, BTreeSet<u32>>;

/// The fingerprints `0..tokens`, spread as the tokens of logs are: most have one posting, some share
/// lists, some have lists of their own, and a few are nearly everywhere.
pub fn log_like(tokens: u64, postings: u32) -> Oracle {
    let list = |token: u64| {
        let (seed, len) = match noise(1, token) % 1000 {
            0..700 => (token, 1),
            700..850 => (noise(2, token) % 300, 4),
            850..997 => (token, 2 + noise(3, token) % 12),
            _ => (token, 600),
        };
        (0..len).map(|index| (noise(seed + 10, index) % u64::from(postings)) as u32).collect()
    };
    (0..tokens).map(|token| (token, list(token))).collect()
}

/// Inserts the oracle a posting at a time.
pub fn fill(builder: Builder, oracle: &Oracle) -> MutableSketch {
    let mut by_posting = BTreeMap::<u32, Vec<u64>>::new();
    for (&token, postings) in oracle {
        postings.iter().for_each(|&posting| by_posting.entry(posting).or_default().push(token));
    }
    let mut sketch = builder.build().unwrap();
    for (posting, tokens) in by_posting {
        sketch.insert_fingerprints(posting, &tokens).unwrap();
    }
    sketch
}

pub fn only(postings: &BTreeSet<u32>) -> Candidates {
    Candidates::Only(postings.iter().copied().collect())
}

/// The exact answer to `plan`, one posting at a time.
pub fn answer(oracle: &Oracle, plan: &Plan) -> Candidates {
    if plan.is_satisfied_by(|_| false) {
        return Candidates::All;
    }
    let mut postings: BTreeSet<u32> =
        plan.tokens().filter_map(|token| oracle.get(&token)).flatten().copied().collect();
    postings.retain(|posting| {
        plan.is_satisfied_by(|token| oracle.get(&token).is_some_and(|has| has.contains(posting)))
    });
    only(&postings)
}

/// Bytes behind requests, as in an object store.
#[derive(Default)]
pub struct Remote {
    pub bytes: Vec<u8>,
    pub reads: Mutex<Vec<Range<u64>>>,
    pub fault: Mutex<Option<Fault>>,
}

#[derive(Clone, Copy)]
pub enum Fault {
    Timeout,
    ShortRead,
    FlippedBit,
}

impl Remote {
    pub fn new(bytes: Vec<u8>) -> Self {
        Self { bytes, ..Self::default() }
    }

    /// The reads since the last call.
    pub fn take_reads(&self) -> Vec<Range<u64>> {
        std::mem::take(&mut self.reads.lock().unwrap())
    }
}

impl Source for Remote {
    fn size(&self) -> u64 {
        self.bytes.len() as u64
    }

    fn read(&self, range: Range<u64>) -> io::Result<Cow<'_, [u8]>> {
        assert!(range.start < range.end, "an object store refuses an empty range");
        self.reads.lock().unwrap().push(range.clone());
        let mut bytes = self.bytes[range.start as usize..range.end as usize].to_vec();
        match *self.fault.lock().unwrap() {
            Some(Fault::Timeout) => return Err(io::ErrorKind::TimedOut.into()),
            Some(Fault::ShortRead) => _ = bytes.pop(),
            Some(Fault::FlippedBit) => bytes[0] ^= 1,
            None => {}
        }
        Ok(Cow::Owned(bytes))
    }
}
