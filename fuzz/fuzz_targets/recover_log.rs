//! A write-ahead log that is changed and cut gives answers or errors, to a reader and to the next
//! writer. Under `--cfg fuzzing` no checksum is checked, so the changes reach the parser.

#![no_main]

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use store::{LiveBatch, LiveOptions, Order, Pattern, Query, Store};

const LOG: &str = "wal/000000000001.wal";

fn scratch() -> tempfile::TempDir {
    tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap()
}

fn batch(key: &str) -> LiveBatch {
    let mut batch = LiveBatch::new();
    batch.push("web", "2024-03-05T12:00:00Z timed out\n  at main\n");
    batch.push(key, "no time");
    batch.set_key(key);
    batch.set_bookmark("position", key);
    batch
}

/// The bytes of a log with three commits.
static SOUND: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let scratch = scratch();
    let live = Store::at(scratch.path()).unwrap().live(&LiveOptions::default()).unwrap();
    ["a", "b", "c"].into_iter().for_each(|key| drop(live.append(batch(key)).unwrap()));
    fs::read(scratch.path().join(LOG)).unwrap()
});

fn read(store: &Store) {
    let _ = store.verify();
    let Ok(snapshot) = store.snapshot() else { return };
    let _ = snapshot.stats();
    let around = Query::new().matching(Pattern::literal("out").unwrap()).context(1, 1).whole_events();
    for query in [around, Query::new().order(Order::TimeReversed)] {
        let batches = snapshot.search(&query.threads(1)).into_iter().flatten().flatten();
        batches.for_each(|batch| batch.lines().for_each(|line| _ = line.time()));
    }
}

fn recover(folder: &Path, log: &[u8]) {
    let store = Store::at(folder).unwrap();
    store.create().unwrap();
    fs::create_dir(folder.join("wal")).and_then(|()| fs::write(folder.join(LOG), log)).unwrap();
    read(&store);
    let Ok(live) = store.live(&LiveOptions::default()) else { return };
    let _ = (live.append(batch("d")), live.close());
    read(&store);
}

fuzz_target!(|input: (u8, Vec<(u16, u8)>)| {
    let ((cut, changes), mut log) = (input, SOUND.clone());
    for (offset, byte) in changes {
        log[usize::from(offset) % SOUND.len()] = byte;
    }
    log.truncate(log.len().saturating_sub(cut.into()));
    recover(scratch().path(), &log);
});
