//! Choosing a column's plan by trying several on a sample.

use super::coder::Coder;
use super::cost::{BIT, BYTE};
use super::effort::Effort;
use super::sources::{Sources, time_places};
use crate::kind::Kind;
use crate::layout::Layout;
use crate::plan::{Coding, MAX_CHAIN, Plan, Predictor};

/// The search for one column's plan.
pub struct Trial<'a> {
    pub effort: Effort,
    pub layout: &'a Layout,
    pub sources: &'a Sources,
    /// The plans so far. A column that has none yet is its own source.
    pub plans: &'a [Plan],
    /// The longest chain of columns that ends in each.
    pub heights: &'a [u8],
    pub values: &'a mut [i64],
    pub coder: &'a mut Coder,
    pub column: usize,
}

/// The best plan so far.
struct Best {
    plan: Plan,
    cost: u64,
    /// The best coding without a guess, which is then used for the values that a guess misses.
    fallback: Coding,
    sample: usize,
}

impl Trial<'_> {
    /// The cheapest plan found, and about what it costs.
    pub fn choose(&mut self) -> (Plan, u64) {
        let len = self.coder.values.len();
        let sample = len.min(self.effort.sample);
        let start = (len - sample) / 2;
        self.coder.number();
        self.coder.focus(start..start + sample);
        let whole = |cost: u64| cost * len as u64 / sample as u64;

        let own = Plan { source: self.column as u32, ..Plan::default() };
        let mut best = Best { plan: own, cost: u64::MAX, fallback: Coding::Index, sample };
        self.coder.guess(own, self.layout, self.values);
        if self.coder.kind != Kind::Text {
            self.weigh(Plan { coding: Coding::Offset, ..own }, &mut best);
        }
        if self.coder.kind == Kind::Text || self.coder.distinct() < len {
            self.weigh(Plan { coding: Coding::Index, ..own }, &mut best);
            if self.coder.distinct() > 8 {
                self.weigh(Plan { coding: Coding::Age, ..own }, &mut best);
            }
        }
        best.fallback = best.plan.coding;
        self.attempt(Plan { predictor: Predictor::Previous, ..own }, &mut best);
        let places = &self.layout.places(self.column)[start..start + sample];
        if places.iter().any(|place| place.slot != places[0].slot) {
            self.attempt(Plan { predictor: Predictor::Slot, ..own }, &mut best);
        }
        if whole(best.cost) / BYTE >= self.effort.worth_a_source {
            self.attempt_sources(places[sample / 2].at, &mut best, whole);
        }
        (best.plan, whole(best.cost))
    }

    /// Tries the columns that this one echoes or that come before its variable at `at`.
    fn attempt_sources(&mut self, at: u32, best: &mut Best, whole: impl Fn(u64) -> u64) {
        let (column, kind) = (self.column as u32, self.coder.kind);
        let plan = |predictor, source, shift| Plan { predictor, source, shift, coding: Coding::Difference };
        if let Some(echo) = self.sources.echo(self.column).filter(|&echo| self.may_use(echo)) {
            self.attempt(plan(Predictor::Copy, echo, 0), best);
            if best.plan.predictor != Predictor::Copy || best.cost > best.sample as u64 * BIT {
                self.attempt(plan(Predictor::Recent, echo, 0), best);
            }
        }
        if let Some(places) = time_places(kind, self.values[at as usize]) {
            let other_time = |source: u32| {
                let value = self.values[self.layout.places(source as usize)[0].at as usize];
                let theirs = time_places(self.layout.columns[source as usize].kind, value)?;
                self.may_use(source).then_some((source, places - theirs))
            };
            if let Some((source, shift)) = self.sources.before(at).find_map(other_time) {
                self.attempt(plan(Predictor::Copy, source, shift), best);
                self.attempt(plan(Predictor::Follow, source, shift), best);
            }
        }
        if self.effort.tries_own_history && self.coder.distinct() < self.coder.values.len() {
            self.attempt(plan(Predictor::Keyed, column, 0), best);
            self.attempt(plan(Predictor::Recent, column, 0), best);
        }
        let mut tried = Vec::with_capacity(self.effort.neighbours);
        for source in self.sources.before(at) {
            if tried.len() == self.effort.neighbours || whole(best.cost) / BYTE < self.effort.worth_a_source {
                break;
            }
            if tried.contains(&source) || !self.may_use(source) {
                continue;
            }
            tried.push(source);
            self.attempt(plan(Predictor::Keyed, source, 0), best);
            if kind != Kind::Text && self.layout.columns[source as usize].kind == kind {
                self.attempt(plan(Predictor::Copy, source, 0), best);
                self.attempt(plan(Predictor::Follow, source, 0), best);
            }
        }
    }

    /// Whether `source` is another column, and would make neither a cycle nor too long a chain.
    fn may_use(&self, source: u32) -> bool {
        let mut link = source as usize;
        for _ in usize::from(self.heights[self.column]) + 1..MAX_CHAIN {
            let next = self.plans[link].source as usize;
            if link == self.column || next == link {
                return link != self.column;
            }
            link = next;
        }
        false
    }

    /// Tries the predictor of `plan` with the codings that suit it.
    fn attempt(&mut self, plan: Plan, best: &mut Best) {
        let hits = self.coder.guess(plan, self.layout, self.values);
        if self.coder.kind != Kind::Text && plan.predictor != Predictor::Recent {
            self.weigh(Plan { coding: Coding::Difference, ..plan }, best);
        }
        if hits * 6 > best.sample {
            self.weigh(Plan { coding: best.fallback, ..plan }, best);
            // Once the guesses take the repeats, a list of values may be of no use.
            let misses = (best.sample - hits) as u64 * self.coder.values.len() as u64 / best.sample as u64;
            let explains_repeats = misses * 2 < self.coder.distinct() as u64 * 3;
            if explains_repeats && best.fallback != Coding::Offset && self.coder.kind != Kind::Text {
                self.weigh(Plan { coding: Coding::Offset, ..plan }, best);
            }
        }
    }

    fn weigh(&self, plan: Plan, best: &mut Best) {
        let mut cost = self.coder.cost(plan);
        if plan.predictor.has_source() {
            // A source takes bytes to name and time to follow, and hides repeats from zstd.
            cost += cost / 16 + 2 * BYTE;
        }
        if cost < best.cost {
            (best.plan, best.cost) = (plan, cost);
        }
    }
}
