//! Matches in the order of their times, in bounded memory.
//!
//! Extents are scanned by their earliest time, so a held line is given once no extent to come can
//! be earlier. If too much is held, the later half is dropped and another pass fetches it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::Order;
use super::batch::{Row, Rows};
use super::matches::{Allowance, Job, Matches};
use crate::Result;
use crate::limits::HELD_RESULT_BYTES;
use crate::read::Place;
use crate::time::Nanos;

/// A line's rank in the order, lowest first. For the reverse order its bits are flipped.
type Key = (Nanos, usize, u64);

type Held = (Key, Row, Box<[u8]>);

pub struct ByTime {
    job: Arc<Job>,
    places: Vec<Place>,
    pass: Matches,
    held: BinaryHeap<Reverse<Held>>,
    held_bytes: usize,
    /// This pass gives the keys from `floor` up to, but without, `ceiling`.
    floor: Option<Key>,
    ceiling: Option<Key>,
    allowance: Allowance,
}

fn key(order: Order, time: Option<Nanos>, file: usize, line: u64) -> Key {
    let time = time.unwrap_or(Nanos::MIN);
    if order == Order::TimeReversed { (!time, !file, !line) } else { (time, file, line) }
}

/// The lowest and the highest key that a line of the extent can have.
fn bounds(order: Order, place: &Place) -> (Key, Key) {
    let extent = place.extent();
    let earliest = (extent.untimed_lines == 0).then_some(extent.span.first);
    let latest = (!extent.span.is_empty()).then_some(extent.span.last);
    let (a, b) = (
        key(order, earliest, place.file, extent.first_line),
        key(order, latest, place.file, extent.end_line()),
    );
    (a.min(b), a.max(b))
}

fn weight(text: &[u8]) -> usize {
    text.len() + size_of::<Held>()
}

impl ByTime {
    pub fn new(job: &Arc<Job>, mut places: Vec<Place>) -> Self {
        places.sort_by_cached_key(|place| bounds(job.query.order, place).0);
        let (pass, allowance) = (Matches::new(job, places.clone()), Allowance::new(job.query.most_per_file));
        Self {
            job: job.clone(),
            places,
            pass,
            held: BinaryHeap::new(),
            held_bytes: 0,
            floor: None,
            ceiling: None,
            allowance,
        }
    }

    /// The lowest key that this pass may yet find.
    fn watermark(&self) -> Option<Key> {
        let lowest = bounds(self.job.query.order, self.pass.tour.peek()?).0;
        self.ceiling.is_none_or(|ceiling| lowest < ceiling).then_some(lowest)
    }

    fn hold(&mut self, rows: &Rows) {
        for (row, text) in rows.iter() {
            let key = key(self.job.query.order, row.time, row.file, row.line);
            if self.floor.is_none_or(|floor| key >= floor) && self.ceiling.is_none_or(|ceiling| key < ceiling)
            {
                self.held_bytes += weight(text);
                self.held.push(Reverse((key, row, text.into())));
            }
        }
        while self.held_bytes > HELD_RESULT_BYTES && self.held.len() > 1 {
            let mut held = std::mem::take(&mut self.held).into_vec();
            let half = held.len() / 2;
            self.ceiling = Some(held.select_nth_unstable_by_key(half, |line| line.0.0).1.0.0);
            held.truncate(half);
            self.held_bytes = held.iter().map(|line| weight(&line.0.2)).sum();
            self.held = held.into();
        }
    }

    fn has_due(&self, watermark: Option<Key>) -> bool {
        self.held.peek().is_some_and(|lowest| watermark.is_none_or(|watermark| lowest.0.0 < watermark))
    }
}

impl Iterator for ByTime {
    type Item = Result<Rows>;

    fn next(&mut self) -> Option<Self::Item> {
        let (watermark, mut rows) = (self.watermark(), Rows::default());
        if self.has_due(watermark) {
            while !rows.is_full()
                && self.has_due(watermark)
                && let Some(Reverse((_, row, text))) = self.held.pop()
            {
                self.held_bytes -= weight(&text);
                if self.allowance.take(row.file, 1).0 == 1 {
                    rows.push(row, &text);
                }
            }
        } else if watermark.is_some() {
            match self.pass.next()? {
                Ok(found) => self.hold(&found),
                Err(error) => return Some(Err(error)),
            }
        } else {
            // Only a damaged store has two lines with one key, and then no pass would get further.
            let floor = self.ceiling.take().filter(|&ceiling| Some(ceiling) != self.floor)?;
            self.floor = Some(floor);
            self.places.retain(|place| bounds(self.job.query.order, place).1 >= floor);
            self.pass = Matches::new(&self.job, self.places.clone());
        }
        Some(Ok(rows))
    }
}
