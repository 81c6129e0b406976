//! Replacing segments by new ones with the lines that stay. Every kind of upkeep is such a rewrite.

use std::collections::{BTreeMap, BTreeSet};
use std::mem;
use std::sync::Arc;

use crate::format::catalog::Catalog;
use crate::format::manifest::{Files, Manifest};
use crate::format::record::{FileId, FileRecord};
use crate::limits::BLOCK_BYTES;
use crate::pipeline::Pipeline;
use crate::read::{BlockReader, Content, Place};
use crate::time::{Clocks, Span};
use crate::write::{Draft, Preparing, Recipe, Run, SegmentBuilder, Swap, Transaction};
use crate::{Error, Event, Level, Result, Snapshot};

/// The lines of small or changed blocks are gathered up to this much, and then sorted by file.
const LOOSE_BYTES: usize = 64 * BLOCK_BYTES;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    Keep,
    Drop,
    Edit,
}

/// What a rewrite does to lines and files. By default, nothing.
pub trait Edit: Send + Sync + 'static {
    fn fate(&self, _place: &Place) -> Fate {
        Fate::Keep
    }

    /// What stays of an extent whose fate is [`Fate::Edit`].
    fn apply(&self, run: Run<'_>, _record: &FileRecord, _clocks: &mut Clocks) -> Result<Vec<Run<'static>>> {
        Ok(vec![run.into_owned()])
    }

    /// The record of a file that has lost this many lines in the rewrite, or `None` to delete it.
    fn amend(&self, record: FileRecord, _lost_lines: u64) -> Option<FileRecord> {
        Some(record)
    }
}

pub struct Unchanged;

impl Edit for Unchanged {}

#[derive(Default)]
pub struct Rewrite {
    /// Their positions in the snapshot.
    pub segments: BTreeSet<usize>,
    /// Files to amend even if they have no lines in those.
    pub files: Vec<FileId>,
    /// Encodes every block anew, at this level.
    pub level: Option<Level>,
    /// Keeps blocks that end in different windows of this many nanoseconds in different segments.
    pub window: Option<i64>,
    pub drops_damage: bool,
    pub purges: bool,
}

/// The window of time in which a span ends; `None` for lines without times.
pub fn window_of(span: Span, width: i64) -> Option<i64> {
    (!span.is_empty()).then(|| span.last.div_euclid(width))
}

/// What stays of a block, by file position; and its payload, if that is all of it.
type Remains = (Vec<(usize, Run<'static>)>, Option<Vec<u8>>);

impl Rewrite {
    fn tolerate<T>(&self, result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(Error::Damaged { .. }) if self.drops_damage => Ok(None),
            other => other.map(Some),
        }
    }

    /// Commits it, and gives how many bytes smaller the segments are.
    pub fn run(&self, transaction: &mut Transaction, snapshot: &Snapshot, edit: impl Edit) -> Result<u64> {
        let edit = Arc::new(edit);
        snapshot.fetch_ahead(self.segments.iter().copied(), |segment| segment.catalog().is_ok());
        let mut output = Output::new(self, transaction, snapshot, &*edit)?;
        let mut blocks: Vec<Vec<Place>> = Vec::new();
        for &part in &self.segments {
            let places = self.tolerate(snapshot.all_places_in(part))?.unwrap_or_default();
            for place in &places {
                *output.lost.entry(place.extent().file).or_default() +=
                    u64::from(place.extent().live_lines(place.record(snapshot)));
            }
            let staying: Vec<Place> =
                places.into_iter().filter(|place| edit.fate(place) != Fate::Drop).collect();
            blocks.extend(staying.chunk_by(|a, b| a.number == b.number).map(Vec::from));
        }
        let window = |block: &[Place]| self.window.and_then(|width| window_of(block[0].block.span(), width));
        blocks.sort_by_key(|block| window(block));
        snapshot.expect(blocks.iter().flatten());
        snapshot
            .store()
            .tell(Event::Started(blocks.iter().map(|block| block[0].block.text_len() as u64).sum()));

        let (shared, editor, reuses) = (snapshot.clone(), edit.clone(), self.level.is_none());
        let reading = Pipeline::new(snapshot.store().storage.read_threads(), move || {
            let (mut reader, mut clocks, edit) =
                (BlockReader::new(&shared), Clocks::default(), editor.clone());
            Box::new(move |places: Vec<Place>| remains(&mut reader, &places, &*edit, &mut clocks, reuses))
        });
        let mut current = None;
        for (block, remains) in blocks.iter().zip(reading.map(blocks.iter().cloned())) {
            if mem::replace(&mut current, window(block)) != current {
                output.drain()?;
                output.seal(false)?;
            }
            output.take(self.tolerate(remains)?.unwrap_or_default())?;
            snapshot.store().tell(Event::Advanced(block[0].block.text_len() as u64));
        }
        output.drain()?;
        output.seal(true)?;

        let Output { swap, lost, .. } = output;
        transaction.commit(&swap, |next| amend_files(next, snapshot.files(), &lost, &*edit))?;
        let before: u64 = self.segments.iter().map(|&part| snapshot.segments()[part].entry.size).sum();
        Ok(before.saturating_sub(swap.added.iter().map(|entry| entry.size).sum()))
    }
}

fn remains(
    reader: &mut BlockReader,
    places: &[Place],
    edit: &dyn Edit,
    clocks: &mut Clocks,
    reuses: bool,
) -> Result<Remains> {
    let (snapshot, block) = (reader.snapshot.clone(), &places[0].block);
    let mut runs = Vec::new();
    for (run, place) in reader.runs(places)?.into_iter().zip(places).filter(|(run, _)| run.extent.lines > 0) {
        let staying = if edit.fate(place) == Fate::Edit {
            edit.apply(run, place.record(&snapshot), clocks)?
        } else {
            vec![run.into_owned()]
        };
        runs.extend(staying.into_iter().map(|run| (place.file, run)));
    }
    let is_kept = |place: &Place| {
        edit.fate(place) == Fate::Keep && place.extent().replaced_line(place.record(&snapshot)).is_none()
    };
    let is_whole = places.len() == block.extents.len() && places.iter().all(is_kept);
    if reuses
        && is_whole
        && block.text_len() >= BLOCK_BYTES / 2
        && let Content::Payload(payload) = places[0].content(&snapshot)?
    {
        return Ok((runs, Some(payload.into_owned())));
    }
    Ok((runs, None))
}

/// Amends the latest records, which in a shared store other writers may have changed.
fn amend_files(
    next: &mut Manifest,
    planned: &Files,
    lost: &BTreeMap<FileId, u64>,
    edit: &dyn Edit,
) -> Result<()> {
    let mut records = Vec::new();
    for record in next.files.all() {
        let Some((&lost, planned)) = lost.get(&record.id).zip(planned.get(record.id)) else {
            records.push(record.clone());
            continue;
        };
        let amended = edit.amend(FileRecord::clone(record), lost);
        if (amended.is_none() && record != planned) || (lost > 0 && record.epoch != planned.epoch) {
            return Err(Error::Conflict(
                "another writer has added to the same files meanwhile; try again".into(),
            ));
        }
        records.extend(amended.map(Arc::new));
    }
    next.files = Files::new(records);
    Ok(())
}

/// The new segments.
struct Output<'a> {
    transaction: &'a Transaction,
    snapshot: &'a Snapshot,
    edit: &'a dyn Edit,
    recipe: Recipe,
    loose: Vec<(usize, Run<'static>)>,
    loose_bytes: usize,
    preparing: Preparing<()>,
    builder: SegmentBuilder,
    /// For each file that the old segments mention, its lines there that are not in the new ones.
    lost: BTreeMap<FileId, u64>,
    swap: Swap,
}

impl<'a> Output<'a> {
    fn new(
        rewrite: &Rewrite,
        transaction: &'a Transaction,
        snapshot: &'a Snapshot,
        edit: &'a dyn Edit,
    ) -> Result<Self> {
        let old = || rewrite.segments.iter().map(|&part| &snapshot.segments()[part]);
        let mut lost: BTreeMap<FileId, u64> = rewrite.files.iter().map(|&id| (id, 0)).collect();
        for segment in old() {
            // A damaged catalog may have held the only copy of any record.
            let records =
                segment.catalog().map_or_else(|_| snapshot.files().all().to_vec(), |catalog| catalog.files);
            lost.extend(records.iter().map(|record| (record.id, 0)));
        }
        let recipe = Recipe::new(&snapshot.manifest().settings, rewrite.level.unwrap_or_default())?;
        let swap = Swap {
            added: Vec::new(),
            removed: old().map(|segment| segment.entry.name).collect(),
            purge: rewrite.purges,
        };
        let (preparing, builder) = (Preparing::new(&recipe), SegmentBuilder::new(&recipe)?);
        Ok(Self {
            transaction,
            snapshot,
            edit,
            recipe,
            loose: Vec::new(),
            loose_bytes: 0,
            preparing,
            builder,
            lost,
            swap,
        })
    }

    fn take(&mut self, (runs, payload): Remains) -> Result<()> {
        for (_, run) in &runs {
            *self.lost.entry(run.extent.file).or_default() -= u64::from(run.extent.lines);
        }
        if payload.is_some() {
            let mut draft = Draft { payload, ..Draft::default() };
            runs.iter().for_each(|(_, run)| draft.push(run));
            return self.submit(draft);
        }
        self.loose_bytes += runs.iter().map(|(_, run)| run.text.len() + size_of::<Run<'_>>()).sum::<usize>();
        self.loose.extend(runs);
        if self.loose_bytes >= LOOSE_BYTES { self.pack_loose() } else { Ok(()) }
    }

    fn pack_loose(&mut self) -> Result<()> {
        let mut loose = mem::take(&mut self.loose);
        self.loose_bytes = 0;
        loose.sort_by_key(|(file, run)| (*file, run.extent.first_line));
        // Runs come in sizes of up to a default block, and a larger block must not outgrow a part of the codec.
        let block_bytes = (self.recipe.block_bytes - BLOCK_BYTES / 2).max(BLOCK_BYTES);
        Draft::pack(block_bytes, loose.iter().map(|(_, run)| run)).try_for_each(|draft| self.submit(draft))
    }

    fn submit(&mut self, draft: Draft) -> Result<()> {
        self.preparing.submit(draft, ());
        while self.preparing.is_full() {
            self.collect()?;
        }
        Ok(())
    }

    fn collect(&mut self) -> Result<bool> {
        let Some((block, ())) = self.preparing.next_block()? else { return Ok(false) };
        if self.builder.is_full() {
            self.seal(false)?;
        }
        self.builder.push(block).map(|()| true)
    }

    fn drain(&mut self) -> Result<()> {
        self.pack_loose()?;
        while self.collect()? {}
        Ok(())
    }

    /// The last segment has the final record of every file concerned, even if it has no lines.
    fn seal(&mut self, is_last: bool) -> Result<()> {
        let (files, manifest) = (self.snapshot.files(), self.snapshot.manifest());
        let records: Vec<Arc<FileRecord>> = if is_last {
            let amended =
                |(&id, &lost): (&FileId, &u64)| self.edit.amend(FileRecord::clone(files.get(id)?), lost);
            self.lost.iter().filter_map(amended).map(Arc::new).collect()
        } else {
            let ids: BTreeSet<FileId> = self.builder.table.extents().map(|extent| extent.file).collect();
            ids.into_iter().filter_map(|id| files.get(id).cloned()).collect()
        };
        if self.builder.is_empty() && records.is_empty() && (!is_last || manifest.sealed.is_empty()) {
            return Ok(());
        }
        let (settings, sealed) = (manifest.settings.clone(), manifest.sealed.clone());
        let catalog = Catalog { settings, files: records, sealed, replaces: self.swap.removed.clone() };
        let segment = mem::replace(&mut self.builder, SegmentBuilder::new(&self.recipe)?).finish(&catalog)?;
        self.swap.added.push(self.transaction.put(segment)?);
        Ok(())
    }
}
