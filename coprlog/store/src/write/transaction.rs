//! Changing the manifest: under a lock in a folder, and by conditional write in a bucket.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use xxhash_rust::xxh3::xxh3_64;

use super::Sealable;
use super::salt::{random, salted};
use crate::format::manifest::{self, Manifest, SegmentEntry, SegmentName};
use crate::limits::MAX_SEGMENTS;
use crate::storage::{Swapped, back_off};
use crate::time::{self, SECOND};
use crate::{Error, Event, Result, Store};

/// How often a writer of a shared store tries to get its turn, and its first pause in between.
const ATTEMPTS: u32 = 60;
const FIRST_PAUSE: Duration = Duration::from_millis(10);

/// How many commits a shared store remembers, so that a writer whose answer was lost can find its own.
const REMEMBERED_COMMITS: usize = 256;

/// How long, in seconds, a shared store keeps a replaced segment for searches under way.
const READER_GRACE: i64 = 3600;

/// How long, in seconds, it keeps a segment that no manifest names, as its writer may yet commit.
/// A writer allows itself half of that.
const WRITER_GRACE: i64 = 7 * 86_400;

/// The segments that a commit puts in and takes out.
#[derive(Default)]
pub struct Swap {
    pub added: Vec<SegmentEntry>,
    pub removed: Vec<SegmentName>,
    /// Whether what was taken out must go at once, even from under a reader of a shared store.
    pub purge: bool,
}

pub struct Transaction {
    store: Store,
    _lock: Option<File>,
    pub manifest: Arc<Manifest>,
    tag: Option<String>,
    /// The segments that it has written and that no manifest can name, with the times of writing.
    uncommitted: Mutex<HashMap<SegmentName, i64>>,
    /// The retired segments that it has deleted, and that the next manifest need not list.
    swept: HashSet<SegmentName>,
}

fn seconds_now() -> i64 {
    time::now() / SECOND
}

fn always_overtaken() -> Error {
    Error::Conflict(format!("other writers came first {ATTEMPTS} times in a row; try again"))
}

impl Transaction {
    pub fn begin(store: &Store) -> Result<Self> {
        // Looked at before the lock as well, so that no lock file is left where there is no store.
        Self::after(store, Some(store.manifest()?))
    }

    pub fn begin_or_create(store: &Store) -> Result<Self> {
        let found = store.find_manifest()?;
        if found.is_none() {
            store.storage.prepare()?;
        }
        Self::after(store, found)
    }

    fn after(store: &Store, found: Option<(Manifest, String)>) -> Result<Self> {
        let lock = Self::lock(store)?;
        let found = if lock.is_some() { store.find_manifest()? } else { found };
        let (manifest, tag) = found.map_or_else(|| Self::create(store), Ok)?;
        let mut transaction = Self::over(store, lock, manifest, Some(tag));
        if transaction.is_shared() {
            transaction.sweep().unwrap_or_else(|error| store.warn(error));
        } else {
            transaction.clear_leftovers()?;
        }
        Ok(transaction)
    }

    /// If another creator comes first, its manifest is as good.
    fn create(store: &Store) -> Result<(Manifest, String)> {
        for attempt in 0..ATTEMPTS {
            match store.storage.swap_manifest(None, Manifest::default().to_bytes()?)? {
                Swapped::Done(tag) => return Ok((Manifest::default(), tag)),
                Swapped::Unknown(error) => return store.manifest().map_err(|_| error),
                // S3 also refuses a write that only clashes with another, which may yet fail.
                Swapped::Overtaken => match store.find_manifest()? {
                    Some(found) => return Ok(found),
                    None => back_off(FIRST_PAUSE, attempt),
                },
            }
        }
        Err(always_overtaken())
    }

    pub fn lock(store: &Store) -> Result<Option<File>> {
        store.storage.lock(&mut || store.tell(Event::Waiting))
    }

    /// A transaction whose first commit replaces the manifest with this tag.
    pub fn over(store: &Store, lock: Option<File>, manifest: Manifest, tag: Option<String>) -> Self {
        let (store, manifest) = (store.clone(), Arc::new(manifest));
        Self { store, _lock: lock, manifest, tag, uncommitted: Mutex::default(), swept: HashSet::new() }
    }

    pub fn is_shared(&self) -> bool {
        self.store.storage.folder().is_none()
    }

    fn uncommitted(&self) -> MutexGuard<'_, HashMap<SegmentName, i64>> {
        self.uncommitted.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Deletes the retired segments whose time is up, and the local copies of all that are replaced.
    /// The manifest lists them until this has worked, so none is forgotten.
    fn sweep(&mut self) -> Result<()> {
        self.store.storage.keep_cached(&mut self.manifest.segments.iter().map(|entry| entry.name));
        let due = self.manifest.retired.iter().filter(|(_, since)| *since < seconds_now() - READER_GRACE);
        let due: Vec<_> = due.map(|(name, _)| *name).filter(|name| !self.swept.contains(name)).collect();
        self.store.storage.delete(&due).map(|()| self.swept.extend(due))
    }

    /// Deletes the segments that a writer left when it was stopped. One from further in the future
    /// than the next commit means that an old manifest was put back, and is kept for a repair.
    pub fn clear_leftovers(&self) -> Result<()> {
        let mut listed = self.store.storage.list()?;
        let (mut manifest, mut abandoned_before) = (self.manifest.clone(), i64::MAX);
        if self.is_shared() {
            // Read after the listing, so that it names every listed segment that has been committed.
            manifest = Arc::new(self.store.manifest()?.0);
            // The server's clock must agree, as this machine's may be wrong.
            let newest = listed.iter().map(|found| found.written).max().unwrap_or(0);
            abandoned_before = seconds_now().min(newest) - WRITER_GRACE;
        }
        let retired = manifest.retired.iter().map(|(name, _)| *name);
        let known: HashSet<_> = manifest.segments.iter().map(|entry| entry.name).chain(retired).collect();
        listed.retain(|found| !known.contains(&found.name));
        if listed.iter().any(|found| found.name.generation > manifest.generation + 1) {
            let remedy = if self.is_shared() { "delete it, and " } else { "" };
            let detail = format!("it is older than the segments; {remedy}`verify --repair` rebuilds it");
            return Err(Error::damaged(manifest::OBJECT, detail));
        }
        listed.retain(|found| found.written < abandoned_before);
        self.store.storage.delete(&listed.iter().map(|found| found.name).collect::<Vec<_>>())
    }

    /// Durably writes a segment. It is no part of the store until it is committed.
    pub fn put(&self, segment: Sealable) -> Result<SegmentEntry> {
        let bytes = if self.is_shared() { salted(segment.bytes)? } else { segment.bytes };
        let name = SegmentName { generation: self.manifest.generation + 1, hash: xxh3_64(&bytes) };
        let (entry, started) =
            (SegmentEntry { name, size: bytes.len() as u64, summary: segment.summary }, seconds_now());
        self.store.storage.put(name, bytes)?;
        self.uncommitted().insert(name, started);
        Ok(entry)
    }

    /// Makes the swap and `edit` part of the store, all or nothing. `edit` is run again on the
    /// latest manifest whenever another writer comes first, and refuses if it no longer fits.
    pub fn commit(&mut self, swap: &Swap, edit: impl Fn(&mut Manifest) -> Result<()>) -> Result<()> {
        let id = random();
        for attempt in 0..ATTEMPTS {
            let next = self.next_manifest(swap, id, &edit)?;
            // From here on the manifest may name them, and they must outlive any failure.
            let at_stake: Vec<_> =
                swap.added.iter().filter_map(|entry| self.uncommitted().remove_entry(&entry.name)).collect();
            let swapped = self.store.storage.swap_manifest(self.tag.as_deref(), next.to_bytes()?);
            let is_applied = match swapped {
                Ok(Swapped::Done(tag)) => {
                    (self.manifest, self.tag) = (Arc::new(next), Some(tag));
                    true
                }
                Ok(Swapped::Overtaken) => {
                    back_off(FIRST_PAUSE, attempt);
                    self.catch_up(id, None)?
                }
                Ok(Swapped::Unknown(error)) => self.catch_up(id, Some(error))?,
                Err(error) => {
                    // A folder's manifest may have been renamed, and only not synced.
                    self.uncommitted().extend(at_stake.into_iter().filter(|_| self.is_shared()));
                    return Err(error);
                }
            };
            if is_applied {
                return self.delete_replaced(swap);
            }
            self.uncommitted().extend(at_stake);
        }
        Err(always_overtaken())
    }

    /// Reads the latest manifest, and tells whether it holds the commit `id`. After a write in `doubt`,
    /// the answer is no only if the manifest remembers who made that generation instead.
    fn catch_up(&mut self, id: u64, doubt: Option<Error>) -> Result<bool> {
        let latest = self.store.manifest();
        let is_settled = latest.as_ref().is_ok_and(|(latest, _)| {
            let since = latest.generation.saturating_sub(self.manifest.generation);
            latest.commits.contains(&id) || (1..=latest.commits.len() as u64).contains(&since)
        });
        if let Some(error) = doubt.filter(|_| !is_settled) {
            let advice = "the change may or may not be made; the store is whole, and it is safe to try again";
            return Err(match error {
                Error::Io { action, source } => {
                    Error::Io { action, source: std::io::Error::other(format!("{source}; {advice}")) }
                }
                other => other,
            });
        }
        let (latest, tag) = latest?;
        (self.manifest, self.tag) = (Arc::new(latest), Some(tag));
        Ok(self.manifest.commits.contains(&id))
    }

    fn delete_replaced(&mut self, swap: &Swap) -> Result<()> {
        if !self.is_shared() {
            return self.store.storage.delete(&swap.removed);
        }
        if !swap.purge {
            self.store.storage.keep_cached(&mut self.manifest.segments.iter().map(|entry| entry.name));
            return Ok(());
        }
        self.sweep().map_err(|error| {
            let advice =
                "the change is made, but the old text is in the bucket until the next writer deletes it";
            Error::Conflict(format!("{error}; {advice}, so run `compact`"))
        })
    }

    fn next_manifest(
        &self,
        swap: &Swap,
        id: u64,
        edit: impl Fn(&mut Manifest) -> Result<()>,
    ) -> Result<Manifest> {
        let mut next =
            Manifest { generation: self.manifest.generation + 1, ..Manifest::clone(&self.manifest) };
        let removed: HashSet<_> = swap.removed.iter().collect();
        next.segments.retain(|entry| !removed.contains(&entry.name));
        if next.segments.len() + removed.len() != self.manifest.segments.len() {
            return Err(Error::Conflict("another writer has replaced the same segments; try again".into()));
        }
        next.segments.extend(&swap.added);
        if next.segments.len() > MAX_SEGMENTS.max(self.manifest.segments.len()) {
            return Err(Error::invalid(
                "change",
                format!("a store holds at most {MAX_SEGMENTS} segments; run `compact`"),
            ));
        }
        edit(&mut next)?;
        if !self.is_shared() {
            // These come only with a copy of a bucket, and their segments are then leftovers.
            next.retired.clear();
            next.commits.clear();
            return Ok(next);
        }

        let now = seconds_now();
        if self.uncommitted().values().any(|&written| written < now - WRITER_GRACE / 2) {
            let reason = "this took so many days that another writer may clear its segments away; try again";
            return Err(Error::Conflict(reason.into()));
        }
        next.commits.push(id);
        next.commits.drain(..next.commits.len().saturating_sub(REMEMBERED_COMMITS));
        next.retired.retain(|(name, _)| !self.swept.contains(name));
        next.retired.extend(swap.removed.iter().map(|&name| (name, now)));
        // Segments that were retired earlier may hold the purged text too.
        next.retired.iter_mut().filter(|_| swap.purge).for_each(|(_, since)| *since = 0);
        Ok(next)
    }
}

impl Drop for Transaction {
    /// Best effort: what stays is cleared as a leftover.
    fn drop(&mut self) {
        let names: Vec<_> = self.uncommitted().keys().copied().collect();
        let _ = self.store.storage.delete(&names);
    }
}
