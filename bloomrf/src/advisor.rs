//! Picking a configuration: a local search over a family of shapes, scored by the model.

use crate::config::{DEFAULT_EARLY_STOP, MAX_HASHES, MAX_HEIGHT, MAX_LAYERS, MAX_WORDS, MIN_EXACT_LEVELS};
use crate::model::Keys;
use crate::{Config, Error, Layer};

/// The weight of point lookups against the longest ranges: the paper's constant C.
const POINT_WEIGHT: f64 = 8.0;
/// The weight of lookups next to a key. Uniform queries never land there, but real ones do.
const NEIGHBOUR_WEIGHT: f64 = 0.002;
/// Each hash costs time, so it has to lower the squared error by this share.
const HASH_PENALTY: f64 = 0.02;
/// The lower layers' segment is sized in these parts of the hashed words.
const SHARES: u8 = 16;

impl Config {
    /// The best shape found for `keys` distinct keys spread over all of `u64`, in `bits_per_key`
    /// bits each, and for ranges of up to `max_range` values.
    ///
    /// More keys or longer ranges are still answered without false negatives, only less sharply.
    /// The size is rounded up to a multiple of 64 bits.
    pub fn advise(keys: u64, bits_per_key: f64, max_range: u64) -> Result<Self, Error> {
        Self::advise_within(keys, bits_per_key, max_range, u64::MAX)
    }

    /// Like [`advise`](Self::advise), for keys whose largest and smallest are `span` apart.
    ///
    /// Keys such as latencies, status codes and timestamps fill a small part of `u64`. Knowing
    /// that, the filter spends all its bits there, and is a plain bit array if that fits. It is
    /// poor at rejecting ranges outside that part, so keep the smallest and largest key beside it.
    pub fn advise_within(keys: u64, bits_per_key: f64, max_range: u64, span: u64) -> Result<Self, Error> {
        let words = budget(keys, bits_per_key)?;
        let levels = levels_for(span).max(MIN_EXACT_LEVELS);
        if u32::from(levels) <= (64 * words).ilog2() {
            return Self::new(&[], &[], levels, DEFAULT_EARLY_STOP);
        }
        let max_range = max_range.clamp(1, span.max(1));
        let search = Search { keys: Keys::new(keys.max(1), span), count: keys, words, levels, max_range };
        let (hashed, exact) = (search.climb(search.start(false)), search.climb(search.start(true)));
        search.config(if exact.0 < hashed.0 { exact.1 } else { hashed.1 })
    }

    /// The paper's basic filter: 64-bit traces with one hash each in one segment, up to the level
    /// at which uniform keys fill most positions.
    pub fn basic(keys: u64, bits_per_key: f64) -> Result<Self, Error> {
        let count = unsaturated(64, keys).div_ceil(MAX_HEIGHT).min(64 / MAX_HEIGHT);
        let layers = [Layer::new(MAX_HEIGHT); MAX_LAYERS];
        Self::new(&layers[..count.into()], &[budget(keys, bits_per_key)?], 0, DEFAULT_EARLY_STOP)
    }
}

/// The size in words.
fn budget(keys: u64, bits_per_key: f64) -> Result<u64, Error> {
    if !(bits_per_key > 0.0 && bits_per_key.is_finite()) {
        return Err(Error::InvalidBitsPerKey);
    }
    let words = ((keys as f64 * bits_per_key) as u64).div_ceil(64).max(1);
    Error::check("size in words", words, 1, MAX_WORDS).map(|()| words)
}

/// The bits that `value` needs.
fn levels_for(value: u64) -> u8 {
    (u64::BITS - value.leading_zeros()) as u8
}

/// Of `levels`, the lower ones on which `keys` leave many positions empty.
fn unsaturated(levels: u8, keys: u64) -> u8 {
    levels.saturating_sub(levels_for(keys / 2)).max(1)
}

/// The knobs of the search. A shape is built around its *anchor*: the layer whose positions are
/// a little wider than the longest range, and so reject it with one bit test for each hash.
type Shape = [u8; 7];
const EXACT_LEVELS: usize = 0;
const ANCHOR_SHIFT: usize = 1;
const ANCHOR_HASHES: usize = 2;
const UPPER_HEIGHT: usize = 3;
const UPPER_HASHES: usize = 4;
const LOWEST_HASHES: usize = 5;
/// Of [`SHARES`], for the layers below the anchor. At 0 all layers share one segment.
const LOWER_SHARE: usize = 6;

struct Search {
    keys: Keys,
    count: u64,
    words: u64,
    /// The levels that the keys span.
    levels: u8,
    max_range: u64,
}

impl Search {
    /// The exact layer may take 60% of the bits, as in the paper.
    fn max_exact_levels(&self) -> u8 {
        (64 * self.words * 3 / 5).ilog2() as u8
    }

    fn top(&self, exact_levels: u8) -> u8 {
        if exact_levels == 0 { unsaturated(self.levels, self.count) } else { self.levels - exact_levels }
    }

    fn start(&self, with_exact: bool) -> Shape {
        let fits = with_exact && self.max_exact_levels() >= MIN_EXACT_LEVELS;
        let exact_levels = if fits { self.max_exact_levels() } else { 0 };
        let anchor = (levels_for(self.max_range - 1) + 1).min(self.top(exact_levels) - 1);
        let lower_share = if with_exact && self.words >= SHARES.into() { 4 } else { 0 };
        [exact_levels, anchor, 3, MAX_HEIGHT, 1, 1, lower_share]
    }

    /// Turns one knob at a time for as long as the score falls.
    fn climb(&self, start: Shape) -> (f64, Shape) {
        let mut best = (self.score(start), start);
        // Each knob is tried in both directions; a whole round without a gain ends the search.
        let moves = (0..start.len()).flat_map(|knob| [(knob, 1), (knob, -1)]);
        let mut failures = 0;
        for (knob, step) in moves.cycle() {
            failures += 1;
            while let Some(value) = best.1[knob].checked_add_signed(step) {
                let mut shape = best.1;
                shape[knob] = value;
                let score = self.score(shape);
                if score >= best.0 {
                    break;
                }
                (best, failures) = ((score, shape), 0);
            }
            if failures == 2 * start.len() {
                break;
            }
        }
        best
    }

    fn score(&self, shape: Shape) -> f64 {
        let Ok(config) = self.config(shape) else { return f64::INFINITY };
        let model = self.keys.model(&config);
        let errors = [
            model.rate(self.max_range),
            POINT_WEIGHT * model.rate(1),
            NEIGHBOUR_WEIGHT * model.neighbour_rate(),
        ];
        let hashes: u8 = config.layers().iter().map(Layer::hashes).sum();
        errors.iter().map(|error| error * error).sum::<f64>() * (1.0 + HASH_PENALTY * f64::from(hashes))
    }

    fn config(&self, shape: Shape) -> Result<Config, Error> {
        let (exact_levels, anchor) = (shape[EXACT_LEVELS], shape[ANCHOR_SHIFT]);
        Error::check("exact levels", exact_levels.into(), 0, self.max_exact_levels().into())?;
        let top = self.top(exact_levels);
        Error::check("anchor", anchor.into(), 0, top.into())?;
        // Lower heights could need more layers than a filter may have.
        Error::check("layer height", shape[UPPER_HEIGHT].into(), 3, MAX_HEIGHT.into())?;
        Error::check("lower share", shape[LOWER_SHARE].into(), 0, (SHARES - 1).into())?;
        for knob in [ANCHOR_HASHES, UPPER_HASHES, LOWEST_HASHES] {
            Error::check("hash count", shape[knob].into(), 1, MAX_HASHES.into())?;
        }

        let split = shape[LOWER_SHARE] > 0 && 0 < anchor && anchor < top;
        let lower = heights(anchor, MAX_HEIGHT).map(|height| Layer::new(height).in_segment(split.into()));
        let upper = heights(top - anchor, shape[UPPER_HEIGHT]).enumerate().map(|(index, height)| {
            Layer::new(height).with_hashes(shape[if index == 0 { ANCHOR_HASHES } else { UPPER_HASHES }])
        });
        let mut layers = [Layer::default(); MAX_LAYERS];
        let count = layers.iter_mut().zip(lower.chain(upper)).map(|(slot, layer)| *slot = layer).count();
        layers[0].hashes = layers[0].hashes.max(shape[LOWEST_HASHES]);

        let hashed = self.words - (1 << exact_levels) / 64;
        let lower_words = if split { hashed * u64::from(shape[LOWER_SHARE]) / u64::from(SHARES) } else { 0 };
        let segments = [hashed - lower_words, lower_words];
        Config::new(&layers[..count], &segments[..1 + usize::from(split)], exact_levels, DEFAULT_EARLY_STOP)
    }
}

/// Cuts `levels` into as few layers of at most `limit` as it can, of nearly equal height.
fn heights(levels: u8, limit: u8) -> impl Iterator<Item = u8> {
    let count = levels.div_ceil(limit);
    (0..count).rev().map(move |index| (levels + index) / count)
}
