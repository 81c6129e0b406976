//! The shape of a filter: its layers and its segments.

use alloc::vec::Vec;
use core::fmt;
use core::hash::{Hash, Hasher};

use crate::Error;

pub(crate) const MAX_LAYERS: usize = 24;
pub(crate) const MAX_SEGMENTS: usize = 4;
pub(crate) const MAX_HEIGHT: u8 = 7;
pub(crate) const MAX_HASHES: u8 = 8;
/// The exact layer takes whole words.
pub(crate) const MIN_EXACT_LEVELS: u8 = 6;
const MAX_EXACT_LEVELS: u8 = 37;
pub(crate) const DEFAULT_EARLY_STOP: u8 = 3;
/// Words are counted in 32 bits, and their bytes with a header must fit one allocation.
pub(crate) const MAX_WORDS: u64 =
    if usize::BITS >= 64 { u32::MAX as u64 } else { isize::MAX as u64 / 8 - 16 };

/// One layer of trace trees.
///
/// A layer has a *position* for each run of 2^`shift` keys, where `shift` is the sum of the heights
/// below it. Its positions are grouped into *traces* of 2^(`height` - 1). A trace keeps its order,
/// and is hashed as a whole to a word of the layer's segment.
#[derive(Clone, Copy)]
pub struct Layer {
    pub(crate) height: u8,
    pub(crate) hashes: u8,
    pub(crate) segment: u8,
    /// Set by the layer's place in a [`Config`], and so no part of its identity.
    pub(crate) shift: u8,
}

impl Layer {
    /// A layer of `height` dyadic levels, 1 to 7, with one hash, in segment 0.
    pub const fn new(height: u8) -> Self {
        Self { height, hashes: 1, segment: 0, shift: 0 }
    }

    /// Stores each trace `hashes` times, 1 to 8.
    #[must_use]
    pub const fn with_hashes(self, hashes: u8) -> Self {
        Self { hashes, ..self }
    }

    /// Stores the traces in this segment, 0 to 3.
    #[must_use]
    pub const fn in_segment(self, segment: u8) -> Self {
        Self { segment, ..self }
    }

    /// The dyadic levels it spans.
    pub const fn height(&self) -> u8 {
        self.height
    }

    /// How many times it stores each trace.
    pub const fn hashes(&self) -> u8 {
        self.hashes
    }

    /// The index of its segment.
    pub const fn segment(&self) -> u8 {
        self.segment
    }
}

/// The paper's basic layer: 64-bit traces with one hash, in segment 0.
impl Default for Layer {
    fn default() -> Self {
        Self::new(MAX_HEIGHT)
    }
}

impl PartialEq for Layer {
    fn eq(&self, other: &Self) -> bool {
        (self.height, self.hashes, self.segment) == (other.height, other.hashes, other.segment)
    }
}

impl Eq for Layer {}

impl Hash for Layer {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.height, self.hashes, self.segment).hash(state);
    }
}

impl fmt::Debug for Layer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Layer")
            .field("height", &self.height)
            .field("hashes", &self.hashes)
            .field("segment", &self.segment)
            .finish()
    }
}

/// A run of the filter's words that some layers share.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Segment {
    pub(crate) start: u32,
    pub(crate) words: u32,
}

/// The shape and size of a filter. [`Config::advise`] picks one; [`Config::builder`] spells one out.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Config {
    layers: [Layer; MAX_LAYERS],
    layer_count: u8,
    /// The sum of the heights, which is the shift of the exact layer.
    pub(crate) top: u8,
    pub(crate) exact_levels: u8,
    pub(crate) early_stop: u8,
    segments: [Segment; MAX_SEGMENTS],
    words: u32,
}

impl Config {
    /// A builder with no layers and no segments.
    pub fn builder() -> ConfigBuilder {
        ConfigBuilder { layers: Vec::new(), segments: Vec::new(), exact_levels: 0 }
    }

    /// Checks every parameter. All configurations, built, advised or read, come through here.
    pub(crate) fn new(
        layers: &[Layer],
        segments: &[u64],
        exact_levels: u8,
        early_stop: u8,
    ) -> Result<Self, Error> {
        Error::check("layer count", layers.len() as u64, u64::from(exact_levels == 0), MAX_LAYERS as u64)?;
        let mut config = Self {
            layers: Default::default(),
            layer_count: layers.len() as u8,
            top: 0,
            exact_levels,
            early_stop,
            segments: Default::default(),
            words: 0,
        };
        for (stored, &layer) in config.layers.iter_mut().zip(layers) {
            Error::check("layer height", layer.height.into(), 1, MAX_HEIGHT.into())?;
            Error::check("hash count", layer.hashes.into(), 1, MAX_HASHES.into())?;
            Error::check("segment index", layer.segment.into(), 0, MAX_SEGMENTS as u64 - 1)?;
            *stored = Layer { shift: config.top, ..layer };
            config.top += layer.height;
        }
        if exact_levels != 0 {
            Error::check(
                "exact levels",
                exact_levels.into(),
                MIN_EXACT_LEVELS.into(),
                MAX_EXACT_LEVELS.into(),
            )?;
        }
        Error::check("total height", u64::from(config.top) + u64::from(exact_levels), 1, 64)?;

        let used = segments_used(layers) as u64;
        Error::check("segment count", segments.len() as u64, used, used)?;
        let mut start = (1u64 << exact_levels) / 64;
        for (stored, &words) in config.segments.iter_mut().zip(segments) {
            Error::check("words in a segment", words, 1, MAX_WORDS)?;
            *stored = Segment { start: start as u32, words: words as u32 };
            start += words;
        }
        Error::check("size in words", start, 1, MAX_WORDS)?;
        config.words = start as u32;
        Ok(config)
    }

    /// The hashed layers, from the one that tells single keys apart upwards.
    #[inline]
    pub fn layers(&self) -> &[Layer] {
        &self.layers[..self.layer_count.into()]
    }

    /// The exact layer has 2^this bits. Zero means that there is none.
    pub fn exact_levels(&self) -> u8 {
        self.exact_levels
    }

    /// The bits in each segment.
    pub fn segment_bits(&self) -> impl Iterator<Item = u64> + '_ {
        self.segments[..segments_used(self.layers())].iter().map(|segment| 64 * u64::from(segment.words))
    }

    /// The bits in all segments and the exact layer.
    pub fn bits(&self) -> u64 {
        64 * u64::from(self.words)
    }

    /// The same shape with another early stop: a range lookup answers "maybe" at once when more
    /// than `threshold` positions of one trace are set and lie inside the range. The default is 3,
    /// and 64 never stops early.
    #[must_use]
    pub fn with_early_stop(self, threshold: u8) -> Self {
        Self { early_stop: threshold, ..self }
    }

    #[inline]
    pub(crate) fn words(&self) -> usize {
        self.words as usize
    }

    #[inline]
    pub(crate) fn segment_of(&self, layer: Layer) -> Segment {
        self.segments[usize::from(layer.segment) % MAX_SEGMENTS]
    }
}

pub(crate) fn segments_used(layers: &[Layer]) -> usize {
    layers.iter().map(|layer| usize::from(layer.segment) + 1).max().unwrap_or(0)
}

impl fmt::Debug for Config {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Config")
            .field("layers", &self.layers())
            .field("exact_levels", &self.exact_levels)
            .field("segment_bits", &self.segment_bits().collect::<Vec<_>>())
            .field("early_stop", &self.early_stop)
            .finish()
    }
}

/// Spells out a [`Config`].
///
/// ```
/// use bloomrf::{Config, Layer};
///
/// // Wide traces share a crowded segment, narrow ones a sparse one, and 16 levels are exact.
/// let wide = Layer::new(7);
/// let narrow = Layer::new(2).in_segment(1).with_hashes(2);
/// let config = Config::builder()
///     .layers([wide; 6])
///     .layers([narrow; 3])
///     .exact_levels(16)
///     .segment(40_000)
///     .segment(80_000)
///     .build()?;
/// assert_eq!(config.bits(), 65_536 + 120_000);
/// # Ok::<(), bloomrf::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ConfigBuilder {
    layers: Vec<Layer>,
    segments: Vec<u64>,
    exact_levels: u8,
}

impl ConfigBuilder {
    /// Adds layers above those added so far, lowest first. There may be 24 in all.
    pub fn layers(mut self, layers: impl IntoIterator<Item = Layer>) -> Self {
        self.layers.extend(layers);
        self
    }

    /// Adds the next segment. Its `bits` are rounded up to a multiple of 64.
    pub fn segment(mut self, bits: u64) -> Self {
        self.segments.push(bits.div_ceil(64));
        self
    }

    /// Tops the layers with a plain bit array of 2^`levels` bits, for 6 to 37 levels. It is exact
    /// for keys that span no more than 2^(`levels` + the heights), and wraps around beyond that.
    pub fn exact_levels(self, levels: u8) -> Self {
        Self { exact_levels: levels, ..self }
    }

    /// Checks the parameters. The heights and exact levels may add up to 64 at most.
    pub fn build(self) -> Result<Config, Error> {
        Config::new(&self.layers, &self.segments, self.exact_levels, DEFAULT_EARLY_STOP)
    }
}
