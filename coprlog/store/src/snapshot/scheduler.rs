//! Visiting extents in any order, on all cores, and mostly reading each block once.
//!
//! A block can hold extents whose turns are far apart. They are all worked on at its first visit,
//! and the results wait for their turn while there is room for them.
//!
//! Blocks that share a page of templates can go to one thread as a run, so that it is expanded once.

use std::collections::{HashMap, HashSet};
use std::mem;

use super::ExtentRef;
use crate::base::{Error, Pipeline, Result};
use crate::limits::HELD_RESULT_BYTES;

/// The most blocks in a run.
const LONGEST_RUN: usize = 64;

/// So few blocks are read sooner than a thread is started, or a page expanded once more.
const SHORTEST_RUN: usize = if cfg!(test) { 1 } else { 4 };

/// A thread hands back the rest of a run when its results hold this much.
const RUN_RESULT_BYTES: usize = HELD_RESULT_BYTES / 32;

pub trait HeldBytes: Send + 'static {
    /// The memory that it holds.
    fn held_bytes(&self) -> usize;
}

impl HeldBytes for Vec<u8> {
    fn held_bytes(&self) -> usize {
        self.capacity()
    }
}

enum Slot<T> {
    Waiting,
    Submitted,
    Ready(Box<Result<T>>),
    Taken,
}

/// The extents of one block that are worked on together, and the turn of each.
struct Visit {
    turns: Vec<usize>,
    extents: Vec<ExtentRef>,
}

struct Visited<T> {
    turns: Vec<usize>,
    /// `None` if the block was handed back.
    results: Option<Result<Vec<T>>>,
}

/// An iterator over each extent with its result, in the order given.
pub struct BlockScheduler<T> {
    extents: Vec<ExtentRef>,
    /// For each turn, the next one in the same block.
    next_in_block: Vec<Option<usize>>,
    slots: Vec<Slot<T>>,
    pipeline: Pipeline<Vec<Visit>, Vec<Visited<T>>>,
    longest_run: usize,
    turn: usize,
    /// No turn before this one is waiting.
    ahead: usize,
    held_bytes: usize,
    running_bytes: usize,
    skipped_files: HashSet<usize>,
}

impl<T: HeldBytes> BlockScheduler<T> {
    /// A visitor is given extents of one block, and answers with a result for each.
    pub fn new<Visitor>(
        extents: Vec<ExtentRef>,
        threads: Option<usize>,
        new_visitor: impl Fn() -> Visitor + Send + 'static,
    ) -> Self
    where
        Visitor: FnMut(&[ExtentRef]) -> Result<Vec<T>> + Send + 'static,
    {
        let mut later = HashMap::new();
        let mut next_in_block: Vec<_> = extents
            .iter()
            .enumerate()
            .rev()
            .map(|(turn, place)| later.insert(place.block_id(), turn))
            .collect();
        next_in_block.reverse();
        let pipeline = Pipeline::new(threads, move || {
            let mut visit = new_visitor();
            Box::new(move |run: Vec<Visit>| {
                let mut held_bytes = 0;
                let visited = |Visit { turns, extents }| {
                    let results = (held_bytes < RUN_RESULT_BYTES).then(|| visit(&extents));
                    held_bytes += results.iter().flatten().flatten().map(T::held_bytes).sum::<usize>();
                    Visited { turns, results }
                };
                run.into_iter().map(visited).collect()
            })
        });
        Self {
            slots: extents.iter().map(|_| Slot::Waiting).collect(),
            extents,
            next_in_block,
            pipeline,
            longest_run: 1,
            turn: 0,
            ahead: 0,
            held_bytes: 0,
            running_bytes: 0,
            skipped_files: HashSet::new(),
        }
    }

    /// Deals the blocks in runs, for a caller that reads them all, and from memory.
    pub fn in_runs(mut self) -> Self {
        if self.next_in_block.iter().filter(|next| next.is_none()).count() > 2 * SHORTEST_RUN {
            self.pipeline.hurry();
        }
        Self { longest_run: LONGEST_RUN, ..self }
    }

    /// Leaves out the rest of the file at this position.
    pub fn skip_file(&mut self, file: usize) {
        self.skipped_files.insert(file);
    }

    /// The place whose turn is next, unless its file is skipped.
    pub fn peek(&self) -> Option<&ExtentRef> {
        self.extents.get(self.turn)
    }

    fn is_wanted(&self, turn: usize) -> bool {
        matches!(self.slots[turn], Slot::Waiting) && !self.skipped_files.contains(&self.extents[turn].file)
    }

    fn visit(&mut self, first: usize) -> Visit {
        let has_room = self.held_bytes < HELD_RESULT_BYTES;
        let chain = std::iter::successors(Some(first), |&turn| {
            self.next_in_block[turn].filter(|&next| has_room || next == turn + 1)
        });
        let turns: Vec<usize> = chain.filter(|&turn| self.is_wanted(turn)).collect();
        turns.iter().for_each(|&turn| self.slots[turn] = Slot::Submitted);
        let extents = turns.iter().map(|&turn| self.extents[turn].clone()).collect();
        Visit { turns, extents }
    }

    /// Submits a block, with those of the next turns that have its page or none.
    fn submit(&mut self, first: usize) {
        // Runs shorten towards the end, so that all threads finish together.
        let left = self.extents.len() - first;
        let share = if left > SHORTEST_RUN { left / self.pipeline.width().max(1) } else { left };
        let (most, mut run) = (share.max(SHORTEST_RUN).min(self.longest_run), vec![self.visit(first)]);
        let (part, mut page) = (self.extents[first].part, self.extents[first].block.page);
        for turn in first + 1..self.extents.len() {
            let next = &self.extents[turn];
            page = page.or(next.block.page);
            if run.len() == most || next.part != part || next.block.page.is_some_and(|own| Some(own) != page)
            {
                break;
            }
            if self.is_wanted(turn) {
                run.push(self.visit(turn));
            }
        }
        self.running_bytes += self.most_result_bytes(run.iter().map(|visit| visit.turns[0]));
        self.pipeline.submit(run);
    }

    /// About the most that the results hold of the run whose blocks have these turns.
    fn most_result_bytes(&self, turns: impl Iterator<Item = usize> + Clone) -> usize {
        let sizes = turns.map(|turn| self.extents[turn].block.text_len());
        sizes.clone().sum::<usize>().min(RUN_RESULT_BYTES + sizes.max().unwrap_or(0))
    }

    fn look_ahead(&mut self) {
        self.ahead = self.ahead.max(self.turn);
        while self.ahead < self.extents.len()
            && self.running_bytes < HELD_RESULT_BYTES
            && !self.pipeline.is_full()
        {
            if self.is_wanted(self.ahead) {
                self.submit(self.ahead);
            }
            self.ahead += 1;
        }
    }

    fn await_turn(&mut self) {
        loop {
            if self.is_wanted(self.turn) {
                self.submit(self.turn);
            }
            self.look_ahead();
            // A turn that is handed back is waiting again.
            if !matches!(self.slots[self.turn], Slot::Submitted) {
                return;
            }
            self.collect();
        }
    }

    fn collect(&mut self) {
        let run = self.pipeline.next_result().expect("a submitted turn has a job");
        self.running_bytes -= self.most_result_bytes(run.iter().map(|visited| visited.turns[0]));
        for (done, Visited { turns, results }) in run.into_iter().enumerate() {
            let Some(results) = results else {
                self.longest_run = self.longest_run.min(done);
                turns.into_iter().for_each(|turn| self.postpone(turn));
                continue;
            };
            self.hold(&turns, results);
        }
    }

    fn postpone(&mut self, turn: usize) {
        self.slots[turn] = Slot::Waiting;
        self.ahead = self.ahead.min(turn);
    }

    fn hold(&mut self, turns: &[usize], results: Result<Vec<T>>) {
        let results: Vec<Result<T>> = match results {
            Ok(results) => results.into_iter().map(Ok).collect(),
            Err(error) => turns.iter().map(|_| Err(Error::duplicate(&error))).collect(),
        };
        let now = self.turn;
        for (offset, (&turn, result)) in
            turns.iter().zip(results).enumerate().filter(|(_, (turn, _))| **turn >= now)
        {
            let bytes = result.as_ref().map_or(0, T::held_bytes);
            let is_due = turn == self.turn || turn == turns[0] + offset;
            if is_due || self.held_bytes + bytes <= HELD_RESULT_BYTES {
                self.held_bytes += bytes;
                self.slots[turn] = Slot::Ready(Box::new(result));
            } else {
                self.postpone(turn);
            }
        }
    }
}

impl<T: HeldBytes> Iterator for BlockScheduler<T> {
    type Item = (ExtentRef, Result<T>);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let is_skipped = self.skipped_files.contains(&self.extents.get(self.turn)?.file);
            if !is_skipped {
                self.await_turn();
            }
            self.turn += 1;
            if let Slot::Ready(result) = mem::replace(&mut self.slots[self.turn - 1], Slot::Taken) {
                self.held_bytes -= (*result).as_ref().map_or(0, T::held_bytes);
                if !is_skipped {
                    return Some((self.extents[self.turn - 1].clone(), *result));
                }
            }
        }
    }
}
