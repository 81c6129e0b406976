//! Gathers runs into blocks and blocks into segments, and commits each segment with the records of
//! the files as they stood at its last line. A killed `add` therefore leaves a store that it can
//! carry on from.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::mem;
use std::sync::Arc;

use super::AddOptions;
use crate::error::shown;
use crate::format::catalog::Catalog;
use crate::format::manifest::Manifest;
use crate::format::record::{FileId, FileRecord};
use crate::write::{Draft, Preparing, Recipe, Run, SegmentBuilder, Swap, Transaction};
use crate::{Error, Result, Store};

type Record = Arc<FileRecord>;

pub struct Ingest {
    store: Store,
    options: AddOptions,
    transaction: Transaction,
    /// The manifest that the plan was made from.
    start: Arc<Manifest>,
    recipe: Recipe,
    draft: Draft,
    /// The records that hold once the draft is stored.
    notes: Vec<FileRecord>,
    preparing: Preparing<Vec<FileRecord>>,
    builder: SegmentBuilder,
    /// The records that hold once the builder's segment is committed.
    changed: BTreeMap<FileId, Record>,
    /// The records that this `add` has committed.
    committed: HashMap<FileId, Record>,
    /// The files in which a date might be day first, but was read month first.
    guessed: BTreeSet<Vec<u8>>,
    /// Lines, raw bytes and stored bytes.
    totals: (u64, u64, u64),
}

impl Ingest {
    pub fn new(store: &Store, transaction: Transaction, options: &AddOptions) -> Result<Self> {
        let recipe = Recipe::new(&options.settings_after(&transaction.manifest.settings)?, options.level)?;
        Ok(Self {
            store: store.clone(),
            options: options.clone(),
            start: transaction.manifest.clone(),
            transaction,
            draft: Draft::default(),
            notes: Vec::new(),
            preparing: Preparing::new(&recipe),
            builder: SegmentBuilder::new(&recipe)?,
            recipe,
            changed: BTreeMap::new(),
            committed: HashMap::new(),
            guessed: BTreeSet::new(),
            totals: (0, 0, 0),
        })
    }

    /// The bytes that fill the block at hand.
    pub fn room(&self) -> usize {
        self.draft.room(self.recipe.block_bytes)
    }

    pub fn note(&mut self, record: FileRecord) {
        self.notes.pop_if(|last| last.id == record.id);
        self.notes.push(record);
    }

    /// Takes lines, and the record that counts them.
    pub fn push(&mut self, run: &Run<'_>, record: &FileRecord) -> Result<()> {
        self.draft.push(run);
        self.note(record.clone());
        self.totals.0 += u64::from(run.extent.lines);
        self.totals.1 += u64::from(run.extent.source_len);
        if self.room() == 0 {
            self.preparing.submit(mem::take(&mut self.draft), mem::take(&mut self.notes));
        }
        while self.preparing.is_full() {
            self.collect()?;
        }
        Ok(())
    }

    /// Takes in the oldest block under way, if there is one.
    fn collect(&mut self) -> Result<bool> {
        let Some((block, notes)) = self.preparing.next_block()? else { return Ok(false) };
        if self.builder.is_full() {
            self.commit()?;
        }
        self.changed.extend(notes.into_iter().map(|record| (record.id, Arc::new(record))));
        let guessed = block.guessed.iter().filter_map(|id| self.changed.get(id));
        self.guessed.extend(guessed.map(|record| record.name.clone()));
        self.builder.push(block).map(|()| true)
    }

    pub fn finish(mut self) -> Result<(u64, u64, u64)> {
        if !self.draft.extents.is_empty() {
            self.preparing.submit(mem::take(&mut self.draft), mem::take(&mut self.notes));
        }
        while self.collect()? {}
        self.changed.extend(self.notes.drain(..).map(|record| (record.id, Arc::new(record))));
        self.warn_of_guesses();
        self.commit().map(|()| self.totals)
    }

    fn warn_of_guesses(&self) {
        let Some(first) = self.guessed.first() else { return };
        let others = match self.guessed.len() - 1 {
            0 => String::new(),
            count => format!(" and {count} more"),
        };
        self.store.warn(format!(
            "{}{others}: dates were read month first; if they are day first, `rm` and add with --time-format",
            shown(first)
        ));
    }

    fn commit(&mut self) -> Result<()> {
        let (builder, changed) = (
            mem::replace(&mut self.builder, SegmentBuilder::new(&self.recipe)?),
            mem::take(&mut self.changed),
        );
        let known = |id: FileId| self.committed.get(&id).or_else(|| self.start.files.get(id));
        let has_new_settings = self.options.settings_after(&self.transaction.manifest.settings)?
            != self.transaction.manifest.settings;
        let mut swap = Swap::default();
        // A segment without lines still carries records, from which a lost manifest is rebuilt.
        if has_new_settings
            || !builder.is_empty()
            || changed.values().any(|record| !is_alike(Some(record), known(record.id)))
        {
            let catalog = Catalog {
                settings: (*self.recipe.settings).clone(),
                files: changed.values().cloned().collect(),
                ..Catalog::default()
            };
            let segment = builder.finish(&catalog)?;
            drop(builder);
            swap.added.push(self.transaction.put(segment)?);
            self.totals.2 += swap.added[0].size;
        } else if changed.is_empty() {
            return Ok(());
        }
        self.transaction.commit(&swap, |next| {
            let others = next.files.all().iter().filter(|record| known(record.id).is_none());
            let rivals: HashMap<_, _> =
                others.map(|record| ((&record.name, record.content.head), record.id)).collect();
            let merge = |record: &Record| {
                let has_rival = known(record.id).is_none()
                    && rivals.get(&(&record.name, record.content.head)).is_some_and(|&id| id != record.id);
                let merged =
                    merged(known(record.id), record, next.files.get(record.id)).filter(|_| !has_rival);
                merged.ok_or_else(|| {
                    Error::Conflict(format!(
                        "another writer has changed {} meanwhile; add it again",
                        shown(&record.name)
                    ))
                })
            };
            next.files = next.files.with(changed.values().map(merge).collect::<Result<Vec<_>>>()?);
            next.settings = self.options.settings_after(&next.settings)?;
            Ok(())
        })?;
        self.committed.extend(changed);
        Ok(())
    }
}

/// Equal but for the stamp, which only saves time.
fn is_alike(a: Option<&Record>, b: Option<&Record>) -> bool {
    let unstamped = |record: &Record| FileRecord { stamp: 0, ..FileRecord::clone(record) };
    a.map(unstamped) == b.map(unstamped)
}

/// The record after this writer has made `ours` of `base`, while others have made `theirs` of it.
fn merged(base: Option<&Record>, ours: &Record, theirs: Option<&Record>) -> Option<Record> {
    if is_alike(base, theirs) {
        return Some(ours.clone());
    }
    let theirs = theirs?;
    if is_alike(base, Some(ours)) {
        return Some(theirs.clone());
    }
    // Shards agree if what this one filled was still open.
    let joined = theirs.joined_with(ours)?;
    let filled = base.map_or(ours.content.len, |base| base.gap_bytes()).checked_sub(ours.gap_bytes())?;
    let is_filling = base.is_none_or(|base| base.content == ours.content);
    (is_filling && theirs.gap_bytes() - joined.gap_bytes() == filled).then(|| Arc::new(joined))
}
