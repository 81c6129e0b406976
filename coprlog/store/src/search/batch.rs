//! The lines that a search gives.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use jiff::Timestamp;
use logline::field::Format;
use logline::time::{Nanos, to_timestamp};

use crate::base::Result;
use crate::snapshot::{FormatFinder, HeldBytes, Snapshot};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Row {
    pub time: Option<Nanos>,
    pub file: usize,
    /// Counted from 0.
    pub line: u64,
    pub is_match: bool,
}

#[derive(Default)]
pub struct Rows {
    /// A line feed follows each row's text, so that many lines can be copied at once.
    text: Vec<u8>,
    /// Each with the end of its text.
    rows: Vec<(Row, usize)>,
    /// In place of those two, where nothing is known of the lines but that they match.
    bare: BareLines,
}

/// Lines of one file.
#[derive(Default)]
pub struct BareLines {
    pub file: usize,
    /// Each line's number is this much more than its entry in `numbers`.
    pub offset: i64,
    pub numbers: Vec<u32>,
}

impl Rows {
    /// About how much text a batch that is put together line by line holds.
    const FULL_BYTES: usize = 256 << 10;

    pub fn push(&mut self, row: Row, text: &[u8]) {
        self.text.extend_from_slice(text);
        self.rows.push((row, self.text.len()));
        self.text.push(b'\n');
    }

    /// A row for each line of `text`, which has `count` whole lines.
    pub fn of_lines(text: &[u8], count: usize, row: impl Fn(u64) -> Row) -> Self {
        let mut rows = Vec::with_capacity(count);
        rows.extend((0..).map(row).zip(memchr::memchr_iter(b'\n', text)));
        Self { text: text.to_vec(), rows, ..Self::default() }
    }

    /// These rows, which have no text or time, and other lines of their file: the first `most` of them all.
    pub fn with_lines(self, mut bare: BareLines, most: usize) -> Self {
        if bare.numbers.is_empty() {
            return self;
        }
        if !self.rows.is_empty() {
            bare.numbers.extend(self.rows.iter().map(|(row, _)| (row.line as i64 - bare.offset) as u32));
            bare.numbers.sort();
        }
        bare.numbers.truncate(most);
        Self { bare, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.rows.len() + self.bare.numbers.len()
    }

    pub fn is_full(&self) -> bool {
        self.text.len() + size_of_val(&self.rows[..]) >= Self::FULL_BYTES
    }

    pub fn truncate(&mut self, len: usize) {
        self.rows.truncate(len);
        self.bare.numbers.truncate(len);
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Row, &[u8])> {
        let mut start = 0;
        (0..self.len()).map(move |index| match self.rows.get(index) {
            Some(&(row, end)) => (row, &self.text[std::mem::replace(&mut start, end + 1)..end]),
            None => {
                let line = (self.bare.offset + i64::from(self.bare.numbers[index])) as u64;
                (Row { time: None, file: self.bare.file, line, is_match: true }, &[][..])
            }
        })
    }
}

impl HeldBytes for Rows {
    fn held_bytes(&self) -> usize {
        self.text.capacity()
            + self.rows.capacity() * size_of::<(Row, usize)>()
            + size_of_val(&self.bare.numbers[..])
    }
}

/// Some lines of a search's answer.
pub struct Batch {
    pub(super) snapshot: Snapshot,
    pub(super) formats: Arc<FormatFinder>,
    pub(super) rows: Rows,
}

impl Batch {
    /// The lines, in the order that the query asked for.
    pub fn lines(&self) -> impl ExactSizeIterator<Item = Line<'_>> {
        let files = self.snapshot.files().all();
        self.rows.iter().map(|(row, text)| Line {
            row,
            name: &files[row.file].name,
            text,
            formats: FormatsOf(&self.formats),
        })
    }

    /// The first line and the number of lines, if they are known to be matches in one file. That is often
    /// so for a query [`without_text`](crate::Query::without_text), and spares a count the look at each.
    pub fn tally(&self) -> Option<(Line<'_>, usize)> {
        let count = self.rows.bare.numbers.len();
        self.lines().next().filter(|_| count > 0).map(|first| (first, count))
    }

    /// Finds the [`format`](Line::format) of each line now. A caller that may stop before the end of
    /// the search learns here of a format that could not be found.
    ///
    /// # Errors
    /// If the start of a file that version 1 stored cannot be read.
    pub fn find_formats(&self) -> Result<()> {
        for (row, _) in self.rows.iter() {
            self.formats.of_file(row.file);
        }
        self.formats.take_problem().map_or(Ok(()), Err)
    }
}

impl fmt::Debug for Batch {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_list().entries(self.lines()).finish()
    }
}

/// A matching line, or one around it.
#[derive(Clone, Copy, Debug)]
pub struct Line<'a> {
    row: Row,
    name: &'a [u8],
    text: &'a [u8],
    formats: FormatsOf<'a>,
}

#[derive(Clone, Copy, Debug)]
struct FormatsOf<'a>(&'a FormatFinder);

// A finder only fills caches, each entry of which is whole or absent.
impl UnwindSafe for FormatsOf<'_> {}
impl RefUnwindSafe for FormatsOf<'_> {}

impl<'a> Line<'a> {
    /// The name of its file.
    pub fn name(&self) -> &'a [u8] {
        self.name
    }

    /// A number that tells its file from all others of the snapshot, even from those of one name.
    /// It grows with the order in which files were added.
    pub fn file(&self) -> usize {
        self.row.file
    }

    /// Its number in the file, from 1.
    pub fn number(&self) -> u64 {
        self.row.line + 1
    }

    /// Its text without the line feed; a carriage return stays. Files in other encodings give
    /// UTF-8. It is empty if the query was [`without_text`](crate::Query::without_text).
    pub fn text(&self) -> &'a [u8] {
        self.text
    }

    /// How its fields are read: by its file's format, and by the parse rules of the query and the file.
    /// Give it to a [`Picker`](crate::Picker) to fetch fields of many lines fast.
    ///
    /// For a file that version 1 stored, the first call reads the file's start. If that fails, the
    /// line is read as that of no table, and the search ends with the error.
    pub fn format(&self) -> &'a Format {
        self.formats.0.of_file(self.row.file).at(self.row.line)
    }

    /// The value of one of its fields, without quotes or escapes.
    pub fn field(&self, name: &str) -> Option<Vec<u8>> {
        self.format().field(self.text, name)
    }

    /// Its time, if it has one and the query was [`with_times`](crate::Query::with_times).
    pub fn time(&self) -> Option<Timestamp> {
        self.row.time.map(to_timestamp)
    }

    /// Whether it matches, and is not only context.
    pub fn is_match(&self) -> bool {
        self.row.is_match
    }
}
