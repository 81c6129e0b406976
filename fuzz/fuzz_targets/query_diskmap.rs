//! Any bytes open and answer or fail cleanly, and damage to a built map hides no page.
#![no_main]

use diskmap::{BareMap, DiskMap, DiskMapBuilder, Pages};
use libfuzzer_sys::arbitrary::{self, Arbitrary};
use libfuzzer_sys::fuzz_target;

#[derive(Arbitrary, Debug)]
struct Input<'data> {
    bucket_size: u8,
    pairs: Vec<(u16, u32)>,
    /// An offset, and the bits to flip there.
    damage: Vec<(u16, u8)>,
    body: &'data [u8],
}

/// Puts a header and true checksums around any body.
fn framed(body: &[u8]) -> Vec<u8> {
    let word =
        |index: usize| body.as_chunks().0.get(index).map_or(0, |&word| u32::from_le_bytes(word) as usize);
    let mut bytes = [b"DMAP", &1u32.to_le_bytes(), &(body.len() as u32).to_le_bytes(), body].concat();
    let buckets = word(0).min(body.len()) / 4;
    for index in 0..buckets {
        let end = if index + 1 < buckets { word(index + 1) } else { body.len() };
        let mut hasher = crc32fast::Hasher::new_with_initial(!(index as u32));
        hasher.update(body.get(word(index)..end).unwrap_or_default());
        bytes.extend(hasher.finalize().to_le_bytes());
    }
    bytes
}

fn query(bytes: &[u8]) {
    let Ok(map) = DiskMap::open(bytes) else { return };
    let intact = map.verify().is_ok();
    for hash in map.bare().entries().flatten().map(|(hash, _)| hash).chain(0..40).take(500) {
        match map.get(hash) {
            Pages::Only(pages) => assert!(pages.is_sorted() || !intact),
            Pages::Every => assert!(!intact),
        }
    }
}

fuzz_target!(|input: Input<'_>| {
    query(input.body);
    query(&framed(input.body));
    if let Ok(map) = BareMap::open(input.body) {
        assert!(!map.get(0).is_every() || map.verify().is_err());
    }

    let pairs = || input.pairs.iter().map(|&(hash, page)| (u32::from(hash), page));
    let mut bytes =
        DiskMapBuilder::from_iter(pairs()).with_bucket_size(input.bucket_size.into()).finish().unwrap();
    DiskMap::open(&bytes).unwrap().verify().unwrap();
    // A fuzzer can forge a checksum, so the promise is checked for one damaged byte.
    for (count, &(at, bits)) in input.damage.iter().enumerate() {
        let at = usize::from(at) % bytes.len();
        bytes[at] ^= bits;
        if let (0, Ok(map)) = (count, DiskMap::open(&bytes)) {
            assert!(pairs().all(|(hash, page)| map.get(hash).may_include(page)));
        }
    }
    query(&framed(&bytes[12..]));
});
