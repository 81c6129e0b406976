//! Asks each index which blocks may match, and keeps those that all of them name.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;

use copr::{Candidates, Plan};
use xxhash_rust::xxh3::xxh3_64;

use super::matches::Job;
use crate::field::index;
use crate::format::directory::{RANGE_INDEX, VALUE_INDEX};
use crate::pipeline::Pipeline;
use crate::read::{Part, Place};
use crate::write::tokenizer;
use crate::{Error, Operator, Result};

/// Fewer local segments than this are asked faster than a thread is started.
const SEGMENTS_WORTH_THREADS: usize = 64;

/// Something that rules out blocks.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Pruner {
    /// The query's share and sample.
    Share,
    /// The time ranges of segments and blocks.
    Time,
    /// The sketch of tokens.
    Sketch,
    /// The exact-value index of this field.
    Values(String),
    /// Each block's least and greatest number in this field.
    Extremes(String),
    /// The range filter of this field.
    RangeFilter(String),
    /// The choice of files.
    Names,
}

impl fmt::Display for Pruner {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Share => write!(out, "share"),
            Self::Time => write!(out, "time range"),
            Self::Sketch => write!(out, "sketch"),
            Self::Values(path) => write!(out, "diskmap of {path}"),
            Self::Extremes(path) => write!(out, "min/max of {path}"),
            Self::RangeFilter(path) => write!(out, "bloomrf of {path}"),
            Self::Names => write!(out, "file names"),
        }
    }
}

/// One step of a plan.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// What was asked.
    pub pruner: Pruner,
    /// The blocks that it removed from those that the steps before had left.
    pub removed: u64,
}

#[derive(Default)]
pub struct Outcome {
    /// The extents to scan, in stored order.
    pub places: Vec<Place>,
    pub steps: Vec<Step>,
    pub untimed_lines: u64,
    pub problems: Vec<Error>,
}

pub fn plan(job: &Arc<Job>) -> Result<Outcome> {
    let (snapshot, query) = (&job.snapshot, &job.query);
    let planner = Arc::new(Planner {
        job: job.clone(),
        tokens: job.requirement.plan(tokenizer()),
        chosen: (!query.names.is_all()).then(|| query.names.choose(snapshot.files())).transpose()?,
    });
    let is_small =
        snapshot.parts().len() < SEGMENTS_WORTH_THREADS && snapshot.store().storage.folder().is_some();
    let pipeline = Pipeline::new(if is_small { Some(1) } else { job.threads() }, move || {
        let planner = planner.clone();
        Box::new(move |(part, blocks_before)| planner.plan_part(part, blocks_before))
    });
    let starts = snapshot
        .parts()
        .iter()
        .scan(0, |before, part| Some(std::mem::replace(before, *before + u64::from(part.summary().blocks))));

    let (mut whole, mut removed) =
        (Outcome { problems: snapshot.log_damage(), ..Outcome::default() }, BTreeMap::new());
    for planned in pipeline.map(starts.enumerate()) {
        let Ok(part) = planned.map_err(|error| whole.problems.push(error)) else { continue };
        whole.places.extend(part.places);
        whole.untimed_lines += part.untimed_lines;
        part.steps.into_iter().for_each(|step| *removed.entry(step.pruner).or_default() += step.removed);
    }
    whole.steps = removed.into_iter().map(|(pruner, removed)| Step { pruner, removed }).collect();
    Ok(whole)
}

struct Planner {
    job: Arc<Job>,
    tokens: Plan,
    chosen: Option<Vec<bool>>,
}

/// The blocks of one part that are left, and how the others went.
struct Narrowing {
    blocks: Vec<u32>,
    steps: Vec<Step>,
}

impl Narrowing {
    fn retain(&mut self, pruner: Pruner, keep: impl FnMut(&u32) -> bool) {
        let before = self.blocks.len();
        self.blocks.retain(keep);
        self.steps.push(Step { pruner, removed: (before - self.blocks.len()) as u64 });
    }

    fn intersect(&mut self, pruner: Pruner, candidates: Candidates) {
        self.retain(pruner, |block| match &candidates {
            Candidates::All => true,
            Candidates::Only(only) => only.binary_search(block).is_ok(),
        });
    }
}

impl Planner {
    fn is_chosen(&self, place: &Place) -> bool {
        self.chosen.as_ref().is_none_or(|chosen| chosen[place.file])
    }

    fn plan_part(&self, number: usize, blocks_before: u64) -> Result<Outcome> {
        let (snapshot, query) = (&self.job.snapshot, &self.job.query);
        let part = &*snapshot.parts()[number];
        let summary = part.summary();
        // A rebuilt manifest has an empty summary for a segment that it could not read.
        if summary.blocks == 0 || summary.blocks > 1 << 16 {
            let fits = part.table()?.blocks.len() == summary.blocks as usize;
            fits.then_some(())
                .ok_or_else(|| Error::damaged(part.title(), "its table does not fit the manifest"))?;
        }
        let mut left = Narrowing { blocks: (0..summary.blocks).collect(), steps: Vec::new() };
        if query.share.is_some() || query.sample.is_some() {
            left.retain(Pruner::Share, |&block| self.is_in_share(blocks_before + u64::from(block)));
        }
        let mut untimed_lines = 0;
        if query.span.is_some() && summary.untimed_lines > 0 {
            let untimed = |place: &Place| {
                place.extent().untimed_lines.min(place.extent().live_lines(place.record(snapshot)))
            };
            let places = snapshot.places_in(number, left.blocks.iter().copied())?;
            untimed_lines = places
                .iter()
                .filter(|place| self.is_chosen(place))
                .map(|place| u64::from(untimed(place)))
                .sum();
        }
        let span = query.span.filter(|_| !query.ignores_indexes);
        if let Some(span) = span {
            let blocks = if span.overlaps(summary.span) { &part.table()?.blocks[..] } else { &[] };
            let overlaps = |&block: &u32| {
                blocks
                    .get(block as usize)
                    .is_some_and(|block| block.extents.iter().any(|extent| span.overlaps(extent.span)))
            };
            left.retain(Pruner::Time, overlaps);
        }
        if !query.ignores_indexes {
            self.ask_indexes(part, &mut left)?;
        }

        let mut places = if left.blocks.is_empty() {
            Vec::new()
        } else {
            snapshot.places_in(number, left.blocks.iter().copied())?
        };
        places.retain(|place| {
            self.is_chosen(place) && span.is_none_or(|span| span.overlaps(place.extent().span))
        });
        if self.chosen.is_some() {
            left.retain(Pruner::Names, |block| {
                places.binary_search_by_key(block, |place| place.number).is_ok()
            });
        }
        Ok(Outcome { places, steps: left.steps, untimed_lines, problems: Vec::new() })
    }

    fn is_in_share(&self, block: u64) -> bool {
        let query = &self.job.query;
        let draw = || (xxh3_64(&block.to_le_bytes()) >> 11) as f64 / (1u64 << 53) as f64;
        query.share.is_none_or(|(index, count)| block % count as u64 == index as u64)
            && query.sample.is_none_or(|fraction| draw() < fraction)
    }

    /// A damaged index costs only time, unless the blocks cannot be found either.
    fn usable<T>(&self, part: &dyn Part, answer: Result<T>) -> Result<Option<T>> {
        answer.map(Some).or_else(|error| {
            if matches!(error, Error::Io { .. } | Error::Conflict(_)) {
                return Err(error);
            }
            part.table()?;
            self.job
                .snapshot
                .store()
                .warn(format!("{error}; scanning instead (`verify --repair` rebuilds it)"));
            Ok(None)
        })
    }

    fn ask_indexes(&self, part: &dyn Part, left: &mut Narrowing) -> Result<()> {
        if !left.blocks.is_empty()
            && self.tokens != Plan::All
            && let Some(candidates) = self.usable(part, part.candidates(&self.tokens))?
        {
            left.intersect(Pruner::Sketch, candidates);
        }
        let conditions = &self.job.query.conditions;
        let damaged =
            |path: &str, why| Error::damaged(format!("the index of `{path}` in {}", part.title()), why);
        for condition in conditions.iter().filter(|condition| condition.operator == Operator::Equal) {
            let path = &condition.path;
            let look_up = |bytes: &[u8]| {
                index::blocks_with_value(bytes, &condition.value).map_err(|why| damaged(path, why))
            };
            let ask = || {
                part.field_index(VALUE_INDEX, path, left.blocks.len())?.as_deref().map(look_up).transpose()
            };
            if !left.blocks.is_empty()
                && let Some(candidates) = self.usable(part, ask())?.flatten()
            {
                left.intersect(Pruner::Values(path.clone()), candidates);
            }
        }
        for path in conditions.iter().map(|condition| &condition.path).collect::<BTreeSet<_>>() {
            let Some(keys) = index::key_range(conditions, path).filter(|_| !left.blocks.is_empty()) else {
                continue;
            };
            let look_up = |bytes: &[u8]| {
                index::blocks_in_range(bytes, part.summary().blocks, &keys).map_err(|why| damaged(path, why))
            };
            let answer = part
                .field_index(RANGE_INDEX, path, left.blocks.len())
                .and_then(|bytes| bytes.as_deref().map(look_up).transpose());
            if let Some([by_extremes, by_filter]) = self.usable(part, answer)?.flatten() {
                left.intersect(Pruner::Extremes(path.clone()), by_extremes);
                left.intersect(Pruner::RangeFilter(path.clone()), by_filter);
            }
        }
        Ok(())
    }
}
