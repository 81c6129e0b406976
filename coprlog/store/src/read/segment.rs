//! A segment file, of which only the ranges that are needed are read.

use std::borrow::Cow;
use std::io;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use copr::{Candidates, ImmutableSketch, Plan, Source};

use super::{Content, Part};
use crate::format::catalog::Catalog;
use crate::format::directory::{self, Section, Tag};
use crate::format::frame;
use crate::format::manifest::{SegmentEntry, Summary};
use crate::format::table::{Block, Table};
use crate::format::wire::Reader;
use crate::storage::{Freshness, Object};
use crate::write::tokenizer;
use crate::{Error, Result, Store};

/// Enough for most directories, so that one read finds the sections.
const FIRST_READ_BYTES: u64 = 512;

pub struct Segment {
    pub entry: SegmentEntry,
    store: Store,
    object: io::Result<Arc<dyn Object>>,
    sections: OnceLock<Result<Vec<Section>>>,
    table: OnceLock<Result<Table>>,
}

impl Segment {
    /// A failure to open shows when the segment is used, so that the others can still be.
    pub fn open(store: &Store, entry: SegmentEntry, freshness: Freshness) -> Self {
        let object = store.storage.open(entry.name, freshness);
        Self { entry, store: store.clone(), object, sections: OnceLock::new(), table: OnceLock::new() }
    }

    pub fn is_missing(&self) -> bool {
        self.object.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::NotFound)
    }

    pub fn damaged(&self, detail: impl std::fmt::Display) -> Error {
        Error::damaged(self.title(), detail)
    }

    pub fn read(&self, range: Range<u64>) -> Result<Cow<'_, [u8]>> {
        let explain = |error: &io::Error| match error.kind() {
            io::ErrorKind::NotFound => self.damaged("it is missing"),
            io::ErrorKind::UnexpectedEof => self.damaged("it is cut short"),
            kind => Error::io("read", self.title())(io::Error::new(kind, error.to_string())),
        };
        let object = self.object.as_ref().map_err(explain)?;
        if range.start > range.end || range.end > self.entry.size {
            return Err(self.damaged("it is cut short"));
        }
        object.read(range).map_err(|error| explain(&error))
    }

    /// The directory at the start of the file.
    pub fn first_directory(&self) -> Result<Vec<Section>> {
        let start = self.read(0..FIRST_READ_BYTES.min(self.entry.size))?;
        let len = frame::claimed_len(&start).ok_or_else(|| self.damaged("it is cut short"))?;
        let whole = start.get(..len as usize).map_or_else(|| self.read(0..len), |whole| Ok(whole.into()))?;
        directory::parse(&whole, &self.title())
    }

    /// Its copy at the end.
    pub fn last_directory(&self) -> Result<Vec<Section>> {
        let end = self.entry.size.saturating_sub(4);
        let len = Reader(&self.read(end..self.entry.size)?)
            .fixed32("directory length")
            .map_err(|why| self.damaged(why))?;
        directory::parse(&self.read(end.saturating_sub(len.into())..end)?, &self.title())
    }

    /// `first`, or if that is damaged and `second` is not, `second` with a warning.
    fn either<T>(&self, first: Result<T>, second: impl FnOnce() -> Result<T>) -> Result<T> {
        let Err(damage @ Error::Damaged { .. }) = first else { return first };
        let copy = second().map_err(|_| damage.again())?;
        self.store.warn(format!("{damage}; using the copy (`verify --repair` mends it)"));
        Ok(copy)
    }

    pub fn sections(&self) -> Result<&[Section]> {
        let read = || self.either(self.first_directory(), || self.last_directory());
        self.sections.get_or_init(read).as_deref().map_err(Error::again)
    }

    fn section(&self, tag: Tag) -> Result<&Section> {
        let found = self.sections()?.iter().find(|section| section.tag == tag);
        found.ok_or_else(|| self.damaged(format!("it has no section {}", tag.escape_ascii())))
    }

    pub fn checked(&self, section: &Section) -> Result<Cow<'_, [u8]>> {
        let bytes = self.read(section.bytes.clone())?;
        if frame::is_intact(&bytes, section.checksum) {
            return Ok(bytes);
        }
        Err(self.damaged(format!("the checksum of its {} is wrong", section.title())))
    }

    pub fn catalog(&self) -> Result<Catalog> {
        Catalog::from_bytes(&self.checked(self.section(directory::CATALOG)?)?)
            .map_err(|why| self.damaged(why))
    }

    fn read_table(&self) -> Result<Table> {
        let parse = |section| Table::from_bytes(&self.checked(section)?).map_err(|why| self.damaged(why));
        let first = self.section(directory::TABLE)?;
        let last = self.sections()?.iter().rfind(|section| section.tag == directory::TABLE).unwrap_or(first);
        self.either(parse(first), || parse(last))
    }
}

impl Part for Segment {
    fn title(&self) -> String {
        format!("segment {}", self.entry.name)
    }

    fn summary(&self) -> Summary {
        self.entry.summary
    }

    fn table(&self) -> Result<&Table> {
        self.table.get_or_init(|| self.read_table()).as_ref().map_err(Error::again)
    }

    fn content(&self, _number: u32, block: &Block) -> Result<Content<'_>> {
        let start = self.section(directory::BLOCKS)?.bytes.start;
        let payload =
            self.read(start.saturating_add(block.payload.start)..start.saturating_add(block.payload.end))?;
        if frame::is_intact(&payload, block.checksum) {
            Ok(Content::Payload(payload))
        } else {
            Err(self.damaged("its checksum is wrong"))
        }
    }

    fn candidates(&self, plan: &Plan) -> Result<Candidates> {
        let window = Window { segment: self, bytes: self.section(directory::SKETCH)?.bytes.clone() };
        let unusable = |why| Error::damaged(format!("the sketch of {}", self.title()), why);
        let sketch = ImmutableSketch::from_source(window).map_err(unusable)?;
        // A plan holds only for the rules that it was made for.
        if sketch.tokenizer() == tokenizer() {
            sketch.candidates(plan).map_err(unusable)
        } else {
            Ok(Candidates::All)
        }
    }

    fn field_index(&self, kind: Tag, path: &str) -> Result<Option<Cow<'_, [u8]>>> {
        let found = self.sections()?.iter().find(|section| section.tag == kind && section.label == path);
        // A disk map checks the bucket that it reads, so the rest of it need not be touched.
        let read = |section: &Section| {
            if kind == directory::VALUE_INDEX {
                self.read(section.bytes.clone())
            } else {
                self.checked(section)
            }
        };
        found.map(read).transpose()
    }
}

/// The sketch's section.
struct Window<'a> {
    segment: &'a Segment,
    bytes: Range<u64>,
}

impl Source for Window<'_> {
    fn size(&self) -> u64 {
        self.bytes.end - self.bytes.start
    }

    fn read(&self, range: Range<u64>) -> io::Result<Cow<'_, [u8]>> {
        let start = self.bytes.start;
        self.segment
            .read(start.saturating_add(range.start)..start.saturating_add(range.end))
            .map_err(io::Error::other)
    }
}
