//! Live lines: durable in a write-ahead log, searchable at once, and sealed in the background.
//!
//! A batch is acknowledged once its group is synced to the log. The indexer turns groups into
//! blocks with a mutable sketch, and at a size or an age seals those into an ordinary segment; the
//! manifest then says up to which group the log is no longer needed.

mod append;
mod appender;
mod batch;
mod files;
mod growth;
mod indexer;
mod maintenance;
mod options;
mod parts;
mod unsealed;

use std::fmt;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

pub use batch::{LiveBatch, Receipt};
pub use files::{LOG_FOLDER, log_bytes};
pub use options::LiveOptions;
pub use unsealed::Unsealed;

use crate::storage::Freshness;
use crate::time::ClockSpec;
use crate::{Error, Result, Snapshot, Store};
use append::Queue;
use appender::Appender;
use indexer::Indexer;

/// How much is waiting at each stage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Backlog {
    /// The bytes of durable lines that are not yet in blocks. Batches wait while there are too many.
    pub unindexed_bytes: u64,
    /// The lines that are in no segment yet.
    pub unsealed_lines: u64,
    /// The segments that were sealed since the start.
    pub sealed_segments: u64,
}

#[derive(Default)]
struct State {
    unsealed: Unsealed,
    unindexed_bytes: usize,
    /// Callers of `flush` wait for all groups up to this one.
    wanted_sealed: u64,
    sealed: u64,
    sealed_segments: u64,
    /// The number of failures to index or seal, and the latest.
    failures: u64,
    failure: Option<Error>,
    is_stopping: bool,
}

struct Shared {
    store: Store,
    options: LiveOptions,
    clock: Arc<ClockSpec>,
    queue: Mutex<Queue>,
    appender: Mutex<Appender>,
    state: Mutex<State>,
    changed: Condvar,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The writer of a store's live streams. Share it between threads; batches that arrive together
/// are synced together.
pub struct Live {
    shared: Arc<Shared>,
    threads: Mutex<Vec<JoinHandle<()>>>,
}

impl Store {
    /// Starts taking live lines, and creates the store if need be. Lines that an earlier writer
    /// acknowledged are recovered. Only one writer can use a write-ahead log at a time.
    pub fn live(&self, options: &LiveOptions) -> Result<Live> {
        let (shared, indexer) = Shared::open(self, options, false)?;
        let live = Live { shared, threads: Mutex::default() };
        let spawn = |work: Box<dyn FnOnce() + Send>| {
            thread::Builder::new().spawn(work).map_err(Error::io("start", "a thread"))
        };
        lock(&live.threads).push(spawn(Box::new(move || indexer.run()))?);
        let shared = live.shared.clone();
        lock(&live.threads).push(spawn(Box::new(move || maintenance::run(&shared)))?);
        Ok(live)
    }
}

/// Seals what a stopped server left in a local log. `false` if a server is running.
pub fn seal_if_idle(store: &Store, drops_damage: bool) -> Result<bool> {
    if files::local_folder(store).is_none_or(|folder| !folder.exists()) {
        return Ok(true);
    }
    match Shared::open(store, &LiveOptions::default(), drops_damage) {
        Err(Error::Conflict(_)) => Ok(false),
        opened => opened?.1.seal_all().map(|()| true),
    }
}

impl Shared {
    fn open(store: &Store, options: &LiveOptions, drops_damage: bool) -> Result<(Arc<Self>, Indexer)> {
        let (folder, clock) = options.check(store)?;
        let manifest = match store.find_manifest()? {
            Some((manifest, _)) => manifest,
            None => store.create().and_then(|()| store.manifest())?.0,
        };
        let (appender, unsealed) = Appender::open(store, &folder, drops_damage)?;
        let unindexed_bytes = unsealed.groups.iter().map(|group| group.weight()).sum();
        let sealed = unsealed.groups.front().map_or(unsealed.sequence, |first| first.sequence - 1);
        let shared = Arc::new(Self {
            store: store.clone(),
            options: options.clone(),
            clock,
            queue: Mutex::default(),
            appender: Mutex::new(appender),
            state: Mutex::new(State { unsealed, unindexed_bytes, sealed, ..State::default() }),
            changed: Condvar::new(),
        });
        Indexer::new(&shared, &manifest).map(|indexer| (shared, indexer))
    }

    fn change<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let result = change(&mut lock(&self.state));
        self.changed.notify_all();
        result
    }
}

impl Live {
    /// Makes a batch durable and searchable, all or nothing. If lines arrive faster than they can
    /// be stored, it waits for a while, and then fails with [`Error::Overloaded`].
    pub fn append(&self, batch: LiveBatch) -> Result<Receipt> {
        append::append(&self.shared, batch)
    }

    /// The latest value that a batch has given the bookmark of this name.
    pub fn bookmark(&self, name: impl AsRef<[u8]>) -> Option<Vec<u8>> {
        lock(&self.shared.appender).bookmark(name.as_ref())
    }

    /// The store with every acknowledged line. Unlike [`Store::snapshot`], it reads no log file, and
    /// searches unsealed lines through their sketch.
    pub fn snapshot(&self) -> Result<Snapshot> {
        let unsealed = lock(&self.shared.state).unsealed.clone();
        Snapshot::take(&self.shared.store, &unsealed, Freshness::Cached)
    }

    /// Whether it takes batches: it has not been closed, and indexing has not failed for good.
    pub fn is_running(&self) -> bool {
        !lock(&self.shared.state).is_stopping
    }

    /// How much is waiting.
    pub fn backlog(&self) -> Backlog {
        let state = lock(&self.shared.state);
        Backlog {
            unindexed_bytes: state.unindexed_bytes as u64,
            unsealed_lines: state.unsealed.lines(),
            sealed_segments: state.sealed_segments,
        }
    }

    /// Seals every acknowledged line into a segment, and waits for that.
    pub fn flush(&self) -> Result<()> {
        let (wanted, failures) = self.shared.change(|state| {
            state.wanted_sealed = state.unsealed.sequence;
            (state.wanted_sealed, state.failures)
        });
        let is_pending =
            |state: &mut State| state.sealed < wanted && state.failures == failures && !state.is_stopping;
        let state = self
            .shared
            .changed
            .wait_while(lock(&self.shared.state), is_pending)
            .unwrap_or_else(PoisonError::into_inner);
        if state.sealed >= wanted {
            Ok(())
        } else {
            Err(state.failure.as_ref().map_or_else(closed, Error::again))
        }
    }

    /// Flushes, and takes no more batches. Dropping it without this loses nothing: the lines stay in
    /// the log, where searches and the next writer find them.
    pub fn close(&self) -> Result<()> {
        let flushed = self.flush();
        self.stop();
        flushed
    }

    fn stop(&self) {
        self.shared.change(|state| state.is_stopping = true);
        // A thread's panic has been printed by then.
        lock(&self.threads).drain(..).for_each(|thread| drop(thread.join()));
    }
}

fn closed() -> Error {
    Error::Conflict("the live writer has stopped".into())
}

impl Drop for Live {
    fn drop(&mut self) {
        self.stop();
    }
}

impl fmt::Debug for Live {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Live").field("store", &self.shared.store).field("backlog", &self.backlog()).finish()
    }
}
