//! The one way from drafts to segments, for `add`, for live lines and for every rewrite.

use std::collections::VecDeque;
use std::mem;

use super::prepare::PreparedBlock;
use super::prepare::Preparer;
use super::{BlockDraft, Recipe, SegmentBuilder};
use crate::base::{Pipeline, Result};

/// The most text under way, which only very long lines reach.
const PREPARING_BYTES: usize = 48 << 20;

/// What a [`SegmentWriter`] works for.
pub trait Destination {
    /// What the caller attaches to a draft, and gets back when its block is in the open segment.
    type Note;

    /// Whether a full segment is handed to [`take_segment`](Self::take_segment) between any two
    /// blocks. If not, the caller picks the moment.
    const CUTS_WHEN_FULL: bool = true;

    fn note_block(&mut self, _note: Self::Note) {}

    /// Stores a segment, which holds exactly the blocks that were noted since the last one.
    fn take_segment(&mut self, _segment: SegmentBuilder) -> Result<()> {
        Ok(())
    }
}

struct Pending<Note> {
    note: Note,
    text_bytes: usize,
}

/// Prepares drafts on all cores, and puts their blocks into segments in the order given.
pub struct SegmentWriter<D: Destination> {
    pub destination: D,
    recipe: Recipe,
    pipeline: Pipeline<BlockDraft, Result<PreparedBlock>>,
    pending: VecDeque<Pending<D::Note>>,
    open: SegmentBuilder,
}

impl<D: Destination> SegmentWriter<D> {
    pub fn new(recipe: Recipe, destination: D) -> Result<Self> {
        let shared = recipe.clone();
        let pipeline = Pipeline::new(None, move || {
            let mut preparer = Preparer::new(&shared);
            Box::new(move |draft| preparer.prepare(draft))
        });
        Ok(Self {
            destination,
            open: SegmentBuilder::new(&recipe)?,
            recipe,
            pipeline,
            pending: VecDeque::new(),
        })
    }

    pub fn recipe(&self) -> &Recipe {
        &self.recipe
    }

    /// The segment that is being filled. It lacks the drafts that are still under way.
    pub fn open_segment(&self) -> &SegmentBuilder {
        &self.open
    }

    /// Takes a draft. It waits only while enough others are under way to keep every core busy.
    pub fn write(&mut self, draft: BlockDraft, note: D::Note) -> Result<()> {
        self.pending.push_back(Pending { note, text_bytes: draft.text.len() });
        self.pipeline.submit(draft);
        while self.is_busy() {
            self.collect_oldest()?;
        }
        Ok(())
    }

    /// Waits until every draft is in a segment.
    pub fn flush(&mut self) -> Result<()> {
        while !self.pending.is_empty() {
            self.collect_oldest()?;
        }
        self.open.pages.settle()
    }

    /// Ends the open segment and starts an empty one.
    pub fn cut(&mut self) -> Result<SegmentBuilder> {
        self.open.pages.settle()?;
        Ok(mem::replace(&mut self.open, SegmentBuilder::new(&self.recipe)?))
    }

    fn is_busy(&mut self) -> bool {
        self.pipeline.is_full()
            || self.pending.iter().map(|pending| pending.text_bytes).sum::<usize>() > PREPARING_BYTES
    }

    fn collect_oldest(&mut self) -> Result<()> {
        let Some((pending, block)) = self.pending.pop_front().zip(self.pipeline.next_result()) else {
            return Ok(());
        };
        let block = block?;
        if D::CUTS_WHEN_FULL && self.open.is_full() {
            let full = self.cut()?;
            self.destination.take_segment(full)?;
        }
        self.destination.note_block(pending.note);
        self.open.push(block)
    }
}
