//! The false-positive model.
//!
//! Keys are taken as uniform over their span, and wrongly set bits as independent. The arithmetic
//! is only `+ - * /`, which every platform rounds alike, so that advice does not vary by platform.

use crate::Config;
use crate::config::{MAX_LAYERS, MAX_SEGMENTS};

impl Config {
    /// The expected share of empty ranges of `range` values that a filter with `keys` keys reports
    /// as "maybe", for keys and ranges drawn uniformly from all of `u64`. A point is a range of 1.
    pub fn false_positive_rate(&self, keys: u64, range: u64) -> f64 {
        self.false_positive_rate_within(keys, range, u64::MAX)
    }

    /// The same for keys and ranges drawn from an interval whose ends are `span` apart.
    pub fn false_positive_rate_within(&self, keys: u64, range: u64, span: u64) -> f64 {
        Keys::new(keys, span).model(self).rate(range)
    }
}

/// What the model knows of the keys.
pub(crate) struct Keys {
    /// Keys for each value in the span.
    density: f64,
    /// For each shift, how many positions hold a key.
    occupied: [f64; 64],
    span: f64,
}

impl Keys {
    pub(crate) fn new(count: u64, span: u64) -> Self {
        let (count, span) = (count as f64, span as f64 + 1.0);
        let occupied = core::array::from_fn(|shift| {
            let positions = (span / width(shift as u8)).max(1.0);
            if shift == 0 { count.min(span) } else { positions * occupancy(count / positions) }
        });
        Self { density: count / span, occupied, span }
    }

    pub(crate) fn model(&self, config: &Config) -> Model {
        let occupied = |shift: u8| self.occupied[usize::from(shift)];
        let mut load = [0.0; MAX_SEGMENTS];
        for layer in config.layers() {
            load[usize::from(layer.segment)] += occupied(layer.shift) * f64::from(layer.hashes);
        }
        let mut fill = [0.0; MAX_SEGMENTS];
        for (segment, bits) in config.segment_bits().enumerate() {
            fill[segment] = occupancy(load[segment] / bits as f64);
        }

        let mut model =
            Model { density: self.density, tiers: Default::default(), len: config.layers().len() };
        for (tier, layer) in model.tiers.iter_mut().zip(config.layers()) {
            let error = (0..layer.hashes).fold(1.0, |error, _| error * fill[usize::from(layer.segment)]);
            *tier = Tier { width: width(layer.shift), error };
        }
        if config.exact_levels != 0 {
            // Beyond one turn around the exact layer, positions share bits.
            let (width, bits) = (width(config.top), width(config.exact_levels));
            let others = (self.span / width / bits - 1.0).max(0.0);
            model.tiers[model.len] = Tier { width, error: occupancy(others * width * self.density) };
            model.len += 1;
        }
        model
    }
}

/// A layer: the values in one position, and the chance that an empty position reads as set.
#[derive(Clone, Copy, Default)]
struct Tier {
    width: f64,
    error: f64,
}

/// A configuration filled with keys.
pub(crate) struct Model {
    density: f64,
    tiers: [Tier; MAX_LAYERS + 1],
    len: usize,
}

/// The chance that a part of an empty range is reported.
#[derive(Clone, Copy, Default)]
struct Chance {
    /// Given that the positions around that part hold no key at all.
    alone: f64,
    /// Whatever they hold.
    overall: f64,
}

/// How the positions of one layer answer for an empty range.
struct Positions {
    width: f64,
    /// The chance that one inside the range is reported.
    inner: f64,
    /// The same for one that an end of the range cuts in half.
    cut: Chance,
}

impl Positions {
    /// A stretch of `len` values with `ends` ends, 1 or 2, that are not aligned.
    fn stretch(&self, len: f64, ends: f64) -> Chance {
        let whole = if self.width > 1.0 { len / self.width - ends / 2.0 } else { len };
        let inner = any_of(self.inner, whole);
        let with = |cut| either(inner, any_of(cut, ends));
        Chance { alone: with(self.cut.alone), overall: with(self.cut.overall) }
    }
}

impl Model {
    /// The chance that the neighbour of a key is reported: only the lowest layer tells them apart.
    pub(crate) fn neighbour_rate(&self) -> f64 {
        self.tiers[0].error
    }

    pub(crate) fn rate(&self, range: u64) -> f64 {
        let range = range.max(1) as f64;
        let tiers = &self.tiers[1..self.len];
        let (narrow, wide) = tiers.split_at(tiers.partition_point(|tier| tier.width <= range));

        let mut below = Positions { width: 1.0, inner: self.tiers[0].error, cut: Chance::default() };
        for tier in narrow {
            let half = tier.width / 2.0;
            below = Positions {
                width: tier.width,
                inner: tier.error * any_of(below.inner, tier.width / below.width),
                cut: self.through(tier, half, below.stretch(half, 1.0)),
            };
        }

        // In wider layers the range lies in one position, or now and then across the border of two.
        let (mut whole, mut halves) = (below.stretch(range, 2.0), below.stretch(range / 2.0, 1.0));
        for (index, tier) in wide.iter().enumerate() {
            whole = self.through(tier, range, whole);
            halves = self.through(tier, range / 2.0, halves);
            // Borders of the next layer are borders of this one too, and are counted there.
            let borders = |tier: &Tier| (range - 1.0) / tier.width;
            let further = wide.get(index + 1).map_or(0.0, borders);
            let share = (borders(tier) - further) / (1.0 - further);
            let blend = |whole: f64, half: f64| whole + share * (either(half, half) - whole);
            whole = Chance {
                alone: blend(whole.alone, halves.alone),
                overall: blend(whole.overall, halves.overall),
            };
        }
        whole.overall.clamp(0.0, 1.0)
    }

    /// Adds the bit test of a position of which the range covers `covered` values. It stops a false
    /// report only if the rest of the position is empty too, and its bit is not set by chance.
    fn through(&self, tier: &Tier, covered: f64, below: Chance) -> Chance {
        let empty = 1.0 - occupancy(self.density * (tier.width - covered));
        let stopped = empty * (1.0 - tier.error) * below.alone;
        Chance { alone: tier.error * below.alone, overall: below.overall - stopped }
    }
}

fn width(levels: u8) -> f64 {
    (1u64 << levels) as f64
}

fn either(left: f64, right: f64) -> f64 {
    left + right - left * right
}

/// `1 - (1 - chance)^tries`, linear between whole numbers of tries.
fn any_of(mut chance: f64, tries: f64) -> f64 {
    let mut whole = tries as u64;
    let mut total = chance * (tries - whole as f64);
    while whole != 0 {
        if whole & 1 != 0 {
            total = either(total, chance);
        }
        (chance, whole) = (either(chance, chance), whole >> 1);
    }
    total
}

/// `1 - e^-load`: the share of bins that are not empty, with `load` balls for each bin.
fn occupancy(mut load: f64) -> f64 {
    if load > 40.0 {
        return 1.0;
    }
    let mut halvings = 0;
    while load > 0.125 {
        (load, halvings) = (load / 2.0, halvings + 1);
    }
    let series = load * (1.0 - load * (0.5 - load * (1.0 / 6.0 - load * (1.0 / 24.0))));
    (0..halvings).fold(series, |share, _| either(share, share))
}
