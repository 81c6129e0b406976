//! Turning one column into codes under a plan.

use std::ops::Range;

use super::cost::{estimate, lone_cost};
use crate::intern::WordIds;
use crate::kind::Kind;
use crate::layout::Layout;
use crate::plan::{Coding, Plan, Predictor, WINDOW};
use crate::predict::{Beside, Memory};
use crate::wire::zigzag;

const MISS: u8 = u8::MAX;
const UNLISTED: u32 = u32::MAX;

/// The column in hand.
#[derive(Default)]
pub struct Coder {
    column: usize,
    pub kind: Kind,
    pub values: Vec<i64>,
    least: i64,
    distinct: WordIds,
    /// Each value's number in order of first appearance.
    ids: Vec<u32>,
    /// For the values last guessed: which they were, the guess, and which guess was right.
    range: Range<usize>,
    guesses: Vec<i64>,
    hits: Vec<u8>,
    /// How many distinct values come before `range`.
    known: u32,
    memory: Memory,
    ranks: Vec<u32>,
}

impl Coder {
    pub fn load(&mut self, layout: &Layout, column: usize, values: &[i64]) {
        (self.column, self.kind, self.range, self.known) = (column, layout.columns[column].kind, 0..0, 0);
        self.memory.fit(layout.slots.len());
        self.values.clear();
        self.values.extend(layout.places(column).iter().map(|place| values[place.at as usize]));
        self.least = self.values.iter().copied().min().unwrap_or(0);
        self.ids.clear();
    }

    /// Numbers the values, which [`Coding::Index`] and [`Coding::Age`] need.
    pub fn number(&mut self) {
        self.distinct.clear(self.values.len().min(1024));
        let mut last = (i64::MIN, 0);
        self.ids.extend(self.values.iter().map(|&value| {
            if value != last.0 {
                last = (value, self.distinct.id(value as u64));
            }
            last.1
        }));
    }

    pub fn distinct(&self) -> usize {
        self.distinct.len()
    }

    /// Chooses the values that `guess` and `cost` work on.
    pub fn focus(&mut self, range: Range<usize>) {
        self.known = self.ids.iter().take(range.start).max().map_or(0, |last| last + 1);
        self.range = range;
    }

    /// Runs the predictor of `plan`, and returns how often it was right.
    pub fn guess(&mut self, plan: Plan, layout: &Layout, values: &mut [i64]) -> usize {
        let places = &layout.places(self.column)[self.range.clone()];
        let (source, own) = (layout.places(plan.source as usize), &self.values[self.range.clone()]);
        self.hits.clear();
        match plan.predictor {
            Predictor::Nothing => self.hits.resize(own.len(), MISS),
            Predictor::Recent => {
                let mut source = Beside::new(source);
                self.hits.extend(places.iter().zip(own).map(|(&place, &value)| {
                    let mut latest = source.before(place).iter().rev().take(WINDOW);
                    latest.position(|other| values[other.at as usize] == value).map_or(MISS, |age| age as u8)
                }));
            }
            _ => {
                self.guesses.resize(own.len(), 0);
                let guesses = &mut self.guesses[..];
                self.memory.guess(plan, places.len(), places, source, values, |index, guess, _| {
                    guesses[index] = guess
                });
                let hit = |(guess, value)| if guess == value { 0 } else { MISS };
                self.hits.extend(self.guesses.iter().zip(own).map(hit));
            }
        }
        self.hits.iter().filter(|&&hit| hit != MISS).count()
    }

    fn differences(&self) -> impl ExactSizeIterator<Item = u64> {
        let pairs = self.values[self.range.clone()].iter().zip(&self.guesses);
        pairs.map(|(value, &guess)| zigzag(value.wrapping_sub(guess)))
    }

    fn offsets(&self, first: u64) -> impl ExactSizeIterator<Item = u64> {
        let pairs = self.values[self.range.clone()].iter().zip(&self.hits);
        pairs.map(
            move |(value, &hit)| if hit == MISS { first + value.abs_diff(self.least) } else { hit.into() },
        )
    }

    /// About what the values in focus cost under `plan`, whose predictor was the last to run.
    pub fn cost(&self, plan: Plan) -> u64 {
        let first = plan.predictor.guesses();
        match plan.coding {
            Coding::Constant => 0,
            // The first guess of a sample has nothing to go on.
            Coding::Difference => estimate(self.differences().skip(usize::from(self.range.start > 0))),
            Coding::Offset => estimate(self.offsets(first)) + self.lone_cost(self.least),
            Coding::Index | Coding::Age => {
                let (mut known, mut listing) = (self.known, 0);
                let mut last = self.values[self.range.start.saturating_sub(1)];
                let rows = self.values[self.range.clone()].iter().zip(&self.ids[self.range.clone()]);
                let codes = estimate(rows.zip(&self.hits).map(|((&value, &id), &hit)| {
                    let is_new = id == known;
                    known += u32::from(is_new);
                    if hit != MISS {
                        hit.into()
                    } else if is_new {
                        listing += lone_cost(zigzag(value - last));
                        last = value;
                        first
                    } else {
                        first + u64::from(if plan.coding == Coding::Age { known - id } else { id + 1 })
                    }
                }));
                codes + listing + self.lone_cost(self.values[0])
            }
        }
    }

    /// The cost of listing `value` once for the column, if the focus starts where the column does.
    fn lone_cost(&self, value: i64) -> u64 {
        if self.range.start == 0 { lone_cost(zigzag(value)) } else { 0 }
    }

    /// Makes the codes of the whole column, and the values that its coding lists.
    pub fn code(
        &mut self,
        plan: Plan,
        layout: &Layout,
        values: &mut [i64],
        codes: &mut Vec<u64>,
        listed: &mut Vec<i64>,
    ) {
        self.focus(0..self.values.len());
        self.guess(plan, layout, values);
        let first = plan.predictor.guesses();
        match plan.coding {
            Coding::Constant => listed.push(self.least),
            Coding::Difference => codes.extend(self.differences()),
            Coding::Offset => {
                listed.push(self.least);
                codes.extend(self.offsets(first));
            }
            Coding::Index | Coding::Age => {
                self.ranks.clear();
                self.ranks.resize(self.distinct.len(), UNLISTED);
                let rows = self.values.iter().zip(&self.ids).zip(&self.hits);
                codes.extend(rows.map(|((&value, &id), &hit)| {
                    let rank = &mut self.ranks[id as usize];
                    if hit != MISS {
                        hit.into()
                    } else if *rank == UNLISTED {
                        *rank = listed.len() as u32;
                        listed.push(value);
                        first
                    } else if plan.coding == Coding::Age {
                        first + listed.len() as u64 - u64::from(*rank)
                    } else {
                        first + 1 + u64::from(*rank)
                    }
                }));
            }
        }
    }
}
