//! `diskmap` beside `odht`, on 100,000 hashes of 10 pages each.

use std::hint::black_box;

use diskmap::{BareMap, DiskMap, DiskMapBuilder, Pages};
use odht::{FxHashFn, HashTable, HashTableOwned};

use crate::{Corpus, Row, SplitMix64, race};

const HASHES: usize = 100_000;
const PAGES: usize = 10;
const QUERIES: usize = 200_000;
const PEER: &str = "odht";

/// `odht` needs values of one size, so it gets exactly ten pages.
struct TenPages;

impl odht::Config for TenPages {
    type Key = u32;
    type Value = [u32; PAGES];
    type EncodedKey = [u8; 4];
    type EncodedValue = [u8; 4 * PAGES];
    type H = FxHashFn;

    #[inline]
    fn encode_key(hash: &u32) -> [u8; 4] {
        hash.to_le_bytes()
    }

    #[inline]
    fn encode_value(pages: &Self::Value) -> Self::EncodedValue {
        std::array::from_fn(|at| pages[at / 4].to_le_bytes()[at % 4])
    }

    #[inline]
    fn decode_key(bytes: &[u8; 4]) -> u32 {
        u32::from_le_bytes(*bytes)
    }

    #[inline]
    fn decode_value(bytes: &Self::EncodedValue) -> Self::Value {
        std::array::from_fn(|page| u32::from_le_bytes(bytes.as_chunks().0[page]))
    }
}

/// The same entries in each format, and hashes to look up.
pub struct Workload {
    entries: Vec<(u32, [u32; PAGES])>,
    checked: Vec<u8>,
    small_buckets: Vec<u8>,
    bare: Vec<u8>,
    odht: Vec<u8>,
    /// Lists of queries, by name.
    pub queries: [(&'static str, Vec<u32>); 3],
}

impl Default for Workload {
    fn default() -> Self {
        let mut random = SplitMix64(1);
        let mut seen = std::collections::HashSet::new();
        let hashes = std::iter::repeat_with(|| random.next_u64() as u32).filter(|&hash| seen.insert(hash));
        let mut present: Vec<u32> = hashes.take(HASHES + QUERIES).collect();
        let absent = present.split_off(HASHES);
        let pages = |hash: u32| std::array::from_fn(|page| hash % 1000 + 1000 * page as u32);
        let entries: Vec<_> = present.iter().map(|&hash| (hash, pages(hash))).collect();
        let queries = [
            (
                "random present hashes",
                (0..QUERIES).map(|_| present[random.below(HASHES as u64) as usize]).collect(),
            ),
            ("random absent hashes", absent),
            ("16 hot hashes", present[..16].repeat(QUERIES / 16)),
        ];
        Self {
            checked: builder(&entries).finish().unwrap(),
            small_buckets: builder(&entries).with_bucket_size(4).finish().unwrap(),
            bare: builder(&entries).finish_bare().unwrap(),
            odht: build_odht(&entries),
            entries,
            queries,
        }
    }
}

fn builder(entries: &[(u32, [u32; PAGES])]) -> DiskMapBuilder {
    entries.iter().flat_map(|&(hash, pages)| pages.map(|page| (hash, page))).collect()
}

fn build_odht(entries: &[(u32, [u32; PAGES])]) -> Vec<u8> {
    let mut table = HashTableOwned::<TenPages>::with_capacity(entries.len(), 95);
    for (hash, pages) in entries {
        table.insert(hash, pages);
    }
    table.raw_bytes().to_vec()
}

fn total(pages: Pages<'_>) -> u64 {
    match pages {
        Pages::Only(pages) => pages.sum::<u32>().into(),
        Pages::Every => panic!("the map is intact"),
    }
}

fn look_up_checked(bytes: &[u8], hashes: &[u32]) -> u64 {
    hashes.iter().map(|&hash| total(DiskMap::open(black_box(bytes)).unwrap().get(hash))).sum()
}

/// Each method opens its map anew for every hash, looks the hash up, and adds up the pages.
impl Workload {
    /// With `DiskMap`, which checks the bucket that it reads.
    pub fn checked(&self, hashes: &[u32]) -> u64 {
        look_up_checked(&self.checked, hashes)
    }

    /// The same with four hashes to a bucket.
    pub fn small_buckets(&self, hashes: &[u32]) -> u64 {
        look_up_checked(&self.small_buckets, hashes)
    }

    /// With `BareMap`, which like `odht` has no checksums.
    pub fn bare(&self, hashes: &[u32]) -> u64 {
        hashes.iter().map(|&hash| total(BareMap::open(black_box(&self.bare)).unwrap().get(hash))).sum()
    }

    /// With `odht`.
    pub fn odht(&self, hashes: &[u32]) -> u64 {
        let get =
            |hash| HashTable::<TenPages, _>::from_raw_bytes(black_box(&self.odht[..])).unwrap().get(hash);
        hashes.iter().filter_map(get).map(|pages| u64::from(pages.iter().sum::<u32>())).sum()
    }
}

/// The rows of the report.
pub fn rows(_corpus: &Corpus) -> Vec<Row> {
    let work = Workload::default();
    let sizes = [&work.checked, &work.odht, &work.small_buckets].map(|bytes| bytes.len() as f64);
    let [ours, theirs] = race(
        5,
        [&mut || drop(black_box(builder(&work.entries).finish())), &mut || {
            drop(black_box(build_odht(&work.entries)))
        }],
    );
    let mut rows = vec![
        Row::lower("Size, 100 k hashes of 10 pages", "bytes", sizes[0], PEER, sizes[1]),
        Row::lower("Size, the same in buckets of 4", "bytes", sizes[2], PEER, sizes[1]),
        Row::lower("Build, from pairs against from whole lists", "ms", ours * 1e3, PEER, theirs * 1e3),
    ];
    for (name, hashes) in &work.queries {
        let (mut bare, mut checked, mut small, mut odht) = (0, 0, 0, 0);
        let times = race(
            20,
            [
                &mut || bare = work.bare(hashes),
                &mut || checked = work.checked(hashes),
                &mut || small = work.small_buckets(hashes),
                &mut || odht = work.odht(hashes),
            ],
        );
        assert_eq!([bare, checked, small], [odht; 3]);
        let [ours @ .., theirs] = times.map(|seconds| seconds * 1e9 / hashes.len() as f64);
        for (way, ours) in
            ["no checksum", "with checksum", "with checksum in buckets of 4"].into_iter().zip(ours)
        {
            rows.push(Row::lower(format!("Open and look up {name}, {way}"), "ns", ours, PEER, theirs));
        }
    }
    rows
}
