//! The examples in the manual print what it says.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::common::{PROGRAM, Scratch, succeeded};

#[test]
fn the_examples_are_right() {
    let (root, scratch) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("../.."), Scratch::new());
    for name in ["samples/api.jsonl", "samples/web.log", "samples/worker.log"] {
        scratch.add(name, fs::read(root.join(name)).unwrap());
    }
    let manual = fs::read_to_string(root.join("docs/sql.md")).unwrap();
    let sessions = manual.split("```console").skip(1).map(|rest| rest.split_once("\n```").unwrap().0);
    let examples: Vec<_> = sessions.flat_map(|session| session.split("\n$ ").skip(1)).collect();
    assert!(examples.len() >= 5);
    for example in examples {
        // A command runs on until its quotes are closed.
        let is_end = |&end: &usize| example[..end].matches('"').count() % 2 == 0;
        let end = example.match_indices('\n').map(|(end, _)| end).find(is_end).unwrap_or(example.len());
        let (command, expected) = example.split_at(end);
        let script = format!("coprlog() {{ shift; \"$0\" \"$@\"; }}; {command}");
        let output =
            Command::new("sh").args(["-c", &script, PROGRAM]).current_dir(scratch.path("")).output().unwrap();
        assert_eq!(succeeded(output, command).trim(), expected.trim(), "{command}");
    }
}
