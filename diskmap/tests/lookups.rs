//! Lookups against a map of sets, the published example, and the stored format.

use std::collections::{BTreeMap, BTreeSet};

use diskmap::{BareMap, DiskMap, DiskMapBuilder, Pages};
use quickcheck::{Gen, QuickCheck};

fn listed(pages: Pages<'_>) -> Vec<u32> {
    match pages {
        Pages::Only(pages) => pages.collect(),
        Pages::Every => panic!("an intact map answered with every page"),
    }
}

fn build(pairs: impl IntoIterator<Item = (u32, u32)>) -> Vec<u8> {
    DiskMapBuilder::from_iter(pairs).finish().unwrap()
}

fn assert_matches_oracle(pairs: &[(u32, u32)], bucket_size: usize) {
    let mut oracle: BTreeMap<u32, BTreeSet<u32>> = BTreeMap::new();
    for &(hash, page) in pairs {
        oracle.entry(hash).or_default().insert(page);
    }
    let [bytes, reordered] = [pairs.to_vec(), pairs.iter().rev().chain(pairs).copied().collect()]
        .map(|pairs| DiskMapBuilder::from_iter(pairs).with_bucket_size(bucket_size).finish().unwrap());
    assert_eq!(bytes, reordered);

    let unaligned = [&[0], &bytes[..]].concat();
    let map = DiskMap::open(&unaligned[1..]).unwrap();
    map.verify().unwrap();
    // Page numbers lie right after the hashes, and must not be taken for them.
    for hash in pairs.iter().flat_map(|&(hash, page)| [hash, hash ^ 1, page]).chain([0, u32::MAX]) {
        let expected: Vec<u32> = oracle.get(&hash).into_iter().flatten().copied().collect();
        assert_eq!(listed(map.get(hash)), expected);
        assert_eq!(listed(map.bare().get(hash)), expected);
        assert_eq!(map.get(hash).is_empty(), expected.is_empty());
        assert_eq!(map.get(hash).may_include(5), expected.contains(&5));
    }
    let entries = map.bare().entries().map(Result::unwrap).map(|(hash, pages)| (hash, pages.rev().collect()));
    assert_eq!(entries.collect::<BTreeMap<_, _>>(), oracle);
}

#[test]
fn random_pairs_match_the_oracle() {
    fn property(wide: Vec<(u32, u32)>, narrow: Vec<(u8, u8)>, bucket_size: u8) {
        let narrow = narrow.into_iter().map(|(hash, page)| (hash.into(), page.into()));
        assert_matches_oracle(
            &wide.into_iter().chain(narrow).collect::<Vec<_>>(),
            usize::from(bucket_size % 50),
        );
    }
    QuickCheck::new().rng(Gen::from_size_and_seed(400, 1)).quickcheck(property as fn(_, _, _));
}

#[test]
fn regular_hashes_of_every_small_count_match_the_oracle() {
    // Multiples of 210 all fall into one bucket, and leave the others empty.
    for step in [1, 100, 210, 1 << 24] {
        for count in 0..130 {
            assert_matches_oracle(&(0..count).map(|key| (key * step, key % 7)).collect::<Vec<_>>(), 16);
        }
    }
}

#[test]
fn the_published_example_is_read_and_rebuilt() {
    let bytes = [4u32, 20, 28, 1, 2, 1, 2, 1].map(u32::to_le_bytes).concat();
    let map = BareMap::open(&bytes).unwrap();
    assert_eq!([1, 2, 3].map(|hash| listed(map.get(hash))), [vec![1, 2], vec![1], vec![]]);

    let builder = DiskMapBuilder::from_iter([(2, 1), (1, 2), (1, 1)]);
    assert_eq!(builder.clone().finish_bare().unwrap(), bytes);
    assert_eq!(builder.finish().unwrap()[12..44], bytes);
}

#[test]
fn a_hundred_thousand_hashes_of_ten_pages_fit_the_published_size() {
    let pairs = (0..100_000u32).flat_map(|key| (0..10).map(move |page| (key * 40_503, page)));
    assert_eq!(build(pairs).len(), 4_849_988);
}

#[test]
fn the_golden_file_is_read_and_rebuilt() {
    let golden = include_bytes!("golden/v1.diskmap");
    let hash = |key: u32| key.wrapping_mul(0x9e37_79b9);
    let pages = |key: u32| (0..=key % 3).map(move |page| key + 1000 * page);
    let map = DiskMap::open(golden).unwrap();
    map.verify().unwrap();
    for key in 0..40 {
        assert_eq!(listed(map.get(hash(key))), pages(key).collect::<Vec<_>>());
    }
    assert_eq!(build((0..40).flat_map(|key| pages(key).map(move |page| (hash(key), page)))), golden);
}
