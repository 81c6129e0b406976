//! A segment file, of which only the ranges that are needed are read.

use std::borrow::Cow;
use std::io;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use copr::{Candidates, ImmutableSketch, Plan, Source};

use super::{Content, Part, Place, Snapshot, sparing};
use crate::format::catalog::Catalog;
use crate::format::directory::{self, Section, Tag};
use crate::format::frame;
use crate::format::manifest::{SegmentEntry, Summary};
use crate::format::table::{Block, Table};
use crate::format::wire::Reader;
use crate::storage::{Freshness, Object, side_by_side};
use crate::write::tokenizer;
use crate::{Error, Result, Store};

/// Enough for most directories, so that one read finds the sections.
const FIRST_READ_BYTES: u64 = 512;

/// In a bucket that read takes this much more for each block, and so mostly brings the table too.
const TABLE_BYTES_A_BLOCK: u64 = 64;

pub struct Segment {
    pub entry: SegmentEntry,
    store: Store,
    object: io::Result<Arc<dyn Object>>,
    sections: OnceLock<Result<Vec<Section>>>,
    table: OnceLock<Result<Table>>,
    /// Looked up once it is found missing.
    is_replaced: OnceLock<Result<bool>>,
}

impl Segment {
    /// A failure to open shows when the segment is used, so that the others can still be.
    pub fn open(store: &Store, entry: SegmentEntry, freshness: Freshness) -> Self {
        let object = store.storage.open(entry.name, freshness);
        Self {
            entry,
            store: store.clone(),
            object,
            sections: OnceLock::new(),
            table: OnceLock::new(),
            is_replaced: OnceLock::new(),
        }
    }

    fn is_remote(&self) -> bool {
        self.store.storage.folder().is_none()
    }

    /// A local reader holds its segments open, but one in a bucket can lose them to `rm` or `scrub`.
    fn missing(&self) -> Error {
        let look_up = || {
            let is_other = |entry: &SegmentEntry| entry.name != self.entry.name;
            Ok(self.is_remote() && self.store.manifest()?.0.segments.iter().all(is_other))
        };
        match self.is_replaced.get_or_init(look_up) {
            Ok(true) => Error::Conflict(format!("another writer has replaced {}; try again", self.title())),
            Ok(false) => self.damaged("it is missing"),
            Err(error) => error.again(),
        }
    }

    /// Bytes from a bucket that fail their check are fetched once more, past all copies: they may have
    /// been spoilt on the way, or the segment may since have been put back from a backup.
    fn twice<T>(&self, read: impl Fn() -> Result<T>) -> Result<T> {
        match (read(), &self.object) {
            (Err(Error::Damaged { .. }), Ok(object)) if self.is_remote() => {
                object.forget();
                read()
            }
            (outcome, _) => outcome,
        }
    }

    pub fn is_missing(&self) -> bool {
        self.object.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::NotFound)
    }

    pub fn damaged(&self, detail: impl std::fmt::Display) -> Error {
        Error::damaged(self.title(), detail)
    }

    pub fn read(&self, range: Range<u64>) -> Result<Cow<'_, [u8]>> {
        let explain = |error: &io::Error| match error.kind() {
            io::ErrorKind::NotFound => self.missing(),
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
        let ahead =
            if self.is_remote() { u64::from(self.entry.summary.blocks) * TABLE_BYTES_A_BLOCK } else { 0 };
        let start = self.read(0..(FIRST_READ_BYTES + ahead).min(self.entry.size))?;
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
        // A copy that is merely withheld must not pass for a damaged one, which a repair gives up.
        let copy = second()
            .map_err(|error| if matches!(error, Error::Damaged { .. }) { damage.again() } else { error })?;
        self.store.warn(format!("{damage}; using the copy (`verify --repair` mends it)"));
        Ok(copy)
    }

    pub fn sections(&self) -> Result<&[Section]> {
        let read = || self.either(self.twice(|| self.first_directory()), || self.last_directory());
        self.sections.get_or_init(read).as_deref().map_err(Error::again)
    }

    fn section(&self, tag: Tag) -> Result<&Section> {
        let found = self.sections()?.iter().find(|section| section.tag == tag);
        found.ok_or_else(|| self.damaged(format!("it has no section {}", tag.escape_ascii())))
    }

    pub fn checked(&self, section: &Section) -> Result<Cow<'_, [u8]>> {
        self.twice(|| {
            let bytes = self.read(section.bytes.clone())?;
            if frame::is_intact(&bytes, section.checksum) {
                return Ok(bytes);
            }
            Err(self.damaged(format!("the checksum of its {} is wrong", section.title())))
        })
    }

    fn payload_range(&self, block: &Block) -> Result<Range<u64>> {
        let start = self.section(directory::BLOCKS)?.bytes.start;
        Ok(start.saturating_add(block.payload.start)..start.saturating_add(block.payload.end))
    }

    fn ask_sketch(&self, plan: &Plan) -> Result<Candidates> {
        let window = Window { segment: self, bytes: self.section(directory::SKETCH)?.bytes.clone() };
        let unusable = |why: copr::Error| {
            let inner = if let copr::Error::Io(error) = &why { error.get_ref() } else { None };
            match inner.and_then(|error| error.downcast_ref::<Error>()) {
                Some(Error::Damaged { .. }) | None => {
                    Error::damaged(format!("the sketch of {}", self.title()), why)
                }
                Some(withheld) => withheld.again(),
            }
        };
        let sketch = ImmutableSketch::from_source(window).map_err(unusable)?;
        // A plan holds only for the rules that it was made for.
        if sketch.tokenizer() != tokenizer() {
            Ok(Candidates::All)
        } else if self.is_remote() {
            sparing::candidates(&sketch, plan, self.entry.summary.blocks).map_err(unusable)
        } else {
            sketch.candidates(plan).map_err(unusable)
        }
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
        self.twice(|| {
            let payload = self.read(self.payload_range(block)?)?;
            if frame::is_intact(&payload, block.checksum) {
                Ok(Content::Payload(payload))
            } else {
                Err(self.damaged("its checksum is wrong"))
            }
        })
    }

    fn candidates(&self, plan: &Plan) -> Result<Candidates> {
        self.twice(|| self.ask_sketch(plan))
    }

    fn field_index(&self, kind: Tag, path: &str, blocks_left: usize) -> Result<Option<Cow<'_, [u8]>>> {
        let found = self.sections()?.iter().find(|section| section.tag == kind && section.label == path);
        let len = |section: &Section| section.bytes.end - section.bytes.start;
        // From a bucket it comes whole, which must not cost more than the blocks that it could spare.
        let is_worth_it = |section: &&Section| {
            let all = self.section(directory::BLOCKS).map_or(0, len);
            len(section) / blocks_left.max(1) as u64 <= all / u64::from(self.entry.summary.blocks.max(1))
        };
        let found = found.filter(|section| !self.is_remote() || is_worth_it(section));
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

/// Ways to wait less for a bucket. They change no answer, and do nothing in a folder.
impl Snapshot {
    /// Says that the blocks of these extents will be read, so that neighbours share a request.
    pub(crate) fn expect<'a>(&self, places: impl IntoIterator<Item = &'a Place>) {
        if self.store().storage.folder().is_some() {
            return;
        }
        for place in places {
            if let Some(segment) = self.segments().get(place.part)
                && let (Ok(object), Ok(range)) = (&segment.object, segment.payload_range(&place.block))
            {
                object.expect(range);
            }
        }
    }

    /// Does `read` on these parts side by side, so that a loop over them finds the bytes at hand.
    pub(crate) fn fetch_ahead(
        &self,
        parts: impl IntoIterator<Item = usize>,
        read: impl Fn(&Segment) -> bool + Sync,
    ) {
        if let Some(width) = self.store().storage.read_threads() {
            let segments: Vec<_> = parts.into_iter().filter_map(|part| self.segments().get(part)).collect();
            side_by_side(&segments, width, |segment| read(segment));
        }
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
