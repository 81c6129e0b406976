//! The sealed sketch.

use std::fmt;
use std::fs::File;
use std::path::Path;
use std::sync::OnceLock;

use crate::error::{OrMalformed, ensure};
use crate::format::part::Location;
use crate::format::rank_code::Decoder;
use crate::format::stream::Stream;
use crate::format::{key_of, part_of};
use crate::pages::{Page, Pages};
use crate::query::{self, Found, Index};
use crate::{Candidates, Edge, Error, FileSource, Plan, Result, Source, Tokenizer, fingerprint};

/// A sealed sketch, read in place from a buffer, a file or any other [`Source`].
///
/// Opening reads the first 4 KiB. A lookup reads at most two pages, checks each against its checksum
/// on first use, and keeps it. Queries take `&self`, so threads can share one sketch.
///
/// # Errors
///
/// Every query fails with [`Error::Io`] if a read fails, and with an error for which
/// [`Error::is_damage`] holds if a page that it needs is damaged. Damage never hides a match.
pub struct ImmutableSketch<S = Vec<u8>> {
    pages: Pages<S>,
    /// Built at the first token that is present.
    decoder: OnceLock<Box<Decoder>>,
}

impl<B: AsRef<[u8]>> ImmutableSketch<B> {
    /// Opens a sketch in a buffer of any alignment, without copying it.
    ///
    /// # Errors
    ///
    /// If the header is damaged or from a later version, or the buffer is not exactly one sketch.
    pub fn open(bytes: B) -> Result<Self> {
        Self::from_source(bytes)
    }

    /// The stored form, for writing to a file.
    pub fn as_bytes(&self) -> &[u8] {
        self.pages.source().as_ref()
    }
}

impl ImmutableSketch<FileSource> {
    /// Opens a sketch in a file, from which it reads pages as they are needed.
    ///
    /// # Errors
    ///
    /// As [`ImmutableSketch::from_source`].
    pub fn open_file(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_source(FileSource::new(File::open(path)?)?)
    }
}

#[cfg(feature = "mmap")]
impl ImmutableSketch<crate::MappedFile> {
    /// Maps a file into memory and opens the sketch in it. No page is ever copied.
    ///
    /// # Errors
    ///
    /// As [`ImmutableSketch::from_source`].
    ///
    /// # Safety
    ///
    /// No one may change or shorten the file while the sketch lives.
    pub unsafe fn map_file(path: impl AsRef<Path>) -> Result<Self> {
        // SAFETY: the caller promises that the file does not change.
        Self::open(crate::MappedFile(unsafe { memmap2::Mmap::map(&File::open(path)?) }?))
    }
}

impl<S> ImmutableSketch<S> {
    /// The tokenizer that the sketch was built with. Make plans with this one.
    pub fn tokenizer(&self) -> Tokenizer {
        Tokenizer::new(self.pages.header.rules)
    }

    /// An absent token passes for a present one with probability two to the minus this.
    pub fn signature_bits(&self) -> u32 {
        self.pages.header.signature_bits.into()
    }

    /// The number of distinct tokens.
    pub fn token_count(&self) -> u64 {
        self.pages.header.tokens.into()
    }

    /// The largest posting that has a token.
    pub fn max_posting(&self) -> Option<u32> {
        (self.token_count() > 0).then_some(self.pages.header.max_posting)
    }

    /// The number of pages, and so the most reads of pages that any queries can cause.
    pub fn page_count(&self) -> u64 {
        self.pages.header.pages()
    }

    /// The buffer or source that the sketch was opened in.
    pub fn get_ref(&self) -> &S {
        self.pages.source()
    }

    /// Gives back the buffer or source.
    pub fn into_inner(self) -> S {
        self.pages.into_source()
    }

    fn decoder(&self) -> &Decoder {
        self.decoder.get_or_init(|| Box::new(self.pages.header.code_lengths.decoder()))
    }

    #[inline]
    fn page_of(&self, key: u64) -> u64 {
        self.pages.header.list_pages() + u64::from(part_of(key, self.pages.header.parts))
    }
}

impl<S: Source> ImmutableSketch<S> {
    /// Opens a sketch that is read by ranges, with one read.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if that read fails, and as [`ImmutableSketch::open`].
    pub fn from_source(source: S) -> Result<Self> {
        Ok(Self { pages: Pages::open(source)?, decoder: OnceLock::new() })
    }

    /// The postings that may satisfy `plan`.
    pub fn candidates(&self, plan: &Plan) -> Result<Candidates> {
        query::candidates(self, plan)
    }

    /// The postings whose text may contain `literal`, anywhere and in any ASCII case.
    pub fn containing(&self, literal: impl AsRef<[u8]>) -> Result<Candidates> {
        self.candidates(&self.tokenizer().plan(literal.as_ref(), Edge::Open, Edge::Open))
    }

    /// The postings that may have exactly this token, in increasing order. The tokens of a text are in
    /// ASCII lower case.
    #[inline]
    pub fn postings(&self, token: impl AsRef<[u8]>) -> Result<Vec<u32>> {
        query::postings(self, fingerprint(token.as_ref()))
    }

    /// The postings that may have every one of `tokens`.
    pub fn all_of(&self, tokens: impl IntoIterator<Item: AsRef<[u8]>>) -> Result<Candidates> {
        self.candidates(&Plan::And(query::token_plans(tokens)))
    }

    /// The postings that may have at least one of `tokens`.
    pub fn any_of(&self, tokens: impl IntoIterator<Item: AsRef<[u8]>>) -> Result<Candidates> {
        self.candidates(&Plan::Or(query::token_plans(tokens)))
    }

    /// Reads, checks and keeps every page, 8 MiB to a read. Where each read is a request, call it before
    /// a plan with more tokens than [`ImmutableSketch::page_count`].
    pub fn preload(&self) -> Result<()> {
        self.pages.load_all()
    }

    /// Reads the whole sketch again, and checks every checksum and structure in it.
    pub fn verify(&self) -> Result<()> {
        let (header, mut tokens) = (&self.pages.header, 0);
        self.pages.verify(|number, page| match page {
            Page::Part(part) => part.verify(header, self.decoder()).map(|slots| tokens += slots as u64),
            Page::Lists(bytes) => {
                let from_here = u64::from(header.shared_lists) - (number << header.lists_per_page_log);
                let count = from_here.min(1 << header.lists_per_page_log) as usize;
                let stream = Stream::open(bytes, 0, header.max_posting)?;
                stream.verify_marks(count)?;
                (0..count).try_for_each(|list| stream.verify_lists(list, 1))
            }
        })?;
        ensure(tokens == self.token_count(), "number of tokens")
    }

    #[inline(never)]
    fn list_at<'a>(&'a self, page: u64, location: Location<'a>) -> Result<Found<bic::Reader<'a>>> {
        let header = &self.pages.header;
        let rank = match location {
            Location::Own(stream, lists) => return stream.found(page, lists),
            Location::Shared(rank) => rank,
        };
        let page = u64::from(rank >> header.lists_per_page_log);
        let Page::Lists(bytes) = self.pages.get(page)? else {
            return Err(Error::Malformed { field: "list reference" });
        };
        let stream = Stream::open(bytes.as_ref(), 0, header.max_posting)?;
        stream.found(page, stream.lists_at((rank % (1 << header.lists_per_page_log)) as usize)?)
    }
}

impl<S: Source> Index for ImmutableSketch<S> {
    type List<'a>
        = bic::Reader<'a>
    where
        S: 'a;

    #[inline]
    fn find(&self, fingerprint: u64) -> Result<Option<Found<bic::Reader<'_>>>> {
        if self.pages.header.parts == 0 {
            return Ok(None);
        }
        let key = key_of(fingerprint);
        let page = self.page_of(key);
        let Page::Part(part) = self.pages.get(page)? else {
            return Err(Error::Malformed { field: "page number" });
        };
        let Some(slot) = part.slot(key) else { return Ok(None) };
        self.list_at(page, part.locate(slot, &self.pages.header, self.decoder())?).map(Some)
    }

    fn decode(list: &bic::Reader<'_>) -> Result<Vec<u32>> {
        let mut postings = Vec::new();
        // `Stream::found` has bounded the length by the size of the page.
        list.clone().read(&mut postings, usize::MAX).or_malformed("posting list")?;
        Ok(postings)
    }

    fn is_cold(&self, fingerprint: u64) -> bool {
        !self.pages.is_kept(self.page_of(key_of(fingerprint)))
    }

    fn max_posting(&self) -> u32 {
        self.pages.header.max_posting
    }
}

impl<S> fmt::Debug for ImmutableSketch<S> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("ImmutableSketch")
            .field("tokens", &self.token_count())
            .field("rules", &self.pages.header.rules)
            .field("signature_bits", &self.signature_bits())
            .finish_non_exhaustive()
    }
}
