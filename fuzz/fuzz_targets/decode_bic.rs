//! Any bytes decode to an error or to increasing lists, the same in every way of reading.
#![no_main]

use bic::{Error, Reader};

const LIMIT: usize = 1 << 16;

libfuzzer_sys::fuzz_target!(|input: (Option<u32>, u8, &[u8])| {
    let (max, start, bytes) = input;
    let mut reader = max.map_or(Reader::new(bytes), |max| Reader::with_max(bytes, max));
    reader.seek(start.into());
    for _ in 0..32 {
        let (mut streaming, mut skipping) = (reader.clone(), reader.clone());
        let (mut list, mut streamed) = (Vec::new(), Vec::new());
        let (outcome, skipped) = (reader.read(&mut list, LIMIT), skipping.skip());
        if !matches!(outcome, Err(Error::TooLong { .. })) {
            assert_eq!(outcome.map(drop), skipped);
            assert_eq!(streaming.for_each(|value| streamed.push(value)), skipped);
            assert_eq!([streaming.position(), skipping.position()], [reader.position(); 2]);
        }
        if outcome.is_err() {
            return;
        }
        assert_eq!(streamed, list);
        assert!(list.is_sorted_by(|a, b| a < b));
        assert!(list.last().is_none_or(|&last| last <= max.unwrap_or(u32::MAX)));
    }
});
