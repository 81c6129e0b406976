//! A manifest from the catalogs of the segments.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use crate::format::catalog::Catalog;
use crate::format::manifest::{Files, Manifest, SegmentEntry, Summary};
use crate::format::record::{FileId, FileRecord};
use crate::read::{Part, Segment};
use crate::storage::Freshness;
use crate::{Error, Result, Store};

/// A segment that cannot be read is listed all the same, so that it is reported and not cleared away.
pub fn rebuild(store: &Store) -> Result<Manifest> {
    let mut listed = store.storage.list()?;
    listed.sort_by_key(|found| found.name);
    let present: HashSet<_> = listed.iter().map(|found| found.name).collect();
    let (mut segments, mut superseded) = (Vec::new(), HashSet::new());
    for found in &listed {
        let entry = SegmentEntry { name: found.name, size: found.size, summary: Summary::default() };
        let segment = Segment::open(store, entry, Freshness::FromSource);
        let catalog: Catalog = unless_damaged(segment.catalog())?;
        let table = unless_damaged(segment.table().cloned())?;
        // While all that it replaces is there, a rewrite may be unfinished, and nothing needs it.
        if !catalog.replaces.is_empty() && catalog.replaces.iter().all(|name| present.contains(name)) {
            superseded.insert(found.name);
        } else {
            superseded.extend(catalog.replaces.iter().copied());
        }
        segments.push((SegmentEntry { summary: table.summary(), ..entry }, catalog, table));
    }

    let mut manifest =
        Manifest { generation: listed.last().map_or(0, |last| last.name.generation), ..Manifest::default() };
    // A bucket would else keep them for days, out of the reach of `rm` and `scrub`.
    manifest.retired =
        listed.iter().filter(|found| superseded.contains(&found.name)).map(|found| (found.name, 0)).collect();
    let mut records: HashMap<FileId, (u64, Arc<FileRecord>)> = HashMap::new();
    let mut unrecorded: HashMap<FileId, (u64, u64)> = HashMap::new();
    for (entry, catalog, table) in
        segments.into_iter().filter(|(entry, ..)| !superseded.contains(&entry.name))
    {
        manifest.segments.push(entry);
        if !catalog.files.is_empty() || catalog.settings != Default::default() {
            manifest.settings = catalog.settings;
        }
        for (log, sequence) in catalog.sealed {
            manifest.sealed.insert(log, sequence.max(manifest.sealed_sequence(log)));
        }
        for record in catalog.files {
            let known = records.remove(&record.id);
            records.insert(record.id, (entry.name.generation, later(known, entry.name.generation, record)));
        }
        for extent in table.extents() {
            let (lines, epoch) = unrecorded.entry(extent.file).or_default();
            (*lines, *epoch) =
                (extent.end_line().max(*lines), extent.open.map_or(0, |open| open.epoch).max(*epoch));
        }
    }
    // Lines whose only record was in a damaged catalog are still worth having.
    let rank = records.values().map(|(_, record)| record.rank + 1).max().unwrap_or(0);
    for (id, (lines, epoch)) in unrecorded {
        let name = format!("recovered/{id:016x}").into_bytes();
        records.entry(id).or_insert_with(|| {
            (
                0,
                Arc::new(FileRecord {
                    id,
                    rank,
                    name,
                    lines,
                    epoch,
                    scrubbed: true,
                    ..FileRecord::default()
                }),
            )
        });
    }
    manifest.files = Files::new(records.into_values().map(|(_, record)| record));
    Ok(manifest)
}

fn unless_damaged<T: Default>(read: Result<T>) -> Result<T> {
    read.or_else(|error| if matches!(error, Error::Damaged { .. }) { Ok(T::default()) } else { Err(error) })
}

/// Of the segments that one rewrite made, only the last has the amended record.
fn later(known: Option<(u64, Arc<FileRecord>)>, generation: u64, record: Arc<FileRecord>) -> Arc<FileRecord> {
    let Some((known_generation, known)) = known else { return record };
    let progress = |record: &FileRecord| (record.removed_lines, record.scrubbed);
    let (older, newer) = if known_generation == generation && progress(&known) > progress(&record) {
        (record, known)
    } else {
        (known, record)
    };
    newer.joined_with(&older).map_or(newer, Arc::new)
}
