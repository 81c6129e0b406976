//! Where a store's bytes live: a folder or a bucket, behind one interface.

#[cfg(feature = "s3")]
mod bucket;
pub mod disk;
mod folder;
mod waiting;

use std::borrow::Cow;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

pub use waiting::{back_off, side_by_side};

use crate::error::shown;
use crate::format::manifest::SegmentName;
use crate::{Error, Result};

const MANIFEST: &str = "manifest";
const SEGMENTS: &str = "segments";

/// An immutable run of bytes that is read by ranges.
pub trait Object: Send + Sync {
    fn read(&self, range: Range<u64>) -> io::Result<Cow<'_, [u8]>>;

    /// Says that this range will probably be read, so that neighbours can be fetched together.
    fn expect(&self, _range: Range<u64>) {}

    /// Drops all copies, so that the next read goes to the source.
    fn forget(&self) {}
}

/// A range of bytes that are already in memory.
pub fn slice(bytes: &[u8], range: Range<u64>) -> io::Result<Cow<'_, [u8]>> {
    let bounds = usize::try_from(range.start).ok().zip(usize::try_from(range.end).ok());
    let found = bounds.and_then(|(start, end)| bytes.get(start..end));
    found.map(Cow::Borrowed).ok_or_else(|| io::ErrorKind::UnexpectedEof.into())
}

/// The manifest as read, with the tag that a conditional write must name.
pub struct Fetched {
    pub bytes: Vec<u8>,
    pub tag: String,
}

/// How a conditional write of the manifest ended.
#[cfg_attr(not(feature = "s3"), expect(dead_code))]
pub enum Swapped {
    /// With this new tag.
    Done(String),
    /// It was not applied, as another writer came first.
    Overtaken,
    /// An answer was lost. It may have been applied, and while the old manifest stands it still may be.
    Unknown(Error),
}

pub struct Listed {
    pub name: SegmentName,
    pub size: u64,
    /// Unix seconds; known only for shared storage.
    pub written: i64,
}

/// Whether a read may be answered from a local copy.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Freshness {
    Cached,
    FromSource,
}

/// What has been read from an object store through one [`Store`](crate::Store).
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Traffic {
    /// Requests that read the manifest or a range of a segment.
    pub requests: u64,
    /// The bytes that they returned.
    pub bytes: u64,
}

pub trait Storage: Send + Sync {
    /// The location as the user gave it.
    fn location(&self) -> String;

    /// The folder of a local store. A store without one is shared: its writers take no lock.
    fn folder(&self) -> Option<&Path>;

    /// How many threads are worth using on reads; `None` is one a core.
    fn read_threads(&self) -> Option<usize> {
        None
    }

    /// Makes the place ready for a new store, unless something else is there.
    fn prepare(&self) -> Result<()>;

    /// Waits until no other writer is at work, calling `waiting` first if one is, and clears away
    /// half-written files. The lock lasts as long as the file.
    fn lock(&self, waiting: &mut dyn FnMut()) -> Result<Option<File>>;

    fn read_manifest(&self) -> Result<Option<Fetched>>;

    /// Durably replaces the manifest that has the tag `expected`. A bucket gives an error only if
    /// the manifest is sure not to be replaced.
    fn swap_manifest(&self, expected: Option<&str>, bytes: Vec<u8>) -> Result<Swapped>;

    /// Durably writes a whole segment.
    fn put(&self, name: SegmentName, bytes: Vec<u8>) -> Result<()>;

    fn open(&self, name: SegmentName, freshness: Freshness) -> io::Result<Arc<dyn Object>>;

    /// Durably deletes segments; one that is gone already is no error.
    fn delete(&self, names: &[SegmentName]) -> Result<()>;

    fn list(&self) -> Result<Vec<Listed>>;

    /// Drops the local copies of all segments but these.
    fn keep_cached(&self, _segments: &mut dyn Iterator<Item = SegmentName>) {}

    fn traffic(&self) -> Option<Traffic> {
        None
    }
}

/// The storage that a path or an `s3://bucket/prefix` names.
pub fn at(location: &Path) -> Result<Arc<dyn Storage>> {
    let text = location.to_string_lossy();
    let is_scheme =
        |scheme: &str| scheme.len() > 1 && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric());
    let refuse = |reason| {
        let name = shown(location.as_os_str().as_encoded_bytes());
        Err(Error::invalid(format!("store `{name}`"), reason))
    };
    match text.split_once("://").filter(|(scheme, _)| is_scheme(scheme)) {
        // Else a slip would quietly make a local folder called `s3:`.
        None if text.starts_with("s3:/") => refuse("write s3://bucket/prefix"),
        None => Ok(Arc::new(folder::Folder::new(location))),
        Some(("s3", _)) if location.to_str().is_none() => refuse("a prefix must be UTF-8"),
        #[cfg(feature = "s3")]
        Some(("s3", path)) => Ok(Arc::new(bucket::Bucket::connect(path)?)),
        #[cfg(not(feature = "s3"))]
        Some(("s3", _)) => refuse("this build has no S3 support; build it with `--features s3`"),
        Some(_) => refuse("write a folder or s3://bucket/prefix"),
    }
}
