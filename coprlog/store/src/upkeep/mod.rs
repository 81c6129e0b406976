//! Removing, scrubbing, compacting, verifying and repairing.

mod compact;
mod rebuild;
mod remove;
mod repair;
mod rewrite;
mod scrub;
mod verify;

use std::collections::{BTreeMap, BTreeSet};

pub use compact::{CompactOptions, Compacted};
pub use remove::Removal;
pub use repair::{Repair, Repaired};
pub use scrub::Scrub;
pub use verify::Verified;

use crate::live::{self, Unsealed};
use crate::storage::Freshness;
use crate::write::Transaction;
use crate::{Error, Order, Query, Result, Snapshot, Store};

/// What a removal or a scrub changed, or in a dry run would change.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Changed {
    /// The name of each file, and the number of its lines.
    pub files: Vec<(Vec<u8>, u64)>,
    /// How many bytes smaller the segments are; 0 in a dry run.
    pub freed_bytes: u64,
}

/// The right to change a store, and its sealed part.
fn begin(store: &Store) -> Result<(Transaction, Snapshot)> {
    let transaction = Transaction::begin(store)?;
    let snapshot = Snapshot::of(store, transaction.manifest.clone(), &Unsealed::default(), Freshness::Cached);
    Ok((transaction, snapshot))
}

/// Lines are changed only in segments, so live ones that `query` finds must be sealed first.
fn seal_live_lines(store: &Store, query: &Query) -> Result<()> {
    if live::seal_if_idle(store, false)? {
        return Ok(());
    }
    let snapshot = store.snapshot()?;
    if Hits::of(&snapshot, query)?.blocks.iter().any(|&(part, _)| part >= snapshot.segments().len()) {
        let advice = "a server holds some of these lines and has not sealed them yet; stop it, or try again in a minute";
        return Err(Error::Conflict(advice.into()));
    }
    Ok(())
}

/// Where a query's matches are.
#[derive(Default)]
struct Hits {
    /// By the file's position.
    lines: BTreeMap<usize, u64>,
    blocks: BTreeSet<(usize, u32)>,
}

impl Hits {
    /// Any damage fails it, as a match might hide there.
    fn of(snapshot: &Snapshot, query: &Query) -> Result<Self> {
        let mut hits = Self::default();
        for batch in snapshot.search(&query.clone().order(Order::Any).without_text())? {
            // In this order, a batch is of one extent.
            let batch = batch?;
            let Some(first) = batch.lines().next() else { continue };
            let places = snapshot.places_of(first.file());
            let after = places.partition_point(|place| place.extent().first_line < first.number());
            hits.blocks.extend(places[..after].last().map(|place| place.block_id()));
            *hits.lines.entry(first.file()).or_default() += batch.lines().len() as u64;
        }
        Ok(hits)
    }

    fn report(&self, snapshot: &Snapshot, freed_bytes: u64) -> Changed {
        let files =
            self.lines.iter().map(|(&file, &lines)| (snapshot.files().all()[file].name.clone(), lines));
        Changed { files: files.collect(), freed_bytes }
    }
}
