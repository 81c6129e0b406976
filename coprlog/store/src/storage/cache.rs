//! Ranges of a bucket's segments, kept on local disk. Segments never change, so a copy is never
//! stale. Any failure here only means that a range is fetched again.

use std::collections::HashSet;
use std::env;
use std::fs::{self, DirBuilder};
use std::io::{self, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use walkdir::WalkDir;
use xxhash_rust::xxh3::xxh3_64;

use super::disk;
use crate::format::frame;
use crate::format::manifest::SegmentName;
use crate::{Error, Result};

/// The most that is kept of one store, unless `COPRLOG_CACHE_MIB` says otherwise.
const DEFAULT_MIB: u64 = 1024;

/// What a file takes at the least.
const PAGE_BYTES: u64 = 4096;

/// The size is checked about this often while as much is written as the cache holds.
const CHECKS_A_FILL: u64 = 16;

pub struct Cache {
    folder: PathBuf,
    most_bytes: u64,
    writes: AtomicU64,
}

impl Cache {
    /// `None` if it is turned off, or there is no place for it.
    pub fn of(store: &str) -> Result<Option<Self>> {
        let mib = env::var("COPRLOG_CACHE_MIB").map_or(Ok(DEFAULT_MIB), |text| text.parse());
        let most_bytes = mib.map_err(|why| Error::invalid("COPRLOG_CACHE_MIB", why))?.saturating_mul(1 << 20);
        let under = |variable, path| {
            Some(PathBuf::from(env::var_os(variable).filter(|value| !value.is_empty())?).join(path))
        };
        let root = under("COPRLOG_CACHE_DIR", "")
            .or_else(|| under("XDG_CACHE_HOME", "coprlog"))
            .or_else(|| under("HOME", ".cache/coprlog"));
        let folder = root
            .filter(|_| most_bytes > 0)
            .map(|root| root.join(format!("{:016x}", xxh3_64(store.as_bytes()))));
        Ok(folder.map(|folder| Self {
            folder,
            most_bytes,
            writes: AtomicU64::new(crate::time::now() as u64),
        }))
    }

    fn path(&self, name: SegmentName, range: &Range<u64>) -> PathBuf {
        self.folder.join(name.to_string()).join(format!("{}-{}", range.start, range.end))
    }

    pub fn get(&self, name: SegmentName, range: &Range<u64>) -> Option<Vec<u8>> {
        let mut bytes = fs::read(self.path(name, range)).ok()?;
        let (copy, checksum) = bytes.split_last_chunk()?;
        let len = Some(copy.len()).filter(|&len| {
            len as u64 == range.end - range.start && frame::checksum(copy) == u32::from_le_bytes(*checksum)
        })?;
        bytes.truncate(len);
        Some(bytes)
    }

    pub fn put(&self, name: SegmentName, range: &Range<u64>, bytes: &[u8]) {
        let (path, size) = (self.path(name, range), (bytes.len() as u64).max(PAGE_BYTES));
        let write = || -> io::Result<()> {
            let mut folders = DirBuilder::new();
            // Logs are private.
            #[cfg(unix)]
            std::os::unix::fs::DirBuilderExt::mode(&mut folders, 0o700);
            folders.recursive(true).create(disk::parent(&path))?;
            let mut file = tempfile::NamedTempFile::new_in(disk::parent(&path))?;
            file.write_all(&[bytes, &frame::checksum(bytes).to_le_bytes()].concat())?;
            Ok(file.persist(&path).map(drop)?)
        };
        // By chance and not by a count, so that many short runs check as often as one long one.
        let draw = xxh3_64(&self.writes.fetch_add(1, Ordering::Relaxed).to_le_bytes());
        if size <= self.most_bytes / 4 && write().is_ok() && draw % (self.most_bytes / CHECKS_A_FILL) < size {
            self.trim();
        }
    }

    /// Deletes what was fetched longest ago, down to the limit.
    fn trim(&self) {
        let describe = |entry: walkdir::DirEntry| {
            let found = entry.metadata().ok().filter(fs::Metadata::is_file)?;
            Some((found.modified().ok()?, found.len().max(PAGE_BYTES), entry.into_path()))
        };
        let mut files: Vec<_> =
            WalkDir::new(&self.folder).into_iter().flatten().filter_map(describe).collect();
        files.sort_unstable();
        let mut kept = 0;
        for (_, size, path) in files.into_iter().rev() {
            kept += size;
            if kept > self.most_bytes {
                let _ = fs::remove_file(path);
            }
        }
    }

    pub fn forget(&self, name: SegmentName) {
        let _ = fs::remove_dir_all(self.folder.join(name.to_string()));
    }

    /// So that what another machine has removed or scrubbed does not live on here.
    pub fn keep_only(&self, segments: &HashSet<SegmentName>) {
        let cached = disk::children(&self.folder)
            .unwrap_or_default()
            .into_iter()
            .filter_map(|path| SegmentName::parse(path.file_name()?.to_str()?));
        cached.filter(|name| !segments.contains(name)).for_each(|name| self.forget(name));
    }
}
