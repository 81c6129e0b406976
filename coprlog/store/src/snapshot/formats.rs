//! Gives the format of any line of a snapshot, to searches and to rewrites.
//!
//! A file's record has its formats, unless version 1 stored it. Then they are detected from its stored
//! lines, once, when one of its lines is first asked about.

use std::fmt;
use std::sync::{Mutex, OnceLock, PoisonError};

use logline::field::{Format, ParseRule};

use super::{BlockReader, Snapshot};
use crate::base::{Error, Result};
use crate::format::fields::{FileFormats, LineFormats, RuleCache};

pub struct FormatFinder {
    snapshot: Snapshot,
    /// A search's own rules, which go before those of each file.
    search_rules: Vec<ParseRule>,
    by_file: OnceLock<Vec<OnceLock<Box<Found>>>>,
    rules: Mutex<RuleCache>,
    problems: Mutex<Vec<Error>>,
}

struct Found {
    /// As a record has them, or would. They stay unrecorded if the file's lines could not be read.
    stored: FileFormats,
    lines: LineFormats,
}

impl FormatFinder {
    pub fn new(snapshot: &Snapshot, search_rules: &[ParseRule]) -> Self {
        Self {
            snapshot: snapshot.clone(),
            search_rules: search_rules.to_vec(),
            by_file: OnceLock::new(),
            rules: Mutex::default(),
            problems: Mutex::default(),
        }
    }

    /// The formats of the file at this position. If they cannot be found, its lines are read as those
    /// of no table, and [`take_problem`](Self::take_problem) says why.
    pub fn of_file(&self, file: usize) -> &LineFormats {
        &self.found(file).lines
    }

    /// The same, in the form of a record.
    pub fn stored(&self, file: usize) -> &FileFormats {
        &self.found(file).stored
    }

    /// The search's rules, and then these.
    pub fn with_search_rules(&self, patterns: &[String]) -> Vec<ParseRule> {
        let own = self.rules.lock().unwrap_or_else(PoisonError::into_inner).compiled(patterns);
        [self.search_rules.clone(), self.noting_failure(own)].concat()
    }

    pub fn take_problem(&self) -> Option<Error> {
        self.problems.lock().unwrap_or_else(PoisonError::into_inner).pop()
    }

    fn noting_failure<T: Default>(&self, outcome: Result<T>) -> T {
        outcome.unwrap_or_else(|problem| {
            self.problems.lock().unwrap_or_else(PoisonError::into_inner).push(problem);
            T::default()
        })
    }

    fn found(&self, file: usize) -> &Found {
        let records = self.snapshot.files().all();
        let by_file = self.by_file.get_or_init(|| records.iter().map(|_| OnceLock::new()).collect());
        by_file[file].get_or_init(|| {
            let mut stored = records[file].extras.formats.clone();
            if !stored.is_recorded() {
                stored.changes = self.noting_failure(self.detect(file)).changes;
            }
            let lines = LineFormats::new(&stored.changes, &self.with_search_rules(&stored.rules));
            Box::new(Found { stored, lines })
        })
    }

    fn detect(&self, file: usize) -> Result<FileFormats> {
        let (snapshot, mut reader) = (&self.snapshot, BlockReader::new(&self.snapshot));
        let (extents, mut sample, mut formats) =
            (snapshot.extents_of(file), Vec::new(), FileFormats::default());
        let lacks_start = extents.first().is_none_or(|first| first.extent().first_line > 0);
        if lacks_start && let Some(unreadable) = snapshot.table_damage().pop() {
            return Err(unreadable);
        }
        for place in extents {
            reader.whole(place)?;
            sample.extend_from_slice(place.live_text(snapshot, &reader.last.text));
            if sample.len() >= Format::SAMPLE_BYTES {
                break;
            }
        }
        let first = Format::detect(&sample);
        // Once a CSV file's header has been deleted, its first row must not be taken for one.
        let is_doubtful = lacks_start && matches!(first.name(), "csv" | "tsv");
        let is_table = !is_doubtful && !first.columns().is_empty();
        formats.start_with(if is_doubtful { Format::default() } else { first });
        for place in extents.iter().filter(|_| is_table) {
            reader.whole(place)?;
            formats.note_lines(place.extent().first_line, place.live_text(snapshot, &reader.last.text));
        }
        Ok(formats)
    }
}

impl fmt::Debug for FormatFinder {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("FormatFinder").finish_non_exhaustive()
    }
}
