//! The open end of the write-ahead log, and what it must remember of the rest.

use std::collections::{HashMap, HashSet};
use std::fs::{File, OpenOptions};
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{Unsealed, files};
use crate::format::log::{Group, Header, Key};
use crate::format::record::{FileRecord, Origin};
use crate::limits::REMEMBERED_KEYS;
use crate::storage::disk;
use crate::time::{self, Nanos};
use crate::{Error, Result, Store};

#[derive(Clone, Copy, Default)]
pub struct Stream {
    pub lines: u64,
    pub last_time: Option<Nanos>,
}

pub struct Appender {
    _lock: File,
    folder: PathBuf,
    number: u64,
    /// `None` after a failure; the next commit mends the file and starts another.
    file: Option<File>,
    /// The bytes of the file that are synced.
    len: u64,
    pub header: Header,
    pub keys: HashSet<Key>,
    pub streams: HashMap<Vec<u8>, Stream>,
}

impl Appender {
    pub fn open(store: &Store, folder: &Path, drops_damage: bool) -> Result<(Self, Unsealed)> {
        disk::create_folder(folder)?;
        let (lock, is_free) = disk::try_lock(&folder.join("lock"))?;
        if !is_free {
            return Err(Error::Conflict(format!(
                "another server is using the write-ahead log {}",
                folder.display()
            )));
        }
        let mut contents = files::read(folder)?;
        let new_log = || Header { log: RandomState::new().hash_one(time::now()), ..Header::default() };
        let (header, torn) = (contents.header.get_or_insert_with(new_log).clone(), contents.torn.take());
        let number = files::numbers(folder)?.last().copied().unwrap_or(0);
        let keys = header.keys.iter().copied().collect();
        let mut appender = Self {
            _lock: lock,
            folder: folder.into(),
            number,
            file: None,
            len: 0,
            header,
            keys,
            streams: HashMap::new(),
        };

        // Read under the log's lock, so that no seal of this log is under way.
        let (manifest, log) = (store.manifest()?.0, appender.header.log);
        let (unsealed, sealed) = (Unsealed::of(contents), manifest.sealed_sequence(log));
        if let Some(Error::Damaged { object, detail }) =
            unsealed.damage(sealed).into_iter().next().filter(|_| !drops_damage)
        {
            return Err(Error::damaged(
                object,
                format!("{detail}; `verify --repair --drop-damaged` keeps the rest"),
            ));
        }
        if let Some(doubt) = unsealed.doubts() {
            store.warn(format!("{doubt}; they are dropped as a write that a power cut left unfinished"));
        }
        let is_own = |record: &&Arc<FileRecord>| {
            record.origin == Origin::Stream && record.id == xxh3_64_with_seed(&record.name, log)
        };
        for record in manifest.files.all().iter().filter(is_own) {
            appender
                .streams
                .insert(record.name.clone(), Stream { lines: record.lines, last_time: record.carry });
        }
        unsealed.groups.iter().for_each(|group| appender.remember(group));
        let unsealed = unsealed.after(sealed);
        appender.header.sequence = unsealed.sequence;

        // What a killed writer wrote but never synced is searchable from now on, so it must last.
        let last = files::path_of(folder, number);
        if let Ok(found) = last.metadata() {
            appender.len = torn.map_or(found.len(), |(_, len)| len);
        }
        appender.start_file()?;
        Ok((appender, unsealed))
    }

    pub fn bookmark(&self, name: &[u8]) -> Option<Vec<u8>> {
        self.header.bookmarks.get(name).cloned()
    }

    fn remember(&mut self, group: &Group) {
        for piece in &group.pieces {
            let stream = self.streams.entry(piece.name.clone()).or_default();
            if piece.extent.end_line() > stream.lines {
                *stream = Stream { lines: piece.extent.end_line(), last_time: piece.last_time };
            }
        }
        if group.sequence <= self.header.sequence {
            return;
        }
        self.header.sequence = group.sequence;
        self.header.keys.extend(&group.keys);
        self.keys.extend(&group.keys);
        for forgotten in self.header.keys.drain(..self.header.keys.len().saturating_sub(REMEMBERED_KEYS)) {
            self.keys.remove(&forgotten);
        }
        for (name, value) in group.bookmarks.clone() {
            if value.is_empty() {
                self.header.bookmarks.remove(&name)
            } else {
                self.header.bookmarks.insert(name, value)
            };
        }
    }

    /// Ends the present file at its last whole group, and starts the next. Gives the last group so
    /// far, and the number of the new file.
    pub fn start_file(&mut self) -> Result<(u64, u64)> {
        let open = |path: &Path| OpenOptions::new().append(true).open(path);
        let old = files::path_of(&self.folder, self.number);
        if self.file.take().is_none()
            && let Some(file) = disk::absent_as_none(open(&old)).map_err(Error::io("open", old.display()))?
        {
            disk::truncate(&file, &old, self.len)?;
        }
        let (path, header) = (files::path_of(&self.folder, self.number + 1), self.header.to_bytes()?);
        disk::replace(&path, &header)?;
        self.file = Some(open(&path).map_err(Error::io("open", path.display()))?);
        (self.number, self.len) = (self.number + 1, header.len() as u64);
        Ok((self.header.sequence, self.number))
    }

    /// Deletes the files before the one of this number.
    pub fn delete_before(&self, number: u64) -> Result<()> {
        let mut old = files::numbers(&self.folder)?.into_iter().filter(|&old| old < number);
        old.try_for_each(|old| disk::remove(&files::path_of(&self.folder, old)))?;
        disk::sync_folder(&self.folder)
    }

    /// Durably appends a group, or fails and leaves the log as it was.
    pub fn write(&mut self, group: &Group) -> Result<()> {
        if self.file.is_none() {
            self.start_file()?;
        }
        let (file, path) =
            (self.file.take().expect("a file was started"), files::path_of(&self.folder, self.number));
        let written = disk::append(&file, &path, &group.bytes).and_then(|()| disk::sync(&file, &path));
        // A batch that is refused should not turn up later.
        written.inspect_err(|_| drop(disk::truncate(&file, &path, self.len)))?;
        (self.file, self.len) = (Some(file), self.len + group.bytes.len() as u64);
        self.remember(group);
        Ok(())
    }
}
