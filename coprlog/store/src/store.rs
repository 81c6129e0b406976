//! The handle that every operation starts from.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use crate::format::manifest::{self, Manifest};
use crate::storage::{self, Storage, Traffic};
use crate::write::Transaction;
use crate::{Error, Result};

/// Something that a person may want to hear of while an operation runs.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// Another writer is at work, and this one waits for it.
    Waiting,
    /// About this many bytes are to be worked through.
    Started(u64),
    /// This many more of them are done.
    Advanced(u64),
    /// Something was unusual, but the result is right.
    Warning(&'a str),
}

type Observer = dyn Fn(Event<'_>) + Send + Sync;

/// A log archive in a folder or a bucket. Clones are cheap, and any number of threads and processes
/// may use one store at once.
#[derive(Clone)]
pub struct Store {
    pub(crate) storage: Arc<dyn Storage>,
    observer: Option<Arc<Observer>>,
}

impl Store {
    /// The store at a path or at `s3://bucket/prefix`. Nothing is read yet, and the first
    /// [`add`](Self::add) creates it.
    pub fn at(location: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { storage: storage::at(location.as_ref())?, observer: None })
    }

    /// Sends progress and warnings to `observer`.
    #[must_use]
    pub fn observed_by(self, observer: impl Fn(Event<'_>) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    /// Makes an empty store, unless there is one.
    pub fn create(&self) -> Result<()> {
        Transaction::begin_or_create(self).map(drop)
    }

    /// What has been fetched so far, if the store is in a bucket.
    pub fn traffic(&self) -> Option<Traffic> {
        self.storage.traffic()
    }

    pub(crate) fn tell(&self, event: Event<'_>) {
        if let Some(observer) = &self.observer {
            observer(event);
        }
    }

    pub(crate) fn warn(&self, message: impl fmt::Display) {
        self.tell(Event::Warning(&message.to_string()));
    }

    /// The manifest and its tag; `None` if there are no segments either.
    pub(crate) fn find_manifest(&self) -> Result<Option<(Manifest, String)>> {
        let mut fetched = self.storage.read_manifest()?;
        if fetched.is_none() && !self.storage.list()?.is_empty() {
            // A manifest is written before any segment, so a second look settles a race with a creator.
            let lost = || Error::damaged(manifest::OBJECT, "it is missing; `verify --repair` rebuilds it");
            fetched = Some(self.storage.read_manifest()?.ok_or_else(lost)?);
        }
        fetched.map(|fetched| Ok((Manifest::from_bytes(&fetched.bytes)?, fetched.tag))).transpose()
    }

    pub(crate) fn manifest(&self) -> Result<(Manifest, String)> {
        self.find_manifest()?.ok_or_else(|| {
            let exists = self.storage.folder().is_none_or(Path::exists);
            let reason = if exists { "it has no manifest" } else { "there is no such folder" };
            Error::NotAStore { location: self.storage.location(), reason }
        })
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Store").field(&self.storage.location()).finish()
    }
}
