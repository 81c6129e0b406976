//! All the work on a block that needs no other block, and so runs on any thread.

use logpack::Encoder;

use super::{BlockDraft, Encoded, Recipe, TimestampParsers};
use crate::base::{Error, Result, lines};
use crate::format::fields::{LineFormats, RuleCache};
use crate::format::payload;
use crate::format::payload::{Codec, Originals};
use crate::format::table::Extent;
use crate::format::times::Timing;
use crate::index::{BlockText, Digester, Digests, FileLines};

pub struct PreparedBlock {
    pub encoded: Encoded,
    pub extents: Vec<TimedExtent>,
    pub digests: Digests,
}

pub struct TimedExtent {
    pub extent: Extent,
    pub timing: Timing,
}

/// One thread's encoder, digester and parsers.
pub struct Preparer {
    encoder: Encoder,
    digester: Digester,
    parsers: TimestampParsers,
    rules: RuleCache,
    indexes_fields: bool,
}

impl Preparer {
    pub fn new(recipe: &Recipe) -> Self {
        Self {
            encoder: recipe.encoder(),
            digester: Digester::new(&recipe.settings),
            parsers: TimestampParsers::default(),
            rules: RuleCache::default(),
            indexes_fields: recipe.settings.indexes_fields(),
        }
    }

    pub fn prepare(&mut self, draft: BlockDraft) -> Result<PreparedBlock> {
        let BlockDraft { text, extents: mut untimed, originals, encoded } = draft;
        let runs = self.take_formats(&mut untimed)?;
        let mut extents = Vec::with_capacity(untimed.len());
        for mut extent in untimed {
            let timing = match extent.scanned.take() {
                Some(timing) => *timing,
                None => {
                    let parser = self.parsers.of(&extent)?;
                    Timing::of(lines::each(&text[extent.text_range()]).map(|line| parser.own_time(line)))
                }
            };
            extents.push(TimedExtent { extent, timing });
        }
        let encoded = encoded.map_or_else(|| self.encode(&text, &originals), Ok)?;
        let digests = self.digester.digest(BlockText { text: &text, runs: &runs })?;
        Ok(PreparedBlock { encoded, extents, digests })
    }

    /// Takes the formats out of the extents, and gives them as the field indexes need them.
    fn take_formats(&mut self, extents: &mut [Extent]) -> Result<Vec<FileLines>> {
        let mut runs = Vec::new();
        for extent in extents {
            let stored = extent.formats.take();
            if self.indexes_fields {
                let stored = stored.unwrap_or_default();
                let formats = LineFormats::new(&stored.changes, &self.rules.compiled(&stored.rules)?);
                runs.push(FileLines {
                    file: extent.file,
                    lines: extent.first_line..extent.end_line(),
                    formats,
                });
            }
        }
        Ok(runs)
    }

    fn encode(&mut self, text: &[u8], originals: &Originals) -> Result<Encoded> {
        let mut payload =
            payload::head(Codec::PagedLogpack, originals).map_err(Error::building("a block"))?;
        let mut page = Vec::new();
        self.encoder.encode_apart(text, &mut payload, &mut page).map_err(Error::building("a block"))?;
        payload.shrink_to_fit();
        Ok(Encoded { payload, page })
    }
}
