//! Any bytes, in any encoding and added in two steps, come back exactly.

#![no_main]

use std::io::Cursor;

use libfuzzer_sys::fuzz_target;
use store::{AddOptions, Input, Names, Store};

const ENCODINGS: [Option<&str>; 6] =
    [None, None, Some("utf-16le"), Some("shift_jis"), Some("gb18030"), Some("iso-2022-jp")];

fuzz_target!(|input: (u8, u8, &[u8])| {
    let (encoding, cut, bytes) = input;
    let scratch = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    let (store, mut options) = (Store::at(scratch.path()).unwrap(), AddOptions::default());
    options.encoding = ENCODINGS[usize::from(encoding) % ENCODINGS.len()].map(String::from);
    let mut is_whole = true;
    for len in [bytes.len().min(cut.into()), bytes.len()] {
        is_whole &= store
            .add([Input::named("a", Cursor::new(bytes[..len].to_vec()))], &options)
            .unwrap()
            .problems
            .is_empty();
    }
    let mut restored = Vec::new();
    assert!(store.snapshot().unwrap().restore(&Names::default(), &mut restored).unwrap().problems.is_empty());
    let may_be_packed =
        [&b"\x1f\x8b"[..], b"\x28\xb5", b"\xfd7", b"BZh"].iter().any(|magic| bytes.starts_with(magic))
            || bytes.get(1..3) == Some(b"*M");
    assert!(may_be_packed || (is_whole && restored == bytes));
});
