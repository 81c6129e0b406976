//! The numbered files of a write-ahead log.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::format::log::{Found, Group, Header};
use crate::storage::disk;
use crate::{Error, Result, Store};

/// Within a local store.
pub const LOG_FOLDER: &str = "wal";

pub fn local_folder(store: &Store) -> Option<PathBuf> {
    store.storage.folder().map(|root| root.join(LOG_FOLDER))
}

pub fn path_of(folder: &Path, number: u64) -> PathBuf {
    folder.join(format!("{number:012}.wal"))
}

/// The numbers of the files, in order.
pub fn numbers(folder: &Path) -> Result<Vec<u64>> {
    let number = |path: PathBuf| {
        path.file_stem()?.to_str()?.parse().ok().filter(|&number| path == path_of(folder, number))
    };
    Ok(disk::children(folder)?.into_iter().filter_map(number).collect())
}

pub fn log_bytes(store: &Store) -> Result<u64> {
    let Some(folder) = local_folder(store) else { return Ok(0) };
    Ok(numbers(&folder)?
        .into_iter()
        .filter_map(|number| path_of(&folder, number).metadata().ok())
        .map(|found| found.len())
        .sum())
}

/// What the files of a log hold.
#[derive(Default)]
pub struct Contents {
    /// The last file's.
    pub header: Option<Header>,
    pub groups: Vec<Group>,
    pub damage: Vec<Error>,
    /// The last file, and the length of its sound part, if something unfinished follows that.
    pub torn: Option<(PathBuf, u64)>,
    /// Set if that end is not merely short. A power cut leaves such an end, but so does damage.
    pub doubt: Option<Error>,
}

pub fn read(folder: &Path) -> Result<Contents> {
    let (mut contents, numbers) = (Contents::default(), numbers(folder)?);
    for &number in &numbers {
        let path = path_of(folder, number);
        // A file that has gone meanwhile was sealed.
        let Some(bytes) = disk::absent_as_none(fs::read(&path)).map_err(Error::io("read", path.display()))?
        else {
            continue;
        };
        let (file, object) = (Arc::new(bytes), format!("the write-ahead log {}", path.display()));
        let (header, mut start) = match Header::read(&file, &object) {
            Err(damage @ Error::Damaged { .. }) => {
                contents.damage.push(damage);
                continue;
            }
            other => other?,
        };
        // The next group is written only after this one is synced, so only the last can be unfinished.
        let (mut sound, mut is_short) = (start, true);
        let unreadable =
            |at: usize| Error::damaged(&object, format!("the lines at byte {at} fail their checksum"));
        while start < file.len() {
            let (found, next) = Group::read(header.log, &file, start);
            match found {
                Found::Group(group) => {
                    contents.damage.extend((sound < start).then(|| unreadable(sound)));
                    contents.groups.push(group);
                    (sound, is_short) = (next, true);
                }
                Found::Invalid => is_short = false,
                Found::Torn => {}
            }
            start = next;
        }
        if sound < file.len() && numbers.last() == Some(&number) {
            (contents.torn, contents.doubt) =
                (Some((path, sound as u64)), (!is_short).then(|| unreadable(sound)));
        } else if sound < file.len() {
            contents.damage.push(unreadable(sound));
        }
        contents.header = Some(header);
    }
    Ok(contents)
}
