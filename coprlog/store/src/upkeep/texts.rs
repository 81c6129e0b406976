//! The text of a file's extents, one after the other, for work that must follow the file's order.

use std::collections::VecDeque;

use crate::base::{BlockId, Result};
use crate::snapshot::{BlockReader, ExtentRef, Snapshot};

/// Small files share their blocks, so this much decoded text is kept for the next file.
const KEPT_BYTES: usize = 64 << 20;

pub struct ExtentTexts {
    reader: BlockReader,
    /// The latest first.
    kept: VecDeque<(BlockId, Vec<u8>)>,
    kept_bytes: usize,
}

impl ExtentTexts {
    pub fn new(snapshot: &Snapshot) -> Self {
        Self { reader: BlockReader::new(snapshot), kept: VecDeque::new(), kept_bytes: 0 }
    }

    /// The extent's live lines.
    pub fn of(&mut self, place: &ExtentRef) -> Result<&[u8]> {
        let known = self.kept.iter().position(|(block, _)| *block == place.block_id());
        if known.is_none() {
            self.reader.whole(place)?;
            while self.kept_bytes > KEPT_BYTES
                && let Some((_, oldest)) = self.kept.pop_back()
            {
                self.kept_bytes -= oldest.len();
            }
            self.kept_bytes += self.reader.last.text.len();
            self.kept.push_front((place.block_id(), std::mem::take(&mut self.reader.last.text)));
        }
        Ok(place.live_text(&self.reader.snapshot, &self.kept[known.unwrap_or(0)].1))
    }
}

/// The extents of a file that have live lines.
pub fn live_extents(snapshot: &Snapshot, file: usize) -> Vec<&ExtentRef> {
    let has_lines = |place: &&ExtentRef| place.extent().live_lines(place.record(snapshot)) > 0;
    snapshot.extents_of(file).iter().filter(has_lines).collect()
}
