//! An extent together with its block and its place in a snapshot.

use std::sync::Arc;

use super::Snapshot;
use crate::base::{BlockId, Error, Result, Site, lines};
use crate::format::record::FileRecord;
use crate::format::table::{Block, Extent};
use crate::segment::BlockBytes;

/// An extent, and where it is.
#[derive(Clone)]
pub struct ExtentRef {
    /// The file's position in the snapshot.
    pub file: usize,
    pub part: usize,
    /// The block's number in the part.
    pub number: u32,
    pub block: Arc<Block>,
    /// The extent's position in the block.
    pub index: usize,
}

impl ExtentRef {
    pub fn extent(&self) -> &Extent {
        &self.block.extents[self.index]
    }

    pub fn record<'a>(&self, snapshot: &'a Snapshot) -> &'a FileRecord {
        &snapshot.files().all()[self.file]
    }

    pub fn block_id(&self) -> BlockId {
        BlockId { part: self.part, block: self.number }
    }

    /// Of two extents that start with the same line, the one that was replaced sorts first.
    pub fn file_order(&self) -> impl Ord + use<> {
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

    /// The block, with the lines that its loss would cost.
    pub fn site(&self, snapshot: &Snapshot) -> Site {
        let first = &self.block.extents[0];
        Site::Block {
            within: Box::new(snapshot.parts()[self.part].site()),
            number: self.number,
            file: snapshot.files().get(first.file).map(|record| record.name.clone()).unwrap_or_default(),
            lines: first.first_line + 1..=first.end_line(),
            more_runs: self.block.extents.len() - 1,
        }
    }

    pub fn block_bytes<'a>(&self, snapshot: &'a Snapshot) -> Result<BlockBytes<'a>> {
        snapshot.parts()[self.part]
            .block_bytes(self.number, &self.block)
            .map_err(|error| self.blame(snapshot, error))
    }

    /// Makes damage that keeps the block from being read name the block.
    pub fn blame(&self, snapshot: &Snapshot, error: Error) -> Error {
        match error {
            Error::Damaged { detail, .. } => Error::damaged(self.site(snapshot), detail),
            other => other,
        }
    }
}

/// The lines of a file that these extents hold.
pub fn stored_lines(record: &FileRecord, extents: &[ExtentRef]) -> u64 {
    extents.iter().map(|place| u64::from(place.extent().live_lines(record))).sum()
}
