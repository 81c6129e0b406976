//! The runs that a sketch has spilled. A record is a token's whole key and its list.

use std::path::{Path, PathBuf};

use postings_dedup::PostingsMap;

use super::run::{Cursor, Run, RunWriter};
use crate::Result;
use crate::error::OrMalformed;
use crate::format::key_of;

/// So many runs of one level merge into one of the next, which keeps few files open.
const FAN_IN: usize = 8;

#[derive(Default)]
pub(crate) struct Spill {
    folder: Option<PathBuf>,
    /// Each with its level. Levels never rise along the list.
    runs: Vec<(u32, Run)>,
}

impl Spill {
    pub(crate) fn new(folder: Option<PathBuf>) -> Self {
        Self { folder, runs: Vec::new() }
    }

    pub(super) fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        self.runs.iter().map(|(_, run)| run.memory_bytes()).sum()
    }

    /// Writes `map` out, together with the runs that are due to merge. A failure changes nothing.
    pub(crate) fn push(&mut self, map: &PostingsMap) -> Result<()> {
        let (mut kept, mut level) = (self.runs.len(), 0);
        while kept >= FAN_IN - 1 && self.runs[kept - (FAN_IN - 1)].0 == level {
            (kept, level) = (kept - (FAN_IN - 1), level + 1);
        }
        let mut writer = RunWriter::new(self.folder())?;
        merge(&self.runs[kept..], map, |key, encoded| Ok(writer.push(key, encoded)?))?;
        let run = writer.finish()?;
        self.runs.truncate(kept);
        self.runs.push((level, run));
        Ok(())
    }

    /// Adds the spilled postings of a token to `postings`, which are sorted and stay so.
    pub(crate) fn add_postings(&self, fingerprint: u64, postings: &mut Vec<u32>) -> Result<()> {
        let key = key_of(fingerprint);
        for (_, run) in &self.runs {
            if let Some((_, encoded)) = run.seek(key)?.peek().filter(|(found, _)| *found == key) {
                postings.extend(Self::decode(encoded)?);
            }
        }
        postings.sort();
        postings.dedup();
        Ok(())
    }

    /// Visits each token of the runs and `map` in key order, with all its postings. Equal lists have
    /// equal bytes.
    pub(super) fn merge_with(
        &self,
        map: &PostingsMap,
        visit: impl FnMut(u64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        merge(&self.runs, map, visit)
    }

    pub(super) fn decode(encoded: &[u8]) -> Result<Vec<u32>> {
        bic::decode(encoded, usize::MAX).or_malformed("spilled list")
    }
}

fn merge(
    runs: &[(u32, Run)],
    map: &PostingsMap,
    mut visit: impl FnMut(u64, &[u8]) -> Result<()>,
) -> Result<()> {
    let mut cursors = runs.iter().map(|(_, run)| run.cursor()).collect::<Result<Vec<Cursor<'_>>, _>>()?;
    let mut in_memory = Vec::with_capacity(map.len());
    in_memory.extend(map.iter().map(|(fingerprint, _)| fingerprint));
    in_memory.sort_unstable_by_key(|&fingerprint| key_of(fingerprint));
    let mut in_memory = in_memory.into_iter().peekable();
    let (mut postings, mut holders) = (Vec::new(), Vec::new());
    loop {
        let on_disk = cursors.iter().filter_map(|cursor| Some(cursor.peek()?.0));
        let Some(key) = on_disk.chain(in_memory.peek().copied().map(key_of)).min() else { return Ok(()) };
        holders.clear();
        holders
            .extend((0..cursors.len()).filter(|&run| cursors[run].peek().is_some_and(|next| next.0 == key)));
        let mut spilled = holders.iter().filter_map(|&run| Some(cursors[run].peek()?.1));
        let held =
            in_memory.next_if(|&fingerprint| key_of(fingerprint) == key).and_then(|token| map.get(token));
        if held.is_none() && holders.len() == 1 {
            spilled.try_for_each(|encoded| visit(key, encoded))?;
        } else {
            postings.clear();
            for encoded in spilled {
                bic::Reader::new(encoded).read(&mut postings, usize::MAX).or_malformed("spilled list")?;
            }
            postings.extend(held.into_iter().flatten());
            postings.sort();
            postings.dedup();
            visit(key, &bic::encode(&postings).expect("the postings were just sorted"))?;
        }
        holders.iter().try_for_each(|&run| cursors[run].advance())?;
    }
}
