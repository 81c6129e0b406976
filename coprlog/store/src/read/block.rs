//! From a block's bytes to its text.

use std::borrow::Cow;
use std::sync::Arc;

use logpack::{Decoder, Filter, Selection};

use super::{Content, Snapshot};
use crate::error::shown;
use crate::format::payload::Payload;
use crate::format::record::FileRecord;
use crate::format::table::{Block, Extent};
use crate::limits::MAX_BLOCK_BYTES;
use crate::write::Run;
use crate::{Error, Result, lines};

/// An extent, and where it is.
#[derive(Clone)]
pub struct Place {
    /// The file's position in the snapshot.
    pub file: usize,
    pub part: usize,
    /// The block's number in the part.
    pub number: u32,
    pub block: Arc<Block>,
    pub index: usize,
}

impl Place {
    pub fn extent(&self) -> &Extent {
        &self.block.extents[self.index]
    }

    pub fn record<'a>(&self, snapshot: &'a Snapshot) -> &'a FileRecord {
        &snapshot.files().all()[self.file]
    }

    pub fn block_id(&self) -> (usize, u32) {
        (self.part, self.number)
    }

    /// Of two extents that start with the same line, the one that was replaced sorts first.
    pub fn file_order(&self) -> (usize, u64, u64) {
        (self.file, self.extent().first_line, self.extent().open.map_or(u64::MAX, |open| open.epoch))
    }

    /// The extent's text within its block's, less a last line that has been replaced.
    pub fn live_text<'a>(&self, snapshot: &Snapshot, block_text: &'a [u8]) -> &'a [u8] {
        let text = &block_text[self.extent().text_range()];
        if self.extent().replaced_line(self.record(snapshot)).is_some() {
            lines::without_last(text)
        } else {
            text
        }
    }

    /// Damage to the block, with the lines that it costs.
    pub fn damaged(&self, snapshot: &Snapshot, detail: impl std::fmt::Display) -> Error {
        let first = &self.block.extents[0];
        let name = snapshot.files().get(first.file).map(|record| shown(&record.name)).unwrap_or_default();
        let others = match self.block.extents.len() {
            1 => String::new(),
            extents => format!(", and {} more runs of lines", extents - 1),
        };
        let (part, lines) = (
            snapshot.parts()[self.part].title(),
            format!("{} to {}", first.first_line + 1, first.end_line()),
        );
        Error::damaged(format!("block {} of {part} (lines {lines} of {name}{others})", self.number), detail)
    }

    pub fn content<'a>(&self, snapshot: &'a Snapshot) -> Result<Content<'a>> {
        snapshot.parts()[self.part].content(self.number, &self.block).map_err(|error| match error {
            Error::Damaged { detail, .. } => self.damaged(snapshot, detail),
            other => other,
        })
    }
}

/// One thread's decoder and buffers.
pub struct BlockReader {
    pub snapshot: Snapshot,
    decoder: Decoder,
    /// The text that was read last.
    pub text: Vec<u8>,
    /// If that is a selection, the number of each of its lines within the block.
    pub numbers: Vec<u32>,
}

impl BlockReader {
    pub fn new(snapshot: &Snapshot) -> Self {
        let decoder = Decoder::new().max_text_bytes(MAX_BLOCK_BYTES);
        Self { snapshot: snapshot.clone(), decoder, text: Vec::new(), numbers: Vec::new() }
    }

    /// Reads at least the lines of a block that pass `filter`.
    pub fn select(&mut self, place: &Place, filter: &Filter) -> Result<Selection> {
        let snapshot = self.snapshot.clone();
        self.decode(place, place.content(&snapshot)?, filter)
    }

    fn decode(&mut self, place: &Place, content: Content<'_>, filter: &Filter) -> Result<Selection> {
        let damaged = |detail: &dyn std::fmt::Display| place.damaged(&self.snapshot, detail);
        self.text.clear();
        self.numbers.clear();
        let selection = match content {
            Content::Text(text) => {
                self.text = text;
                Selection::Whole
            }
            Content::Payload(bytes) => {
                let encoded = Payload::parse(&bytes).map_err(|why| damaged(&why))?.encoded;
                let decoded = match filter {
                    Filter::Any => self.decoder.decode(encoded, &mut self.text).map(|()| Selection::Whole),
                    _ => self.decoder.decode_matching(encoded, filter, &mut self.text, &mut self.numbers),
                };
                decoded.map_err(|why| damaged(&why))?
            }
        };
        let has_lines = |text: &[u8], count: usize| {
            text.last().is_none_or(|&last| last == b'\n') && lines::count(text) == count
        };
        let fits = if selection == Selection::Whole {
            self.text.len() == place.block.text_len()
                && place
                    .block
                    .extents
                    .iter()
                    .all(|extent| has_lines(&self.text[extent.text_range()], extent.lines as usize))
        } else {
            has_lines(&self.text, self.numbers.len())
        };
        if fits { Ok(selection) } else { Err(damaged(&"its lines do not fit the table")) }
    }

    /// The live lines of extents of one block, with all that restores them.
    pub fn runs(&mut self, places: &[Place]) -> Result<Vec<Run<'_>>> {
        let (snapshot, first) = (self.snapshot.clone(), &places[0]);
        let content = first.content(&snapshot)?;
        let originals = match &content {
            Content::Payload(bytes) => {
                Payload::parse(bytes).and_then(|payload| payload.originals(first.block.text_len()))
            }
            Content::Text(_) => Ok(Default::default()),
        };
        let originals = originals.map_err(|why| first.damaged(&snapshot, why))?;
        self.decode(first, content, &Filter::Any)?;
        let run = |place: &Place| {
            let (stored, record) = (place.extent(), place.record(&snapshot));
            let extent = Extent {
                lines: stored.live_lines(record),
                source_len: stored.live_source_len(record),
                open: stored.open.filter(|_| stored.replaced_line(record).is_none()),
                ..stored.clone()
            };
            let text = Cow::Borrowed(place.live_text(&snapshot, &self.text));
            Run { originals: originals.within(extent.line_range()), extent, text }
        };
        Ok(places.iter().map(run).collect())
    }
}
