//! Changing the manifest: under a lock in a folder, and by conditional write in a bucket.

use std::collections::HashSet;
use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::Duration;

use xxhash_rust::xxh3::xxh3_64;

use super::Sealable;
use crate::format::manifest::{Manifest, SegmentEntry, SegmentName};
use crate::limits::MAX_SEGMENTS;
use crate::time::{self, SECOND};
use crate::{Error, Event, Result, Store};

/// How often a writer of a shared store tries to get its turn.
const ATTEMPTS: u32 = 60;

/// How long, in seconds, a shared store keeps a replaced segment for searches under way.
const READER_GRACE: i64 = 3600;

/// How long, in seconds, it keeps a segment that no manifest names, as its writer may yet commit.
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
}

impl Transaction {
    pub fn begin(store: &Store) -> Result<Self> {
        // Looked at before the lock as well, so that no lock file is left where there is no store.
        store.manifest()?;
        Self::begin_or_create(store)
    }

    pub fn begin_or_create(store: &Store) -> Result<Self> {
        if store.storage.read_manifest()?.is_none() && store.find_manifest()?.is_none() {
            store.storage.prepare()?;
        }
        let lock = Self::lock(store)?;
        let mut found = store.find_manifest()?;
        if found.is_none() {
            // If another creator comes first, its manifest is as good.
            store.storage.swap_manifest(None, Manifest::default().to_bytes()?)?;
            found = Some(store.manifest()?);
        }
        let (manifest, tag) = found.unzip();
        let transaction = Self::over(store, lock, manifest.unwrap_or_default(), tag);
        if !transaction.is_shared() {
            transaction.clear_leftovers()?;
        }
        Ok(transaction)
    }

    pub fn lock(store: &Store) -> Result<Option<File>> {
        store.storage.lock(&mut || store.tell(Event::Waiting))
    }

    /// A transaction whose first commit replaces the manifest with this tag.
    pub fn over(store: &Store, lock: Option<File>, manifest: Manifest, tag: Option<String>) -> Self {
        Self { store: store.clone(), _lock: lock, manifest: Arc::new(manifest), tag }
    }

    pub fn is_shared(&self) -> bool {
        self.store.storage.folder().is_none()
    }

    /// Deletes the segments that a writer left when it was stopped. One from further in the future
    /// than the next commit means that an old manifest was put back, and is kept for a repair.
    pub fn clear_leftovers(&self) -> Result<()> {
        let manifest = &self.manifest;
        let retired = manifest.retired.iter().map(|(name, _)| *name);
        let known: HashSet<_> = manifest.segments.iter().map(|entry| entry.name).chain(retired).collect();
        let abandoned_before = if self.is_shared() { time::now() / SECOND - WRITER_GRACE } else { i64::MAX };
        let mut listed = self.store.storage.list()?;
        listed.retain(|found| !known.contains(&found.name) && found.written < abandoned_before);
        if !self.is_shared() && listed.iter().any(|found| found.name.generation > manifest.generation + 1) {
            return Err(Error::damaged(
                crate::format::manifest::OBJECT,
                "it is older than the segments; `verify --repair` rebuilds it",
            ));
        }
        listed.retain(|found| found.name.generation <= manifest.generation + 1);
        self.store.storage.delete(&listed.iter().map(|found| found.name).collect::<Vec<_>>())
    }

    /// Durably writes a segment. It is no part of the store until it is committed.
    pub fn put(&self, segment: Sealable) -> Result<SegmentEntry> {
        let name = SegmentName { generation: self.manifest.generation + 1, hash: xxh3_64(&segment.bytes) };
        let entry = SegmentEntry { name, size: segment.bytes.len() as u64, summary: segment.summary };
        self.store.storage.put(name, segment.bytes).map(|()| entry)
    }

    /// Makes the swap and `edit` part of the store, all or nothing. `edit` is run again on the
    /// latest manifest whenever another writer comes first, and refuses if it no longer fits.
    pub fn commit(&mut self, swap: &Swap, edit: impl Fn(&mut Manifest) -> Result<()>) -> Result<()> {
        for attempt in 0..ATTEMPTS {
            let (next, doomed) = self.next_manifest(swap, &edit).inspect_err(|_| self.discard(swap))?;
            if let Some(tag) = self.store.storage.swap_manifest(self.tag.as_deref(), next.to_bytes()?)? {
                (self.manifest, self.tag) = (Arc::new(next), Some(tag));
                return self.store.storage.delete(&doomed);
            }
            let longest = 10u64 << attempt.min(7);
            std::thread::sleep(Duration::from_millis(RandomState::new().hash_one(attempt) % longest));
            let (latest, tag) = self.store.manifest()?;
            (self.manifest, self.tag) = (Arc::new(latest), Some(tag));
            // The write may have gone through although its answer was lost.
            if swap.added.first().is_some_and(|entry| self.has_named(entry.name)) {
                return self.store.storage.delete(if swap.purge { &doomed } else { &[] });
            }
        }
        self.discard(swap);
        Err(Error::Conflict(format!("other writers came first {ATTEMPTS} times in a row; try again")))
    }

    fn has_named(&self, name: SegmentName) -> bool {
        let manifest = &self.manifest;
        manifest.segments.iter().any(|entry| entry.name == name)
            || manifest.retired.iter().any(|(retired, _)| *retired == name)
    }

    /// Best effort: what stays is cleared as a leftover.
    fn discard(&self, swap: &Swap) {
        let unnamed: Vec<_> =
            swap.added.iter().map(|entry| entry.name).filter(|&name| !self.has_named(name)).collect();
        let _ = self.store.storage.delete(&unnamed);
    }

    /// The manifest after the commit, and the segments to delete once it stands.
    fn next_manifest(
        &self,
        swap: &Swap,
        edit: impl Fn(&mut Manifest) -> Result<()>,
    ) -> Result<(Manifest, Vec<SegmentName>)> {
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

        let now = time::now() / SECOND;
        next.retired.extend(swap.removed.iter().map(|&name| (name, now)));
        let is_due = |(_, since): &mut (SegmentName, i64)| {
            swap.purge || !self.is_shared() || *since < now - READER_GRACE
        };
        let doomed = next.retired.extract_if(.., is_due).map(|(name, _)| name).collect();
        Ok((next, doomed))
    }
}
