//! `bloomrf` beside `grafite` and beside its paper: 2.06 M uniform keys at 22 bits each, and empty ranges.

use std::hint::black_box;
use std::ops::RangeInclusive;

use bloomrf::{BloomRf, BloomRfView, Config};
use grafite::{PairwiseIndependentHasher, RangeFilter};

use crate::{Corpus, Row, SplitMix64, race};

const KEYS: usize = 2_060_000;
const BITS_PER_KEY: u8 = 22;
const QUERIES: usize = 200_000;
const PEER: &str = "grafite";
/// Range lengths, and the paper's false-positive rate for each.
const PUBLISHED: [(u64, f64); 5] =
    [(16, 0.00062), (100, 0.001), (100_000, 0.009), (10_000_000, 0.0105), (10_000_000_000, 0.0177)];

/// Keys, in the order of insertion and sorted.
pub struct Workload {
    keys: Vec<u64>,
    sorted: Vec<u64>,
}

impl Default for Workload {
    fn default() -> Self {
        let mut random = SplitMix64(1);
        let keys: Vec<u64> = (0..KEYS).map(|_| random.next_u64()).collect();
        let mut sorted = keys.clone();
        sorted.sort_unstable();
        Self { keys, sorted }
    }
}

impl Workload {
    /// The stored filter advised for `max_range`.
    pub fn ours(&self, max_range: u64) -> BloomRfView<Vec<u8>> {
        let mut filter = BloomRf::new(Config::advise(KEYS as u64, BITS_PER_KEY.into(), max_range).unwrap());
        filter.extend(self.keys.iter().copied());
        BloomRfView::open(filter.to_bytes()).unwrap()
    }

    /// Grafite's structure depends on the bits a key alone, and not on the longest range.
    pub fn grafite(&self) -> RangeFilter {
        let hasher = PairwiseIndependentHasher::new_with_space_budget(KEYS, BITS_PER_KEY, 1024).unwrap();
        RangeFilter::new(self.keys.iter().copied(), hasher)
    }

    /// Empty ranges of `len` values. They start anywhere, or at most `distance` after a key.
    pub fn empty_ranges(&self, len: u64, distance: Option<u64>) -> Vec<RangeInclusive<u64>> {
        let mut random = SplitMix64(len + 1);
        let starts = std::iter::repeat_with(|| match distance {
            Some(distance) => {
                self.keys[random.below(KEYS as u64) as usize].wrapping_add(1 + random.below(distance))
            }
            None => random.next_u64(),
        });
        let is_empty = |range: &RangeInclusive<u64>| {
            self.sorted
                .get(self.sorted.partition_point(|key| key < range.start()))
                .is_none_or(|key| key > range.end())
        };
        starts
            .filter_map(|low| Some(low..=low.checked_add(len - 1)?))
            .filter(is_empty)
            .take(QUERIES)
            .collect()
    }
}

/// The share of `ranges` that `filter` reports.
pub fn reported(ranges: &[RangeInclusive<u64>], filter: impl Fn(RangeInclusive<u64>) -> bool) -> f64 {
    ranges.iter().filter(|&range| filter(range.clone())).count() as f64 / ranges.len() as f64
}

/// The rows of the report.
pub fn rows(_corpus: &Corpus) -> Vec<Row> {
    let work = Workload::default();
    let (mut short, mut grafite) = (None, None);
    let builds = race(2, [&mut || short = Some(work.ours(1024)), &mut || grafite = Some(work.grafite())]);
    let (short, long, grafite) = (short.unwrap(), work.ours(10_000_000_000), grafite.unwrap());
    let [ours, theirs] = builds.map(|seconds| seconds * 1e9 / KEYS as f64);
    let mut rows = vec![Row::lower("Build", "ns/key", ours, PEER, theirs)];

    for (len, published) in PUBLISHED {
        let rate = reported(&work.empty_ranges(len, None), |range| long.may_contain_range(range));
        let what = format!("False positives, one filter advised for 10^10, ranges of {len}");
        rows.push(Row::lower(what, "share", rate, "the paper", published));
    }

    let anywhere = [1, 32, 1 << 10, 1 << 20].map(|len| (len, None));
    for (len, distance) in anywhere.into_iter().chain([(1, Some(64)), (32, Some(64)), (32, Some(1 << 20))]) {
        let ranges = work.empty_ranges(len, distance);
        let filter = if len <= 1024 { &short } else { &long };
        let (mut our_rate, mut their_rate) = (0.0, 0.0);
        let mut ours = || our_rate = reported(&ranges, |range| filter.may_contain_range(range));
        let mut theirs = || their_rate = reported(&ranges, |range| grafite.query(range));
        let [ours, theirs] = race(4, [&mut ours, &mut theirs]).map(|seconds| seconds * 1e9 / QUERIES as f64);
        let place = distance.map_or("anywhere".into(), |distance| format!("within {distance} of a key"));
        rows.push(Row::lower(
            format!("False positives, ranges of {len} {place}"),
            "share",
            our_rate,
            PEER,
            their_rate,
        ));
        rows.push(Row::lower(format!("Lookup, empty ranges of {len} {place}"), "ns", ours, PEER, theirs));
    }

    let occupied: Vec<_> = work.keys[..QUERIES].iter().map(|key| key & !31..=key | 31).collect();
    let mut ours = || assert_eq!(reported(&occupied, |range| short.may_contain_range(range)), 1.0);
    let mut theirs = || _ = black_box(reported(&occupied, |range| grafite.query(range)));
    let [ours, theirs] = race(4, [&mut ours, &mut theirs]).map(|seconds| seconds * 1e9 / QUERIES as f64);
    rows.push(Row::lower("Lookup, ranges of 32 that hold a key", "ns", ours, PEER, theirs));
    rows
}
