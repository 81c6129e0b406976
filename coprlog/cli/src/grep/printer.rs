//! Lines, counts and names, as ripgrep prints them into a pipe.

use std::collections::HashSet;
use std::io::{self, Write};
use std::ops::ControlFlow;

use coprlog_store::{Line, Pattern};

use super::Report;

const NAME_COLOUR: &[u8] = b"\x1b[0m\x1b[35m";
const NUMBER_COLOUR: &[u8] = b"\x1b[0m\x1b[32m";
const MATCH_COLOUR: &[u8] = b"\x1b[0m\x1b[1m\x1b[31m";
const RESET: &[u8] = b"\x1b[0m";

#[derive(Clone, Copy)]
pub struct Style {
    pub names: bool,
    pub numbers: bool,
    pub is_coloured: bool,
    /// Whether every line is part of the answer, as with whole events and no context around them.
    pub selects_all: bool,
}

impl Style {
    fn paint(self, colour: &[u8], text: &[u8], out: &mut dyn Write) -> io::Result<()> {
        if self.is_coloured {
            [colour, text, RESET].iter().try_for_each(|part| out.write_all(part))
        } else {
            out.write_all(text)
        }
    }

    fn prefix(self, line: Line<'_>, out: &mut dyn Write) -> io::Result<()> {
        let separator = if line.is_match() || self.selects_all { b":" } else { b"-" };
        if self.names {
            self.paint(NAME_COLOUR, line.name(), out)?;
            out.write_all(separator)?;
        }
        if self.numbers {
            self.paint(NUMBER_COLOUR, itoa::Buffer::new().format(line.number()).as_bytes(), out)?;
            out.write_all(separator)?;
        }
        Ok(())
    }
}

pub struct Quiet;

impl Report for Quiet {
    fn line(&mut self, _: Line<'_>, _: &mut dyn Write) -> io::Result<ControlFlow<()>> {
        Ok(ControlFlow::Break(()))
    }
}

pub struct Lines {
    style: Style,
    marked: Option<Pattern>,
    shows_only_matches: bool,
    separates_groups: bool,
    /// The file and the number of the line that would follow on.
    expected: Option<(usize, u64)>,
}

impl Lines {
    pub fn new(
        style: Style,
        marked: Option<Pattern>,
        shows_only_matches: bool,
        separates_groups: bool,
    ) -> Self {
        let marked = marked.filter(|_| shows_only_matches || style.is_coloured);
        Self { style, marked, shows_only_matches, separates_groups, expected: None }
    }
}

impl Report for Lines {
    fn line(&mut self, line: Line<'_>, out: &mut dyn Write) -> io::Result<ControlFlow<()>> {
        let expected = self.expected.replace((line.file(), line.number() + 1));
        if self.separates_groups && expected.is_some_and(|expected| expected != (line.file(), line.number()))
        {
            out.write_all(b"--\n")?;
        }
        let (style, text) = (self.style, line.text());
        let marked = self.marked.as_ref().filter(|_| line.is_match());
        let matches =
            marked.into_iter().flat_map(|pattern| pattern.find_iter(text)).filter(|found| !found.is_empty());
        if self.shows_only_matches && marked.is_some() {
            for found in matches {
                style.prefix(line, out)?;
                style.paint(MATCH_COLOUR, &text[found], out)?;
                out.write_all(b"\n")?;
            }
        } else {
            style.prefix(line, out)?;
            let mut written = 0;
            for found in matches {
                out.write_all(&text[written..found.start])?;
                written = found.end;
                style.paint(MATCH_COLOUR, &text[found], out)?;
            }
            out.write_all(&text[written..])?;
            out.write_all(b"\n")?;
        }
        Ok(ControlFlow::Continue(()))
    }
}

/// A row for each file with a match.
pub struct Counts {
    style: Style,
    shows_counts: bool,
    /// With it, matches are counted and not lines.
    counted: Option<Pattern>,
    file: Option<(usize, Vec<u8>, u64)>,
}

impl Counts {
    pub fn new(style: Style, shows_counts: bool, counted: Option<Pattern>) -> Self {
        Self { style, shows_counts, counted, file: None }
    }
}

impl Report for Counts {
    fn line(&mut self, line: Line<'_>, out: &mut dyn Write) -> io::Result<ControlFlow<()>> {
        let count = self.counted.as_ref().map_or(1, |pattern| pattern.find_iter(line.text()).count());
        self.tally(line, count, out).map(|_| ControlFlow::Continue(()))
    }

    fn tally(&mut self, first: Line<'_>, count: usize, out: &mut dyn Write) -> io::Result<bool> {
        if self.file.as_ref().is_some_and(|(file, ..)| *file != first.file()) {
            self.finish(out)?;
        }
        let (.., total) = self.file.get_or_insert_with(|| (first.file(), first.name().to_vec(), 0));
        *total += count as u64;
        Ok(true)
    }

    fn finish(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let Some((_, name, count)) = self.file.take() else { return Ok(()) };
        if self.style.names {
            self.style.paint(NAME_COLOUR, &name, out)?;
        }
        match (self.shows_counts, self.style.names) {
            (true, true) => writeln!(out, ":{count}"),
            (true, false) => writeln!(out, "{count}"),
            (false, _) => writeln!(out),
        }
    }
}

/// A row for each name under which no file has a match.
pub struct Unmatched {
    style: Style,
    names: Vec<Vec<u8>>,
    matched: HashSet<Vec<u8>>,
}

impl Unmatched {
    pub fn new(style: Style, names: Vec<Vec<u8>>) -> Self {
        Self { style, names, matched: HashSet::new() }
    }
}

impl Report for Unmatched {
    fn line(&mut self, line: Line<'_>, _: &mut dyn Write) -> io::Result<ControlFlow<()>> {
        self.matched.insert(line.name().to_vec());
        Ok(ControlFlow::Continue(()))
    }

    fn finish(&mut self, out: &mut dyn Write) -> io::Result<()> {
        for name in self.names.iter().filter(|&name| self.matched.insert(name.clone())) {
            self.style.paint(NAME_COLOUR, name, out)?;
            writeln!(out)?;
        }
        Ok(())
    }
}
