//! Adding files, and adding them again.

mod copy;
mod ingest;
mod options;
mod plan;
mod shard;
mod source;
mod walk;

pub use options::{AddOptions, Input, Shard};

use crate::format::record::FileRecord;
use crate::live::Unsealed;
use crate::storage::Freshness;
use crate::write::Transaction;
use crate::{Error, Event, Result, Snapshot, Store};
use copy::Copier;
use ingest::Ingest;
use plan::Action;

/// What an [`add`](Store::add) did.
#[derive(Debug, Default)]
#[must_use = "there may be problems"]
#[non_exhaustive]
pub struct Added {
    /// Files that were not in the store.
    pub new_files: u64,
    /// Files that gave more lines than before.
    pub grown_files: u64,
    /// Files that were found again under another name.
    pub rotated_files: u64,
    /// Files that gave nothing new.
    pub unchanged_files: u64,
    /// The lines that were stored.
    pub lines: u64,
    /// Their original bytes, unpacked.
    pub raw_bytes: u64,
    /// The bytes of the segments that were written.
    pub stored_bytes: u64,
    /// Inputs that could not be read to their end. What could be read is stored.
    pub problems: Vec<Error>,
}

impl Store {
    /// Stores what is new in the inputs, and creates the store if need be. When it returns, that is
    /// on disk. If it fails or is killed, the store is whole, and the same call carries on.
    pub fn add(&self, inputs: impl IntoIterator<Item = Input>, options: &AddOptions) -> Result<Added> {
        let reading = options.check()?;
        let transaction = Transaction::begin_or_create(self)?;
        let before =
            Snapshot::of(self, transaction.manifest.clone(), &Unsealed::default(), Freshness::Cached);
        let mut problems = Vec::new();
        let mut found = walk::find(self, inputs, &mut problems);
        if let Some(shard) = options.shard {
            // With some inputs missing, this machine would divide the rest differently from the others.
            if !problems.is_empty() {
                problems.push(Error::invalid("shard", "it must see every input, so nothing was added"));
                return Ok(Added { problems, ..Added::default() });
            }
            shard::keep_share(&mut found, shard)?;
        }
        let actions = plan::decide(&before, &found);
        let is_read = |action: &Action| matches!(action, Action::New | Action::Continue(_));
        self.tell(Event::Started(
            found.iter().zip(&actions).filter(|(_, action)| is_read(action)).map(|(file, _)| file.size).sum(),
        ));

        let mut ingest = Ingest::new(self, transaction, options)?;
        let mut copier = Copier::new(&before, reading, &mut ingest)?;
        let mut added = Added { problems, ..Added::default() };
        for (mut file, action) in found.into_iter().zip(actions) {
            let moved = |record: &FileRecord| u64::from(record.name != file.name);
            let outcome = match action {
                Action::Unchanged => {
                    added.unchanged_files += 1;
                    Ok(())
                }
                Action::Same(record, seen) => {
                    added.rotated_files += moved(&record);
                    added.unchanged_files += 1 - moved(&record);
                    copier.relabel(&file, &record, seen);
                    Ok(())
                }
                Action::Continue(record) => {
                    added.rotated_files += moved(&record);
                    added.grown_files += 1;
                    copier.continue_file(&mut file, &record)
                }
                Action::New => copier.new_file(&mut file).inspect(|()| added.new_files += 1),
                Action::Refuse(problem) => Err(problem),
            };
            match outcome {
                Err(problem @ Error::Input { .. }) => added.problems.push(problem),
                other => other?,
            }
        }
        (added.lines, added.raw_bytes, added.stored_bytes) = ingest.finish()?;
        Ok(added)
    }
}

/// Damaged lines count as gone. Lines that could not be fetched just now must not.
fn unless_unreachable(problems: Vec<Error>) -> Result<()> {
    problems.into_iter().find(|problem| !matches!(problem, Error::Damaged { .. })).map_or(Ok(()), Err)
}
