//! What a column's plan, tokens and listed values say about its values, before any is decoded.

use crate::decode::Streams;
use crate::plan::{Coding, MAX_CHAIN, Plan, Predictor};
use crate::tokens::largest_code;

/// Bounds that are worked out once for each column, however many others it is the source of.
pub struct Bounds<'a> {
    part: &'a Streams,
    largest: Vec<Option<u64>>,
    may_have: Vec<Option<bool>>,
}

/// The other column whose values the guesses are made from.
fn lender(plan: Plan, column: usize) -> Option<usize> {
    Some(plan.source as usize).filter(|&source| source != column && plan.predictor != Predictor::Keyed)
}

impl<'a> Bounds<'a> {
    pub fn new(part: &'a Streams) -> Self {
        let columns = part.layout.columns.len();
        Self { part, largest: vec![None; columns], may_have: vec![None; columns] }
    }

    /// No value of the column has a greater magnitude than this.
    pub fn largest(&mut self, column: usize) -> u64 {
        self.largest_within(column, MAX_CHAIN)
    }

    fn largest_within(&mut self, column: usize, chain: usize) -> u64 {
        if let Some(known) = self.largest[column] {
            return known;
        }
        let (plan, tokens, listed) = self.part.columns.stored(column);
        let lent = match lender(plan, column) {
            _ if plan.predictor == Predictor::Follow || plan.shift > 0 || chain == 0 => u64::MAX,
            Some(source) => self.largest_within(source, chain - 1),
            None => 0,
        };
        let listed = listed.iter().map(|value| value.unsigned_abs()).max().unwrap_or(0);
        *self.largest[column].insert(match plan.coding {
            Coding::Difference => {
                largest_code(tokens).saturating_mul(tokens.len() as u64).saturating_add(lent)
            }
            Coding::Offset => largest_code(tokens).saturating_add(listed).max(lent),
            Coding::Constant | Coding::Index | Coding::Age => listed.max(lent),
        })
    }

    /// Whether the column may have a value that is `wanted`, which must be the same test each time.
    pub fn may_have(&mut self, column: usize, wanted: &impl Fn(i64) -> bool) -> bool {
        self.may_have_within(column, wanted, MAX_CHAIN)
    }

    fn may_have_within(&mut self, column: usize, wanted: &impl Fn(i64) -> bool, chain: usize) -> bool {
        if let Some(known) = self.may_have[column] {
            return known;
        }
        let (plan, _, listed) = self.part.columns.stored(column);
        let computes = matches!(plan.coding, Coding::Difference | Coding::Offset)
            || plan.predictor == Predictor::Follow
            || plan.shift != 0;
        let may_have = computes
            || chain == 0
            || listed.iter().any(|&value| wanted(value))
            || lender(plan, column).is_some_and(|source| self.may_have_within(source, wanted, chain - 1));
        *self.may_have[column].insert(may_have)
    }
}
