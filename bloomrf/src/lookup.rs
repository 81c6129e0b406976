//! Point and range lookups, over words in memory or in stored bytes.

use core::ops::{Bound, RangeBounds};

use crate::{Config, Layer};

/// A range lookup answers "maybe" after reading this many traces, so that no range and no bytes
/// can make it slow.
const TRACE_BUDGET: u32 = 1024;

/// A filter's shape, and a way to read its words.
pub(crate) struct Lookup<'config, W> {
    pub(crate) config: &'config Config,
    pub(crate) word: W,
}

impl<W: Fn(usize) -> u64> Lookup<'_, W> {
    #[inline]
    pub(crate) fn point(&self, key: u64) -> bool {
        let config = self.config;
        (config.exact_levels == 0 || self.has_exact(key >> config.top))
            && config.layers().iter().rev().all(|&layer| self.has(layer, key >> layer.shift))
    }

    #[inline]
    pub(crate) fn range(&self, range: impl RangeBounds<u64>) -> bool {
        let Some((low, high)) = ends(range) else { return false };
        let config = self.config;
        let mut budget = TRACE_BUDGET;
        if config.exact_levels == 0 {
            self.descend(config.layers(), low, high, &mut budget)
        } else if low >> config.top == high >> config.top {
            self.has_exact(low >> config.top) && self.descend(config.layers(), low, high, &mut budget)
        } else {
            self.across_exact(low, high, &mut budget)
        }
    }

    #[inline]
    fn has_exact(&self, position: u64) -> bool {
        (self.word)(self.config.exact_word(position)) >> (position % 64) & 1 != 0
    }

    #[inline]
    fn has(&self, layer: Layer, position: u64) -> bool {
        let (trace, index) = layer.split(position);
        self.read(layer, trace) >> index & 1 != 0
    }

    /// The bits that all copies of `trace` agree on, from bit 0. Bits past the trace are noise.
    #[inline]
    fn read(&self, layer: Layer, trace: u64) -> u64 {
        let copies = self.config.places(layer, trace);
        copies.fold(u64::MAX, |bits, place| bits & (self.word)(place.word).rotate_right(place.rotation))
    }

    /// A range over several positions of the exact layer. A set position between the ends holds a
    /// key; the two at the ends may hold keys outside the range.
    fn across_exact(&self, low: u64, high: u64, budget: &mut u32) -> bool {
        let (config, shift) = (self.config, self.config.top);
        let (first, last) = (low >> shift, high >> shift);
        // One turn around the layer sees every bit of it.
        let inner = (last - first - 1).min(1 << config.exact_levels);
        let (from, to) = (first + 1, first + inner);
        let is_set = |word: u64| (self.word)(config.exact_word(word << 6)) & covered(word, 6, from, to) != 0;
        let at_end = |position: u64| {
            let (low, high) = clip(position, shift, low, high);
            self.has_exact(position) && self.descend(config.layers(), low, high, budget)
        };
        (inner > 0 && (from >> 6..=to >> 6).any(is_set)) || [first, last].into_iter().any(at_end)
    }

    /// Whether `layers` allow a key in `low..=high`. While the range lies in one position, a layer
    /// costs one bit test.
    #[inline]
    fn descend(&self, mut layers: &[Layer], low: u64, high: u64, budget: &mut u32) -> bool {
        while let Some((&layer, below)) = layers.split_last() {
            if low >> layer.shift != high >> layer.shift {
                return self.across(layer, below, low, high, budget);
            }
            if !self.has(layer, low >> layer.shift) {
                return false;
            }
            layers = below;
        }
        true
    }

    /// A range over several positions of `layer`: a mask picks them from each trace at once.
    fn across(&self, layer: Layer, below: &[Layer], low: u64, high: u64, budget: &mut u32) -> bool {
        let (first, last, levels) = (low >> layer.shift, high >> layer.shift, layer.trace_levels());
        (first >> levels..=last >> levels).any(|trace| {
            let Some(left) = budget.checked_sub(1) else { return true };
            *budget = left;
            let mut hits = self.read(layer, trace) & covered(trace, levels, first, last);
            // The positions at the two ends may be set by keys just outside the range.
            let end =
                |position| if layer.split(position).0 == trace { 1 << layer.split(position).1 } else { 0 };
            if (hits & !end(first) & !end(last)).count_ones() > self.config.early_stop.into() {
                return true;
            }
            while hits != 0 {
                let position = trace << levels | u64::from(hits.trailing_zeros());
                let (low, high) = clip(position, layer.shift, low, high);
                if self.descend(below, low, high, budget) {
                    return true;
                }
                hits &= hits - 1;
            }
            false
        })
    }
}

/// The part of `low..=high` that lies in the dyadic interval `index` of 2^`levels` values.
#[inline]
fn clip(index: u64, levels: u8, low: u64, high: u64) -> (u64, u64) {
    let start = index << levels;
    (low.max(start), high.min(start | ((1 << levels) - 1)))
}

/// The mask of the positions `first..=last` in a trace that they overlap.
#[inline]
fn covered(trace: u64, levels: u8, first: u64, last: u64) -> u64 {
    let (from, to) = clip(trace, levels, first, last);
    u64::MAX >> (63 - (to - from)) << (from - (trace << levels))
}

/// The first and last key of a range, unless it is empty.
#[inline]
fn ends(range: impl RangeBounds<u64>) -> Option<(u64, u64)> {
    let low = match range.start_bound() {
        Bound::Included(&low) => low,
        Bound::Excluded(&before) => before.checked_add(1)?,
        Bound::Unbounded => 0,
    };
    let high = match range.end_bound() {
        Bound::Included(&high) => high,
        Bound::Excluded(&after) => after.checked_sub(1)?,
        Bound::Unbounded => u64::MAX,
    };
    (low <= high).then_some((low, high))
}
