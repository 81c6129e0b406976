//! `tests/golden/v1` is a store in format 1. It is never made again: every release must open it.

use std::path::Path;

use super::*;

fn copy(from: &Path, to: &Path) {
    fs::create_dir(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() { copy(&from, &to) } else { fs::copy(from, to).map(drop).unwrap() }
    }
}

fn assert_answers(scratch: &Scratch) {
    assert!(scratch.ok("verify store").starts_with("no damage in 7 files"));
    for (arguments, expected) in [
        ("grep -c -F cac8a61c2b32ada9 store", "worker.log:2\n"),
        ("grep -c --where status>=300 --where status<500 '' store", "api.jsonl.gz:7\n"),
        ("grep -c --where user.id=u35 '' store", "api.jsonl.gz:3\n"),
        (
            "grep -n '' store app.log.1",
            "app.log.1:2:Mar  5 12:40:00 host app: token=X\napp.log.1:3:Mar  5 12:41:00 host app: half\n",
        ),
        (
            "grep -c --since 2024-03-05T12:30:45Z --until 2024-03-05T12:30:46Z Größe store !latin.log",
            "wide.log:1\n",
        ),
        ("grep café store", "latin.log:café\n"),
        ("grep -no before.* store", "live:1:before TERM\nlive:2:before KILL\n"),
        ("cat store empty.log", ""),
    ] {
        assert_eq!(scratch.ok(arguments), expected, "{arguments}");
    }
    assert_eq!(scratch.run("cat store latin.log").out, b"caf\xe9\n");
    assert!(scratch.run("cat store wide.log").out.starts_with(b"\xff\xfe2\x000\x00"));
}

#[test]
fn a_store_of_format_1_opens_grows_and_is_rebuilt() {
    let scratch = Scratch::new();
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/v1"), &scratch.path("store"));
    assert_answers(&scratch);
    assert_eq!(
        scratch.run("grep --stats -F cac8a61c2b32ada9 store !live").err.lines().next(),
        Some("blocks read: 1 of 6")
    );
    scratch.write("latin.log", b"caf\xe9\n");
    scratch.ok("add store latin.log");
    fs::remove_file(scratch.path("store/manifest")).unwrap();
    scratch.ok("verify --repair store");
    assert_answers(&scratch);
    scratch.ok("compact --all store");
    assert_answers(&scratch);
}
