//! The matching lines of a list of extents, in that order.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, PoisonError};

use super::batch::Rows;
use super::fields;
use super::scanner::Scanner;
use super::sifting::Sifting;
use crate::base::{BlockId, Error, Result};
use crate::index::Question;
use crate::query::{Query, Requirement};
use crate::snapshot::{BlockScheduler, ExtentRef, FormatFinder, Snapshot};

type BlockSet = Mutex<HashSet<BlockId>>;

/// What all stages and threads of one search share.
pub struct SearchJob {
    pub snapshot: Snapshot,
    pub query: Query,
    pub question: Question,
    pub sifting: Sifting,
    pub formats: Arc<FormatFinder>,
    read: BlockSet,
    failed: BlockSet,
}

impl SearchJob {
    pub fn new(snapshot: &Snapshot, query: &Query) -> Self {
        let formats = Arc::new(FormatFinder::new(snapshot, &query.rules));
        let of_condition = fields::requirement(snapshot, query, &formats);
        let (sifting, read, failed) =
            (Sifting::new(query, &of_condition), BlockSet::default(), BlockSet::default());
        let requirement = Requirement::all([query.requirement_of_patterns(), of_condition]);
        let question = Question::new(requirement, fields::question(snapshot, query, &formats));
        Self { snapshot: snapshot.clone(), query: query.clone(), question, sifting, formats, read, failed }
    }

    pub fn threads(&self) -> Option<usize> {
        self.query.threads.or(self.snapshot.handle().traits().read_threads)
    }

    pub fn note_read(&self, place: &ExtentRef) {
        self.read.lock().unwrap_or_else(PoisonError::into_inner).insert(place.block_id());
    }

    pub fn blocks_read(&self) -> u64 {
        self.read.lock().unwrap_or_else(PoisonError::into_inner).len() as u64
    }

    /// The error, unless that block's has been given already.
    pub fn once(&self, place: &ExtentRef, error: Error) -> Option<Error> {
        self.failed.lock().unwrap_or_else(PoisonError::into_inner).insert(place.block_id()).then_some(error)
    }
}

/// Counts each file's matches against the query's limit.
pub struct Allowance {
    most: Option<u64>,
    taken: HashMap<usize, u64>,
}

pub struct Grant {
    pub matches: usize,
    /// Whether the file may give no more after these.
    pub is_last: bool,
}

impl Allowance {
    pub fn new(most: Option<u64>) -> Self {
        Self { most, taken: HashMap::new() }
    }

    /// How many of `wanted` more matches the file may give.
    pub fn take(&mut self, file: usize, wanted: usize) -> Grant {
        let Some(most) = self.most else { return Grant { matches: wanted, is_last: false } };
        let taken = self.taken.entry(file).or_default();
        let granted = (most - *taken).min(wanted as u64);
        *taken += granted;
        Grant { matches: granted as usize, is_last: *taken == most }
    }
}

pub struct Matches {
    job: Arc<SearchJob>,
    pub scheduler: BlockScheduler<Rows>,
    allowance: Allowance,
}

impl Matches {
    pub fn new(job: &Arc<SearchJob>, extents: Vec<ExtentRef>) -> Self {
        // By time, which matches are a file's first is known only after sorting.
        let most = job.query.most_per_file.filter(|_| !job.query.is_by_time());
        let shared = job.clone();
        let scheduler = BlockScheduler::new(extents, job.threads(), move || {
            let mut scanner = Scanner::new(&shared, most);
            move |extents: &[ExtentRef]| scanner.scan(extents)
        });
        // A search that may end early reads no more blocks than it must.
        let takes_runs =
            job.query.most_per_file.is_none() && !job.snapshot.handle().traits().reads_are_requests;
        let scheduler = if takes_runs { scheduler.in_runs() } else { scheduler };
        Self { job: job.clone(), scheduler, allowance: Allowance::new(most) }
    }
}

impl Iterator for Matches {
    type Item = Result<Rows>;

    fn next(&mut self) -> Option<Self::Item> {
        let (place, rows) = self.scheduler.next()?;
        let mut rows = match rows {
            Ok(rows) => rows,
            Err(error) => return Some(self.job.once(&place, error).map_or(Ok(Rows::default()), Err)),
        };
        let grant = self.allowance.take(place.file, rows.len());
        rows.truncate(grant.matches);
        if grant.is_last {
            self.scheduler.skip_file(place.file);
        }
        Some(Ok(rows))
    }
}
