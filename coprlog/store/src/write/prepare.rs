//! All the work on a block that needs no other block.

use std::collections::VecDeque;
use std::sync::Arc;

use copr::{DistinctTokens, Rule, Rules, Tokenizer};
use logpack::{Encoder, Level};

use super::Draft;
use crate::field::index;
use crate::field::markers::Marker;
use crate::format::payload;
use crate::format::record::FileId;
use crate::format::settings::Settings;
use crate::format::table::Extent;
use crate::limits::{ARCHIVE_BLOCK_BYTES, BLOCK_BYTES};
use crate::pipeline::Pipeline;
use crate::time::{Clocks, Timing};
use crate::{Error, Result};

/// The most text under way, which only very long lines reach.
const PREPARING_BYTES: usize = 48 << 20;

/// The tokenizer of the sketches that this release writes.
pub fn tokenizer() -> Tokenizer {
    Tokenizer::new(Rules::default().with(Rule::StridedGrams))
}

/// How new blocks are encoded and indexed.
#[derive(Clone)]
pub struct Recipe {
    pub settings: Arc<Settings>,
    pub block_bytes: usize,
    codec: logpack::Options,
}

impl Recipe {
    pub fn new(settings: &Settings, level: Level) -> Result<Self> {
        let mut codec = logpack::Options::default().level(level);
        if let Some(delimiters) = &settings.delimiters {
            codec = codec.delimiters(delimiters);
        }
        codec =
            settings.variable_patterns.iter().fold(codec, |codec, pattern| codec.variable_pattern(pattern));
        Encoder::new(&codec).map_err(|why| Error::invalid("codec option", why))?;
        let block_bytes = if level == Level::Archive { ARCHIVE_BLOCK_BYTES } else { BLOCK_BYTES };
        Ok(Self { settings: Arc::new(settings.clone()), block_bytes, codec })
    }

    pub fn encoder(&self) -> Encoder {
        Encoder::new(&self.codec).expect("the recipe has tried these options")
    }
}

/// Prepares drafts on all cores, and gives them back in order, each with a note of the caller's.
pub struct Preparing<Note> {
    pipeline: Pipeline<Draft, Result<Prepared>>,
    /// The note and the text length of each draft under way.
    pending: VecDeque<(Note, usize)>,
}

impl<Note> Preparing<Note> {
    pub fn new(recipe: &Recipe) -> Self {
        let recipe = recipe.clone();
        let pipeline = Pipeline::new(None, move || {
            let mut preparer = Preparer {
                settings: recipe.settings.clone(),
                encoder: recipe.encoder(),
                tokens: DistinctTokens::new(tokenizer()),
                clocks: Clocks::default(),
            };
            Box::new(move |draft| preparer.prepare(draft))
        });
        Self { pipeline, pending: VecDeque::new() }
    }

    pub fn submit(&mut self, draft: Draft, note: Note) {
        self.pending.push_back((note, draft.text.len()));
        self.pipeline.submit(draft);
    }

    /// Whether a block should be taken before another draft is given.
    pub fn is_full(&mut self) -> bool {
        self.pipeline.is_full()
            || self.pending.iter().map(|(_, bytes)| bytes).sum::<usize>() > PREPARING_BYTES
    }

    pub fn next_block(&mut self) -> Result<Option<(Prepared, Note)>> {
        let block = self.pipeline.next_result().transpose()?;
        Ok(block.zip(self.pending.pop_front().map(|(note, _)| note)))
    }
}

pub struct Prepared {
    pub payload: Vec<u8>,
    pub extents: Vec<(Extent, Timing)>,
    pub fingerprints: Vec<u64>,
    /// The block's share of each value index and of each range index, in the settings' order.
    pub value_hashes: Vec<Vec<u32>>,
    pub range_entries: Vec<Vec<u8>>,
    /// The files in which a date might be day first, but was read month first.
    pub guessed: Vec<FileId>,
}

struct Preparer {
    settings: Arc<Settings>,
    encoder: Encoder,
    tokens: DistinctTokens,
    clocks: Clocks,
}

impl Preparer {
    fn prepare(&mut self, draft: Draft) -> Result<Prepared> {
        let text = &draft.text[..];
        let (mut extents, mut guessed) = (Vec::with_capacity(draft.extents.len()), Vec::new());
        for extent in draft.extents {
            let clock = self.clocks.get(&extent.clock, extent.reference_day)?;
            let timing = Timing::of(&text[extent.text_range()], clock);
            guessed.extend(std::mem::take(&mut clock.guessed).then_some(extent.file));
            extents.push((extent, timing));
        }
        let payload = match draft.payload {
            Some(payload) => payload,
            None => {
                let mut payload = payload::head(&draft.originals).map_err(Error::building("a block"))?;
                self.encoder.encode(text, &mut payload).map_err(Error::building("a block"))?;
                payload.shrink_to_fit();
                payload
            }
        };
        let markers: Vec<u64> = Marker::all_in(text).map(Marker::fingerprint).collect();
        Ok(Prepared {
            payload,
            extents,
            fingerprints: [self.tokens.of(text), &markers].concat(),
            value_hashes: self
                .settings
                .value_fields
                .iter()
                .map(|path| index::value_hashes(text, path))
                .collect(),
            range_entries: self
                .settings
                .range_fields
                .iter()
                .map(|path| index::range_entry(text, path))
                .collect::<Result<_>>()?,
            guessed,
        })
    }
}
