//! Turns committed groups into blocks, and seals those into segments.

use std::borrow::Cow;
use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant};

use super::growth::Growth;
use super::parts::{Indexed, by_stream};
use super::{Shared, State, lock};
use crate::format::catalog::Catalog;
use crate::format::log::Group;
use crate::format::manifest::Manifest;
use crate::limits::BLOCK_BYTES;
use crate::write::{Draft, Preparing, Recipe, Run, SegmentBuilder, Swap, Transaction};
use crate::{Error, Level, Result};

/// The most text that is turned into blocks before searches are shown them.
const ROUND_BYTES: usize = 16 * BLOCK_BYTES;

/// The longest wait between attempts to seal.
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

pub struct Indexer {
    shared: Arc<Shared>,
    log: u64,
    recipe: Recipe,
    preparing: Preparing<()>,
    builder: SegmentBuilder,
    growth: Growth,
    text_bytes: u64,
    /// When the oldest unsealed group was first seen.
    since: Option<Instant>,
    /// The last group of the segment that is being sealed, and the first log file after it.
    cut: Option<(u64, u64)>,
}

/// However the indexer ends, nobody may go on waiting for it.
struct End(Arc<Shared>);

impl Drop for End {
    fn drop(&mut self) {
        self.0.change(|state| state.is_stopping = true);
    }
}

impl Indexer {
    pub fn new(shared: &Arc<Shared>, manifest: &Manifest) -> Result<Self> {
        let recipe = Recipe::new(&manifest.settings, Level::Default)?;
        let (preparing, builder, log) =
            (Preparing::new(&recipe), SegmentBuilder::new(&recipe)?, lock(&shared.state).unsealed.log);
        Ok(Self {
            shared: shared.clone(),
            log,
            recipe,
            preparing,
            builder,
            growth: Growth::default(),
            text_bytes: 0,
            since: None,
            cut: None,
        })
    }

    pub fn run(mut self) {
        let _end = End(self.shared.clone());
        let mut pause = Duration::ZERO;
        while let Some(is_due) = self.wait(pause) {
            // Without the log's lines in blocks nothing can go on, but a seal can be tried again.
            let indexed = if is_due { Ok(()) } else { self.index_round(u64::MAX).map(drop) };
            let (is_fatal, outcome) =
                (indexed.is_err(), indexed.and_then(|()| if is_due { self.seal_all() } else { Ok(()) }));
            pause = if outcome.is_ok() {
                Duration::ZERO
            } else {
                (2 * pause).clamp(Duration::from_millis(250), LONGEST_PAUSE)
            };
            if let Err(error) = outcome {
                self.shared.store.warn(format!("{error}; the lines stay in the write-ahead log"));
                self.shared.change(|state| {
                    (state.failures, state.failure, state.wanted_sealed) =
                        (state.failures + 1, Some(error), 0);
                    state.is_stopping |= is_fatal;
                });
            }
        }
    }

    /// Waits for work, and tells whether that is to seal. `None` when it is time to stop.
    fn wait(&mut self, pause: Duration) -> Option<bool> {
        let (shared, options) = (&self.shared, &self.shared.options);
        // Segments go whole to meet a size, so one that outgrew it would take the newest lines along.
        let seal_bytes =
            options.seal_bytes.min(options.retain_bytes.map_or(u64::MAX, |bytes| bytes / 2)).max(1);
        let is_unasked = |state: &mut State| !state.is_stopping && state.wanted_sealed <= state.sealed;
        let mut state = shared
            .changed
            .wait_timeout_while(lock(&shared.state), pause, is_unasked)
            .unwrap_or_else(PoisonError::into_inner)
            .0;
        while !state.is_stopping {
            self.since = self.since.or_else(|| (state.unsealed.sequence > state.sealed).then(Instant::now));
            let left =
                self.since.map_or(Duration::MAX, |since| options.seal_age.saturating_sub(since.elapsed()));
            let is_large = self.text_bytes >= seal_bytes || self.builder.is_full();
            let is_due =
                self.cut.is_some() || state.wanted_sealed > state.sealed || left.is_zero() || is_large;
            if is_due
                || state.unindexed_bytes as u64
                    > options.backlog_bytes.min(seal_bytes).min(BLOCK_BYTES as u64)
            {
                return Some(is_due);
            }
            state = shared
                .changed
                .wait_timeout(state, left.min(LONGEST_PAUSE))
                .unwrap_or_else(PoisonError::into_inner)
                .0;
        }
        None
    }

    /// Indexes some of the groups up to `last`, and tells whether there were any.
    fn index_round(&mut self, last: u64) -> Result<bool> {
        let mut weight = 0;
        let fits = |group: &&Arc<Group>| {
            let fits = group.sequence <= last && weight < ROUND_BYTES;
            weight += if fits { group.weight() } else { 0 };
            fits
        };
        let groups: Vec<Arc<Group>> =
            lock(&self.shared.state).unsealed.groups.iter().take_while(fits).cloned().collect();
        let Some(sequence) = groups.last().map(|last| last.sequence) else { return Ok(false) };
        let pieces = by_stream(&groups);
        let runs = pieces.iter().map(|(group, piece)| Run {
            extent: piece.extent.clone(),
            text: Cow::Borrowed(group.text(piece)),
            ..Run::default()
        });
        let mut drafts = Draft::pack(BLOCK_BYTES, runs);
        loop {
            while !self.preparing.is_full()
                && let Some(draft) = drafts.next()
            {
                self.text_bytes += draft.text.len() as u64;
                self.preparing.submit(draft, ());
            }
            let Some((block, ())) = self.preparing.next_block()? else { break };
            self.builder.push(block)?;
        }
        groups.iter().for_each(|group| self.growth.note(group));
        let indexed = Arc::new(Indexed::of(&self.builder, &self.growth, sequence));
        self.shared.change(|state| {
            state.unsealed.indexed = Some(indexed);
            state.unsealed.groups.drain(..groups.len());
            state.unindexed_bytes -= weight;
        });
        Ok(true)
    }

    /// Seals all that has been committed so far. After a failure, it goes on where it was.
    pub fn seal_all(&mut self) -> Result<()> {
        let (sequence, next_file) = match self.cut {
            Some(cut) => cut,
            None => *self.cut.insert(lock(&self.shared.appender).start_file()?),
        };
        while self
            .index_round(sequence)
            .inspect_err(|_| self.shared.change(|state| state.is_stopping = true))?
        {}
        let mut transaction = Transaction::begin(&self.shared.store)?;
        // An attempt that seemed to fail may have gone through.
        if transaction.manifest.sealed_sequence(self.log) < sequence {
            self.commit(&mut transaction, sequence)?;
        }
        lock(&self.shared.appender).delete_before(next_file)?;

        if *self.recipe.settings != transaction.manifest.settings {
            self.recipe = Recipe::new(&transaction.manifest.settings, Level::Default)?;
            self.preparing = Preparing::new(&self.recipe);
        }
        let segments = u64::from(!self.builder.is_empty());
        self.builder = SegmentBuilder::new(&self.recipe)?;
        (self.growth, self.text_bytes, self.since, self.cut) = (Growth::default(), 0, None, None);
        self.shared.change(|state| {
            (state.unsealed.indexed, state.sealed) = (None, sequence);
            state.sealed_segments += segments;
        });
        Ok(())
    }

    fn commit(&self, transaction: &mut Transaction, sequence: u64) -> Result<()> {
        let manifest = transaction.manifest.clone();
        let (settings, files) = (manifest.settings.clone(), self.growth.records(&manifest.files));
        let catalog =
            Catalog { settings, files, sealed: [(self.log, sequence)].into(), replaces: Vec::new() };
        let swap = Swap { added: vec![transaction.put(self.builder.finish(&catalog)?)?], ..Swap::default() };
        transaction.commit(&swap, |next| {
            if next.sealed_sequence(self.log) != manifest.sealed_sequence(self.log) {
                return Err(Error::Conflict("another writer has sealed the same write-ahead log".into()));
            }
            next.files = next.files.with(self.growth.records(&next.files));
            next.sealed.insert(self.log, sequence);
            Ok(())
        })
    }
}
