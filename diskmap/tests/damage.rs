//! Damage gives an error or every page, and never a shorter list.

use diskmap::{BareMap, DiskMap, DiskMapBuilder, Error, Pages};
use quickcheck::{Gen, QuickCheck};

/// Five buckets, of which the last is empty.
fn pairs() -> impl Iterator<Item = (u32, u32)> {
    (0..90).filter(|hash| hash % 5 != 4).flat_map(|hash| (0..=hash % 3).map(move |page| (hash, hash + page)))
}

fn intact() -> Vec<u8> {
    DiskMapBuilder::from_iter(pairs()).finish().unwrap()
}

fn assert_hides_nothing(damaged: &[u8], intact: &[u8]) {
    let Ok(map) = DiskMap::open(damaged) else { return };
    assert_eq!(map.verify().is_ok(), damaged == intact);
    let truth = DiskMap::open(intact).unwrap();
    for hash in 0..95 {
        if let (Pages::Only(found), Pages::Only(expected)) = (map.get(hash), truth.get(hash)) {
            assert!(found.eq(expected), "hash {hash}");
        }
    }
}

#[test]
fn no_flipped_bit_hides_a_page() {
    let intact = intact();
    for bit in 0..8 * intact.len() {
        let mut damaged = intact.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        assert_hides_nothing(&damaged, &intact);
    }
}

#[test]
fn no_overwritten_stretch_hides_a_page() {
    let intact = intact();
    for start in (0..intact.len()).step_by(4) {
        for len in [4, 8, 64, intact.len()] {
            let end = intact.len().min(start + len);
            let mut damaged = intact.clone();
            damaged.copy_within(start + 4..end, start);
            assert_hides_nothing(&damaged, &intact);
            for fill in [0, 0xff] {
                damaged[start..end].fill(fill);
                assert_hides_nothing(&damaged, &intact);
            }
        }
    }
}

#[test]
fn damage_spares_the_other_buckets() {
    let mut bytes = intact();
    bytes[60] ^= 1;
    let map = DiskMap::open(bytes).unwrap();
    assert_eq!(map.verify(), Err(Error::DamagedBucket(0)));
    assert!((0..90).all(|hash| map.get(hash).is_every() == (hash % 5 == 0)));
}

#[test]
fn errors_name_their_cause() {
    let mut bytes = intact();
    let len = bytes.len() as u64;
    assert!((0..bytes.len()).all(|cut| DiskMap::open(&bytes[..cut]).is_err()));
    assert_eq!(DiskMap::open([0; 64]).unwrap_err(), Error::NotADiskMap);
    assert_eq!(BareMap::open(&[0; 64]).unwrap_err(), Error::BadFirstOffset(0));
    assert_eq!(BareMap::open(&[]).unwrap_err(), Error::WrongLength { expected: 4, found: 0 });
    bytes.push(0);
    assert_eq!(DiskMap::open(&bytes).unwrap_err(), Error::WrongLength { expected: len, found: len + 1 });
    bytes[4] = 2;
    assert_eq!(DiskMap::open(&bytes).unwrap_err(), Error::UnsupportedVersion(2));
}

#[test]
fn a_changed_body_that_verifies_answers_every_lookup() {
    fn property(changes: Vec<(usize, u16)>) {
        let mut bytes = DiskMapBuilder::from_iter(pairs()).finish_bare().unwrap();
        let words = bytes.as_chunks_mut::<4>().0;
        for (at, value) in changes {
            words[at % words.len()] = u32::from(value % 1300).to_le_bytes();
        }
        let Ok(map) = BareMap::open(&bytes) else { return };
        let malformed = (0..95).filter(|&hash| map.get(hash).is_every()).count()
            + map.entries().filter(Result::is_err).count();
        assert!(malformed == 0 || map.verify().is_err());
    }
    QuickCheck::new().rng(Gen::from_size_and_seed(6, 2)).tests(5000).quickcheck(property as fn(_));
}

#[test]
fn a_hash_listed_twice_fails_to_verify() {
    // One bucket: its offset, three value offsets, three hashes and their pages.
    let body = |hashes: [u32; 3]| -> Vec<u8> {
        [&[4, 28, 32, 36][..], &hashes, &[1, 2, 3]].concat().into_iter().flat_map(u32::to_le_bytes).collect()
    };
    assert_eq!(BareMap::open(&body([9, 5, 7])).unwrap().verify(), Ok(()));
    assert_eq!(BareMap::open(&body([9, 5, 9])).unwrap().verify(), Err(Error::DamagedBucket(0)));
}
