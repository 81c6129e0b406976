//! Any bytes open and answer or fail cleanly, and a filter of any shape reports its keys.
#![no_main]

use bloomrf::{BloomRf, BloomRfView, Config, Error};
use libfuzzer_sys::arbitrary::{self, Arbitrary};
use libfuzzer_sys::fuzz_target;

const MAX_BYTES: u64 = 1 << 16;

#[derive(Arbitrary, Debug)]
struct Input<'data> {
    /// The count of keys, the bits for each, the longest range and the span.
    advice: (u8, u8, u64, u64),
    /// A key, and how far a range reaches below and above it.
    keys: Vec<(u64, u64, u64)>,
    fill: u8,
    after_magic: &'data [u8],
}

/// Gives any header the magic number, the length that it asks for and a true checksum.
fn completed(after_magic: &[u8], fill: u8) -> Option<Vec<u8>> {
    let mut bytes = [b"RF\x01", after_magic].concat();
    if let Err(Error::WrongLength { expected: expected @ ..MAX_BYTES, .. }) = BloomRfView::open(&bytes) {
        bytes.resize(expected as usize, fill);
    }
    let (covered, checksum) = bytes.split_last_chunk_mut()?;
    *checksum = crc32fast::hash(covered).to_le_bytes();
    Some(bytes)
}

fn insert_and_find(filter: BloomRf, keys: &[(u64, u64, u64)]) {
    for &(key, below, above) in keys.iter().take(20) {
        std::hint::black_box(filter.may_contain_range(below..=above));
        filter.insert(key);
    }
    let view = BloomRfView::open(filter.to_bytes()).unwrap();
    view.verify().unwrap();
    for &(key, below, above) in keys.iter().take(20) {
        assert!(view.may_contain(key));
        assert!(view.may_contain_range(key.saturating_sub(below)..=key.saturating_add(above)));
    }
}

fuzz_target!(|input: Input<'_>| {
    let (count, bits_per_key, max_range, span) = input.advice;
    let config = Config::advise_within(count.into(), f64::from(bits_per_key) + 0.5, max_range, span).unwrap();
    insert_and_find(BloomRf::new(config), &input.keys);

    if let Some(Ok(view)) = completed(input.after_magic, input.fill).map(BloomRfView::open) {
        view.verify().unwrap();
        assert!((0.0..=1.0).contains(&view.config().false_positive_rate_within(
            count.into(),
            max_range,
            span
        )));
        insert_and_find(view.to_filter(), &input.keys);
    }
});
