//! Asking a stored sketch for no more tokens than pay.
//!
//! An id has dozens of grams, and the first few leave only its block. So lookups stop once they have been in
//! vain for a while. Where they are requests, those that are needed run side by side.

use copr::{Candidates, ImmutableSketch, Plan, Result, Source};

use crate::base::side_by_side;

/// What a lookup costs.
#[derive(Clone, Copy)]
pub struct Price {
    /// So many cost about as much as reading one block.
    lookups_a_block: usize,
    /// The most under way in one sketch.
    width: usize,
}

impl Price {
    pub const MAPPED: Self = Self { lookups_a_block: 3, width: 1 };
    pub const REQUEST: Self = Self { lookups_a_block: 1, width: 8 };
}

/// Those of a segment's `blocks` that may satisfy `plan`: all that a full lookup gives, and maybe more.
pub fn candidates<S: Source + Send + Sync>(
    sketch: &ImmutableSketch<S>,
    plan: &Plan,
    blocks: u32,
    price: Price,
) -> Result<Candidates> {
    if least_lookups(plan) >= sketch.page_count() {
        if price.width > 1 {
            sketch.preload()?;
        }
        return sketch.candidates(plan);
    }
    let every: Vec<u32> = (0..blocks).collect();
    narrow(sketch, plan, &every, price).map(Candidates::Only)
}

/// What it takes to learn that no block matches.
fn least_lookups(plan: &Plan) -> u64 {
    match plan {
        Plan::All => 0,
        Plan::Token(_) => 1,
        Plan::And(parts) => parts.first().map_or(0, least_lookups),
        Plan::Or(parts) => parts.iter().map(least_lookups).sum(),
    }
}

fn narrow<S: Source + Send + Sync>(
    sketch: &ImmutableSketch<S>,
    plan: &Plan,
    blocks: &[u32],
    price: Price,
) -> Result<Vec<u32>> {
    let width = price.width;
    let each = |parts: &[Plan], blocks: &[u32]| -> Result<Vec<Vec<u32>>> {
        let share = Price { width: (width / parts.len().max(1)).max(1), ..price };
        side_by_side(parts, width, |part| narrow(sketch, part, blocks, share)).into_iter().collect()
    };
    let mut left = blocks.to_vec();
    match plan {
        Plan::All | Plan::Token(_) => {
            let found = sketch.candidates(plan)?;
            left.retain(|&block| found.contains(block));
        }
        Plan::Or(parts) => {
            left = each(parts, blocks)?.concat();
            left.sort_unstable();
            left.dedup();
        }
        Plan::And(parts) => {
            // It ends when as many parts in a row have been in vain as reading the blocks that are left would cost.
            let (mut asked, mut in_vain) = (0, 0);
            let patience = |left: &[u32]| left.len() * price.lookups_a_block;
            while asked < parts.len() && in_vain < patience(&left) {
                let wave = asked.clamp(1, width).min(patience(&left) - in_vain).min(parts.len() - asked);
                let before = left.len();
                for found in each(&parts[asked..asked + wave], &left)? {
                    left.retain(|block| found.binary_search(block).is_ok());
                }
                (asked, in_vain) = (asked + wave, if left.len() < before { 0 } else { in_vain + wave });
            }
        }
    }
    Ok(left)
}

#[cfg(test)]
mod tests {
    use copr::MutableSketch;

    use super::*;
    use crate::base::testing::Random;

    const BLOCKS: u32 = 40;

    fn has(block: u32, token: u64) -> bool {
        token < 30 && u64::from(block + 1).is_multiple_of(token + 1)
    }

    fn plan(random: &mut Random, depth: usize) -> Plan {
        let kind = if depth == 0 { 0 } else { random.below(3) };
        if kind == 0 {
            return Plan::Token(random.below(36) as u64);
        }
        let parts: Vec<Plan> = (0..1 + random.below(5)).map(|_| plan(random, depth - 1)).collect();
        if kind == 1 { Plan::and(parts) } else { Plan::or(parts) }
    }

    #[test]
    fn no_block_that_satisfies_a_plan_is_left_out() {
        let mut sketch = MutableSketch::new();
        for block in 0..BLOCKS {
            let tokens: Vec<u64> = (0..30).filter(|&token| has(block, token)).collect();
            sketch.insert_fingerprints(block, &tokens).unwrap();
        }
        let sketch = ImmutableSketch::open(sketch.to_bytes().unwrap()).unwrap();
        let (every, mut random, mut ruled_out) = (Vec::from_iter(0..BLOCKS), Random::new(8), 0);
        for _ in 0..200 {
            let plan = plan(&mut random, 3);
            let left =
                narrow(&sketch, &plan, &every, *random.pick(&[Price::MAPPED, Price::REQUEST])).unwrap();
            for &block in every.iter().filter(|block| !left.contains(block)) {
                assert!(!plan.is_satisfied_by(|token| has(block, token)), "{plan:?} lost block {block}");
                ruled_out += 1;
            }
        }
        assert!(ruled_out > 200 * BLOCKS / 2);
    }
}
