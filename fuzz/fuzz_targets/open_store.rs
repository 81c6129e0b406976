//! A store with some bytes changed gives answers or errors. Under `--cfg fuzzing` it checks no
//! checksum, so the changes reach the parsers of the manifest, the segments and the log.

#![no_main]

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use store::{Names, Order, Pattern, Query, Store};

const GOLDEN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../coprlog/cli/tests/golden/v1");

struct Subject {
    scratch: tempfile::TempDir,
    files: Vec<(PathBuf, Vec<u8>)>,
    queries: Vec<Query>,
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let mut children: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    children.sort();
    children
        .into_iter()
        .flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] })
        .collect()
}

static SUBJECT: LazyLock<Subject> = LazyLock::new(|| {
    let scratch = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    let copy =
        |path: PathBuf| (scratch.path().join(path.strip_prefix(GOLDEN).unwrap()), fs::read(&path).unwrap());
    let files: Vec<_> = files_under(Path::new(GOLDEN)).into_iter().map(copy).collect();
    files.iter().for_each(|(path, _)| fs::create_dir_all(path.parent().unwrap()).unwrap());
    let having = |condition: &str| Query::new().condition(condition.parse().unwrap());
    let queries = vec![
        Query::new().matching(Pattern::literal("timed out").unwrap()).context(2, 2).whole_events(),
        having("status>=500").since("2024-03-05T12:00:00Z".parse().unwrap()).order(Order::TimeReversed),
        having("user=u7").without_text(),
    ];
    Subject { scratch, files, queries }
});

fuzz_target!(|changes: Vec<(u8, u16, u8)>| {
    let mut files = SUBJECT.files.clone();
    for (file, offset, byte) in changes {
        let bytes = &mut files[usize::from(file) % SUBJECT.files.len()].1;
        let offset = usize::from(offset) % bytes.len();
        bytes[offset] = byte;
    }
    files.iter().for_each(|(path, bytes)| fs::write(path, bytes).unwrap());
    let store = Store::at(SUBJECT.scratch.path()).unwrap();
    let _ = store.verify();
    let Ok(snapshot) = store.snapshot() else { return };
    let _ = (snapshot.stats(), snapshot.templates(&Names::default(), 5));
    for query in &SUBJECT.queries {
        snapshot
            .search(&query.clone().threads(1))
            .into_iter()
            .flatten()
            .flatten()
            .for_each(|batch| batch.lines().for_each(|line| _ = line.time()));
    }
});
