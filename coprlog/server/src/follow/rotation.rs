//! Finding the lines that were rotated away before they could be read.

use std::collections::VecDeque;
use std::path::Path;
use std::{fs, io};

use super::position::{Opened, Position};

/// Whether `other` is `name` with a number or a date put in, such as `app.log.1` or `app-20240305.log`.
fn is_rotation_of(name: &str, other: &str) -> bool {
    let (stem, suffix) = name.split_at(name.rfind('.').unwrap_or(name.len()));
    let added = other.strip_prefix(name).or_else(|| other.strip_prefix(stem)?.strip_suffix(suffix));
    added.is_some_and(|added| {
        added.starts_with(['.', '-', '_'])
            && added.chars().all(|part| part.is_ascii_digit() || ".-_:T".contains(part))
    })
}

/// The file that was read up to `position`, and then the rotations after it, oldest first. Empty if
/// no file beside `path` has that content.
pub fn since(path: &Path, position: Position) -> io::Result<VecDeque<Opened>> {
    let current = Opened::at(path).ok();
    let is_current =
        current.as_ref().map(|current| current.continues(position)).transpose()?.unwrap_or(false);
    if is_current && current.as_ref().is_some_and(|current| current.identity == position.identity) {
        return Ok(current.into_iter().collect());
    }
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let (mut matching, mut rotations) = (Vec::new(), Vec::new());
    for entry in path.parent().map(fs::read_dir).into_iter().flatten().flatten().flatten() {
        let other = entry.file_name().to_string_lossy().into_owned();
        let is_same =
            entry.metadata().is_ok_and(|found| super::position::identity(&found) == position.identity);
        if other != name
            && (is_same || other.starts_with(&*stem))
            && let Ok(file) = Opened::at(&entry.path())
        {
            if file.continues(position)? {
                matching.push(file);
            } else if is_rotation_of(&name, &other) && file.foreign_form()?.is_none() {
                rotations.push(file);
            }
        }
    }
    // The very file is best. Next is the path itself, as an editor or a restore may have replaced it.
    let found = matching.into_iter().max_by_key(|file| (file.identity == position.identity, file.len().ok()));
    let Some(found) = found.filter(|found| found.identity == position.identity || !is_current) else {
        return Ok(current.filter(|_| is_current).into_iter().collect());
    };
    rotations.retain(|file| {
        file.modified() > found.modified()
            && !current.as_ref().is_some_and(|current| file.is_copy_of(current).unwrap_or(false))
    });
    rotations.sort_by_cached_key(Opened::modified);
    Ok([found].into_iter().chain(rotations).collect())
}

#[test]
fn rotations_are_told_from_other_logs() {
    for other in ["app.log.1", "app.log-20240305", "app.2024-03-05.log", "app-2024-03-05T12-00-00.000.log"] {
        assert!(is_rotation_of("app.log", other), "{other}");
    }
    for other in ["app.log", "app2.log", "app-error.log", "app.log.1.gz", "app.log.bak", "web.log.1"] {
        assert!(!is_rotation_of("app.log", other), "{other}");
    }
}
