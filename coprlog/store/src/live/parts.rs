//! Unsealed lines as parts that a search can read.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, PoisonError, RwLock};

use copr::{Candidates, MutableSketch, Plan};

use super::growth::Growth;
use crate::format::log::{Group, Piece};
use crate::format::manifest::Summary;
use crate::format::table::{Block, Table};
use crate::limits::{BLOCK_BYTES, BLOCK_EXTENTS};
use crate::read::{Content, Part};
use crate::write::SegmentBuilder;
use crate::{Error, Result};

/// The blocks of the segment that is being filled, as they were at one moment.
pub struct Indexed {
    /// The last group that they hold.
    pub sequence: u64,
    pub growth: Growth,
    table: Table,
    summary: Summary,
    payloads: Vec<Arc<Vec<u8>>>,
    /// It goes on growing, so it may name blocks that this view lacks.
    sketch: Arc<RwLock<MutableSketch>>,
}

impl Indexed {
    pub fn of(builder: &SegmentBuilder, growth: &Growth, sequence: u64) -> Self {
        let (table, payloads, sketch) =
            (builder.table.clone(), builder.payloads.clone(), builder.sketch.clone());
        Self { sequence, growth: growth.clone(), summary: table.summary(), table, payloads, sketch }
    }
}

impl Part for Indexed {
    fn title(&self) -> String {
        "the open segment".into()
    }

    fn summary(&self) -> Summary {
        self.summary
    }

    fn table(&self) -> Result<&Table> {
        Ok(&self.table)
    }

    fn content(&self, number: u32, _: &Block) -> Result<Content<'_>> {
        Ok(Content::Payload(Cow::Borrowed(&self.payloads[number as usize])))
    }

    fn candidates(&self, plan: &Plan) -> Result<Candidates> {
        let sketch = self.sketch.read().unwrap_or_else(PoisonError::into_inner);
        sketch.candidates(plan).map_err(|why| Error::damaged("the sketch of the open segment", why))
    }
}

/// The pieces of some groups with each stream's together, which makes for long extents.
pub fn by_stream(groups: &[Arc<Group>]) -> Vec<(&Arc<Group>, &Piece<Range<usize>>)> {
    let mut pieces: Vec<_> =
        groups.iter().flat_map(|group| group.pieces.iter().map(move |piece| (group, piece))).collect();
    pieces.sort_by_key(|(_, piece)| piece.extent.file);
    pieces
}

/// Groups that are in no block yet. They are scanned as they are.
pub struct Unindexed {
    table: Table,
    texts: Vec<Vec<(Arc<Group>, Range<usize>)>>,
}

impl Unindexed {
    pub fn of(groups: &[Arc<Group>]) -> Result<Self> {
        let (mut unindexed, mut pieces) =
            (Self { table: Table::default(), texts: Vec::new() }, by_stream(groups).into_iter().peekable());
        while pieces.peek().is_some() {
            let (mut extents, mut texts, mut bytes) = (Vec::new(), Vec::new(), 0);
            while let Some((group, piece)) =
                pieces.next_if(|_| bytes < BLOCK_BYTES * 3 / 4 && extents.len() < BLOCK_EXTENTS)
            {
                bytes += piece.text.len();
                extents.push(piece.extent.clone());
                texts.push((group.clone(), piece.text.clone()));
            }
            let block = Block::new(0..0, 0, extents)
                .ok_or_else(|| Error::damaged(unindexed.title(), "a line is too long"))?;
            unindexed.table.blocks.push(Arc::new(block));
            unindexed.texts.push(texts);
        }
        Ok(unindexed)
    }
}

impl Part for Unindexed {
    fn title(&self) -> String {
        "the write-ahead log".into()
    }

    fn summary(&self) -> Summary {
        self.table.summary()
    }

    fn table(&self) -> Result<&Table> {
        Ok(&self.table)
    }

    fn content(&self, number: u32, _: &Block) -> Result<Content<'_>> {
        let texts: Vec<&[u8]> =
            self.texts[number as usize].iter().map(|(group, range)| &group.bytes[range.clone()]).collect();
        Ok(Content::Text(texts.concat()))
    }
}
