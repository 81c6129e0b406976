//! The sketch that is being written.

use std::fmt;
use std::path::PathBuf;

use postings_dedup::{ListId, Postings, PostingsMap};

use crate::build::{Settings, Spill, seal_map, seal_runs};
use crate::query::{self, Found, Index};
use crate::{
    Candidates, DistinctTokens, Edge, Error, ImmutableSketch, Plan, Result, Rules, Tokenizer, fingerprint,
};

const MIN_MEMORY_LIMIT: usize = 64 << 10;
/// A text shorter than this repeats too few tokens to be worth weeding.
const SHORT_TEXT: usize = 1024;

/// The choices for a [`MutableSketch`].
///
/// ```
/// use copr::{MutableSketch, Rule, Rules};
///
/// let sketch = MutableSketch::builder()
///     .rules(Rules::default().with(Rule::StridedGrams))
///     .signature_bits(12)
///     .memory_limit(64 << 20)
///     .build()?;
/// assert_eq!(sketch.seal()?.signature_bits(), 12);
/// # Ok::<(), copr::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    rules: Rules,
    signature_bits: u32,
    memory_limit: usize,
    spill_folder: Option<PathBuf>,
}

impl Default for Builder {
    fn default() -> Self {
        Self { rules: Rules::default(), signature_bits: 8, memory_limit: usize::MAX, spill_folder: None }
    }
}

impl Builder {
    /// Sets the rules by which texts become tokens. The default is the eight standard rules.
    pub fn rules(self, rules: Rules) -> Self {
        Self { rules, ..self }
    }

    /// Sets the bits of each token's signature, from 0 to 32; the default is 8. In the sealed sketch
    /// an absent token passes for a present one with probability `2^-bits`.
    pub fn signature_bits(self, bits: u32) -> Self {
        Self { signature_bits: bits, ..self }
    }

    /// Bounds the memory that holds tokens, by spilling them to temporary files. The sealed bytes are
    /// the same as without a limit. A limit under 64 KiB acts as 64 KiB.
    ///
    /// Outside the limit are the tokenizer's tables, 3 bytes for each KiB spilled, 8 KiB for each run
    /// being merged, and, while sealing, twice the sketch and about 100 bytes for each distinct list.
    pub fn memory_limit(self, bytes: usize) -> Self {
        Self { memory_limit: bytes.max(MIN_MEMORY_LIMIT), ..self }
    }

    /// Sets where spilled tokens go, in place of the system's temporary folder. The files have no
    /// names, and vanish with the sketch or the process.
    pub fn spill_folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { spill_folder: Some(folder.into()), ..self }
    }

    /// An empty sketch.
    ///
    /// # Errors
    ///
    /// [`Error::SignatureTooWide`] for more than 32 signature bits.
    pub fn build(self) -> Result<MutableSketch> {
        if self.signature_bits > 32 {
            return Err(Error::SignatureTooWide { found: self.signature_bits });
        }
        Ok(self.into_sketch())
    }

    fn into_sketch(self) -> MutableSketch {
        MutableSketch {
            tokens: Tokens {
                map: PostingsMap::new(),
                spill: Spill::new(self.spill_folder),
                // A growing table is held twice, and a spill sorts a copy of its tokens.
                spill_above: self.memory_limit / 3,
                settings: Settings {
                    rules: self.rules,
                    signature_bits: self.signature_bits as u8,
                    max_posting: 0,
                },
            },
            distinct: DistinctTokens::new(Tokenizer::new(self.rules)),
            scratch: Vec::new(),
        }
    }
}

/// A sketch that takes tokens, answers queries meanwhile, and seals into an [`ImmutableSketch`].
///
/// A posting is any `u32` that names a piece of data, usually the number of a block. Postings may come
/// in any order, and inserting a token twice changes nothing. The sketch keeps whole 64-bit
/// fingerprints, so before sealing it has next to no false positives.
///
/// # Errors
///
/// Inserts, queries and [`MutableSketch::to_bytes`] fail with [`Error::Io`] if a spill file does, which
/// needs a [memory limit](Builder::memory_limit). Nothing inserted earlier is lost, and the call can be
/// repeated. Inserts and sealing fail with [`Error::TooManyTokens`] beyond `u32::MAX` distinct tokens.
pub struct MutableSketch {
    tokens: Tokens,
    distinct: DistinctTokens,
    scratch: Vec<u64>,
}

impl Default for MutableSketch {
    fn default() -> Self {
        Self::new()
    }
}

impl MutableSketch {
    /// An empty sketch with the eight standard rules, 8 signature bits and no memory limit.
    pub fn new() -> Self {
        Builder::default().into_sketch()
    }

    /// Starts from the choices of [`MutableSketch::new`].
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// The tokenizer of [`MutableSketch::insert_text`]. Make plans with this one.
    pub fn tokenizer(&self) -> Tokenizer {
        Tokenizer::new(self.tokens.settings.rules)
    }

    /// Adds the tokens of `text`, which is one or more whole lines, to `posting`.
    pub fn insert_text(&mut self, posting: u32, text: impl AsRef<[u8]>) -> Result<()> {
        let text = text.as_ref();
        if text.len() >= SHORT_TEXT {
            return self.tokens.insert(posting, self.distinct.of(text));
        }
        self.scratch.clear();
        self.tokenizer().for_each_fingerprint(text, |token| self.scratch.push(token));
        self.tokens.insert(posting, &self.scratch)
    }

    /// Adds a token of the caller's own to `posting`. Its bytes are taken as they are, case included.
    pub fn insert_token(&mut self, posting: u32, token: impl AsRef<[u8]>) -> Result<()> {
        self.tokens.insert(posting, &[fingerprint(token.as_ref())])
    }

    /// Adds tokens to `posting` by their [`fingerprint`]s. This is the fastest way in: threads can each
    /// run a [`DistinctTokens`] and hand its output over.
    pub fn insert_fingerprints(&mut self, posting: u32, fingerprints: &[u64]) -> Result<()> {
        self.tokens.insert(posting, fingerprints)
    }

    /// The postings that may satisfy `plan`.
    pub fn candidates(&self, plan: &Plan) -> Result<Candidates> {
        query::candidates(&self.tokens, plan)
    }

    /// As [`ImmutableSketch::containing`].
    pub fn containing(&self, literal: impl AsRef<[u8]>) -> Result<Candidates> {
        self.candidates(&self.tokenizer().plan(literal.as_ref(), Edge::Open, Edge::Open))
    }

    /// As [`ImmutableSketch::postings`].
    pub fn postings(&self, token: impl AsRef<[u8]>) -> Result<Vec<u32>> {
        query::postings(&self.tokens, fingerprint(token.as_ref()))
    }

    /// As [`ImmutableSketch::all_of`].
    pub fn all_of(&self, tokens: impl IntoIterator<Item: AsRef<[u8]>>) -> Result<Candidates> {
        self.candidates(&Plan::And(query::token_plans(tokens)))
    }

    /// As [`ImmutableSketch::any_of`].
    pub fn any_of(&self, tokens: impl IntoIterator<Item: AsRef<[u8]>>) -> Result<Candidates> {
        self.candidates(&Plan::Or(query::token_plans(tokens)))
    }

    /// Whether no token has been inserted.
    pub fn is_empty(&self) -> bool {
        self.tokens.map.is_empty() && self.tokens.spill.is_empty()
    }

    /// The bytes of memory that hold tokens and postings.
    pub fn memory_bytes(&self) -> usize {
        self.tokens.map.memory_bytes() + self.tokens.spill.memory_bytes()
    }

    /// The stored form of what has been inserted so far, for [`ImmutableSketch::open`].
    ///
    /// It depends on the set of (token, posting) pairs, the rules and the signature bits, and not on the
    /// order of inserts, the memory limit, the number of threads or the platform.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let Tokens { map, spill, settings, .. } = &self.tokens;
        if spill.is_empty() { Ok(seal_map(map, *settings)) } else { seal_runs(spill, map, *settings) }
    }

    /// Ends writing, and opens [`MutableSketch::to_bytes`]. An error drops the tokens with the sketch, so
    /// call that method instead where a failed spill file is worth another try.
    pub fn seal(self) -> Result<ImmutableSketch> {
        ImmutableSketch::open(self.to_bytes()?)
    }
}

impl fmt::Debug for MutableSketch {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("MutableSketch")
            .field("rules", &self.tokens.settings.rules)
            .field("memory_bytes", &self.memory_bytes())
            .finish_non_exhaustive()
    }
}

/// The tokens inserted so far, in memory and on disk.
struct Tokens {
    map: PostingsMap,
    spill: Spill,
    spill_above: usize,
    settings: Settings,
}

impl Tokens {
    fn insert(&mut self, posting: u32, fingerprints: &[u64]) -> Result<()> {
        // Small enough that one batch cannot carry the map far past the point of spilling.
        let batch_len = (self.spill_above / 1024).min(1 << 16);
        for batch in fingerprints.chunks(batch_len) {
            if self.map.memory_bytes() > self.spill_above {
                self.spill.push(&self.map)?;
                self.map.clear();
            }
            u32::try_from(self.map.len() + batch.len()).or(Err(Error::TooManyTokens))?;
            self.settings.max_posting = self.settings.max_posting.max(posting);
            self.map.insert_all(batch, posting);
        }
        Ok(())
    }
}

enum List<'a> {
    InMemory(Postings<'a>),
    Merged(Vec<u32>),
}

impl Index for Tokens {
    type List<'a> = List<'a>;

    fn find(&self, fingerprint: u64) -> Result<Option<Found<List<'_>>>> {
        let held = self.map.get(fingerprint);
        if self.spill.is_empty() {
            return Ok(held.map(|postings| {
                let identity = match postings.id() {
                    ListId::Single(posting) => (0, posting.into()),
                    ListId::Shared(id) => (1, id.into()),
                };
                Found { identity, len: postings.len(), list: List::InMemory(postings) }
            }));
        }
        let mut postings = held.into_iter().flatten().collect();
        self.spill.add_postings(fingerprint, &mut postings)?;
        let found = Found { identity: (2, fingerprint), len: postings.len(), list: List::Merged(postings) };
        Ok((found.len > 0).then_some(found))
    }

    fn decode(list: &List<'_>) -> Result<Vec<u32>> {
        Ok(match list {
            List::InMemory(postings) => postings.to_vec(),
            List::Merged(postings) => postings.clone(),
        })
    }

    fn is_cold(&self, _: u64) -> bool {
        !self.spill.is_empty()
    }

    fn max_posting(&self) -> u32 {
        self.settings.max_posting
    }
}
