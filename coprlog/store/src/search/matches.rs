//! The matching lines of a list of extents, in that order.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, PoisonError};

use logpack::Filter;

use super::Query;
use super::batch::Rows;
use super::scanner::Scanner;
use crate::pattern::Requirement;
use crate::read::{Place, Tour};
use crate::{Error, Result, Snapshot};

type BlockSet = Mutex<HashSet<(usize, u32)>>;

/// What all stages and threads of one search share.
pub struct Job {
    pub snapshot: Snapshot,
    pub query: Query,
    pub requirement: Requirement,
    pub filter: Filter,
    read: BlockSet,
    failed: BlockSet,
}

impl Job {
    pub fn new(snapshot: &Snapshot, query: &Query) -> Self {
        let requirement = query.requirement();
        let (filter, read, failed) = (requirement.filter(), BlockSet::default(), BlockSet::default());
        Self { snapshot: snapshot.clone(), query: query.clone(), requirement, filter, read, failed }
    }

    pub fn threads(&self) -> Option<usize> {
        self.query.threads.or(self.snapshot.store().storage.read_threads())
    }

    pub fn note_read(&self, place: &Place) {
        self.read.lock().unwrap_or_else(PoisonError::into_inner).insert(place.block_id());
    }

    pub fn blocks_read(&self) -> u64 {
        self.read.lock().unwrap_or_else(PoisonError::into_inner).len() as u64
    }

    /// The error, unless that block's has been given already.
    pub fn once(&self, place: &Place, error: Error) -> Option<Error> {
        self.failed.lock().unwrap_or_else(PoisonError::into_inner).insert(place.block_id()).then_some(error)
    }
}

/// Counts each file's matches against the query's limit.
pub struct Allowance {
    most: Option<u64>,
    taken: HashMap<usize, u64>,
}

impl Allowance {
    pub fn new(most: Option<u64>) -> Self {
        Self { most, taken: HashMap::new() }
    }

    /// How many of `wanted` more matches the file may give, and whether those are its last.
    pub fn take(&mut self, file: usize, wanted: usize) -> (usize, bool) {
        let Some(most) = self.most else { return (wanted, false) };
        let taken = self.taken.entry(file).or_default();
        let granted = (most - *taken).min(wanted as u64);
        *taken += granted;
        (granted as usize, *taken == most)
    }
}

pub struct Matches {
    job: Arc<Job>,
    pub tour: Tour<Rows>,
    allowance: Allowance,
}

impl Matches {
    pub fn new(job: &Arc<Job>, places: Vec<Place>) -> Self {
        // By time, which matches are a file's first is known only after sorting.
        let most = job.query.most_per_file.filter(|_| !job.query.is_by_time());
        let shared = job.clone();
        let tour = Tour::new(places, job.threads(), move || {
            let mut scanner = Scanner::new(&shared, most);
            move |places: &[Place]| scanner.scan(places)
        });
        Self { job: job.clone(), tour, allowance: Allowance::new(most) }
    }
}

impl Iterator for Matches {
    type Item = Result<Rows>;

    fn next(&mut self) -> Option<Self::Item> {
        let (place, rows) = self.tour.next()?;
        let mut rows = match rows {
            Ok(rows) => rows,
            Err(error) => return Some(self.job.once(&place, error).map_or(Ok(Rows::default()), Err)),
        };
        let (granted, is_last) = self.allowance.take(place.file, rows.len());
        rows.truncate(granted);
        if is_last {
            self.tour.skip_file(place.file);
        }
        Some(Ok(rows))
    }
}
