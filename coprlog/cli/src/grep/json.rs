//! ripgrep's JSON lines: `begin`, `match` and `context`, `end`, and a `summary`.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::time::Instant;

use base64::Engine;
use coprlog_store::{Line, Pattern};
use serde_json::{Value, json};

use super::Report;

#[derive(Clone, Copy, Default)]
struct Tally {
    files: u64,
    lines: u64,
    matches: u64,
}

impl Tally {
    fn to_json(self) -> Value {
        json!({"searches_with_match": self.files, "matched_lines": self.lines, "matches": self.matches})
    }
}

pub struct Json {
    marked: Option<Pattern>,
    file: Option<(usize, Value, Tally)>,
    total: Tally,
    started: Instant,
}

fn data(bytes: &[u8]) -> Value {
    str::from_utf8(bytes).map_or_else(
        |_| json!({"bytes": base64::prelude::BASE64_STANDARD.encode(bytes)}),
        |text| json!({"text": text}),
    )
}

fn send(kind: &str, data: &Value, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, r#"{{"type":"{kind}","data":{data}}}"#)
}

impl Json {
    pub fn new(marked: Option<Pattern>) -> Self {
        Self { marked, file: None, total: Tally::default(), started: Instant::now() }
    }

    fn end_file(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let Some((_, path, tally)) = self.file.take() else { return Ok(()) };
        send("end", &json!({"path": path, "binary_offset": null, "stats": tally.to_json()}), out)
    }
}

impl Report for Json {
    fn line(&mut self, line: Line<'_>, out: &mut dyn Write) -> io::Result<ControlFlow<()>> {
        if self.file.as_ref().is_none_or(|(file, ..)| *file != line.file()) {
            self.end_file(out)?;
            send("begin", &json!({"path": data(line.name())}), out)?;
            self.total.files += 1;
        }
        let (_, path, tally) = self
            .file
            .get_or_insert_with(|| (line.file(), data(line.name()), Tally { files: 1, ..Tally::default() }));
        let found =
            self.marked.iter().filter(|_| line.is_match()).flat_map(|pattern| pattern.find_iter(line.text()));
        let submatches: Vec<_> = found
            .map(|found| json!({"start": found.start, "end": found.end, "match": data(&line.text()[found])}))
            .collect();
        for tally in [tally, &mut self.total] {
            tally.lines += u64::from(line.is_match());
            tally.matches += submatches.len() as u64;
        }
        let text = data(&[line.text(), b"\n"].concat());
        let message =
            json!({"path": path, "lines": text, "line_number": line.number(), "submatches": submatches});
        send(if line.is_match() { "match" } else { "context" }, &message, out).map(ControlFlow::Continue)
    }

    fn finish(&mut self, out: &mut dyn Write) -> io::Result<()> {
        self.end_file(out)?;
        let elapsed = self.started.elapsed();
        let elapsed = json!({"secs": elapsed.as_secs(), "nanos": elapsed.subsec_nanos(), "human": format!("{:.6}s", elapsed.as_secs_f64())});
        send("summary", &json!({"elapsed_total": elapsed, "stats": self.total.to_json()}), out)
    }
}
