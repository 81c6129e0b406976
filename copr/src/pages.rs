//! Reading pages on demand, checking each once, and keeping them.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::error::{OrMalformed, ensure};
use crate::format::header::{self, Header};
use crate::format::part::Part;
use crate::format::{CHECKSUM_BYTES, page_checksum};
use crate::source::read_exactly;
use crate::{Error, Result, Source};

/// The directory is read so many pages at a time. The first stretch arrives with the header.
const SHELF_PAGES: u64 = if cfg!(test) { 2 } else { 512 };
/// A pass over all pages reads about so many bytes at a time.
const SCAN_BYTES: u64 = if cfg!(test) { 40 << 10 } else { 8 << 20 };

/// Bytes of a page. A borrow is really of the source, and must not leave the [`Pages`] that owns it.
type Bytes = Cow<'static, [u8]>;

/// A page that has passed its checksum.
pub(crate) enum Page<B> {
    Lists(B),
    Part(Part<B>),
}

/// A stretch of the directory, and those of its pages that have been read.
struct Shelf {
    offsets: Bytes,
    pages: Box<[OnceLock<Box<Page<Bytes>>>]>,
}

pub(crate) struct Pages<S> {
    /// Declared before `source`, so that it is dropped first.
    shelves: Box<[OnceLock<Shelf>]>,
    /// The first read, if the source could not lend it. It holds the whole of a small sketch.
    head: Vec<u8>,
    pub(crate) header: Header,
    directory_start: u64,
    pages_start: u64,
    /// Never cloned. Unlike a `Box`, an `Arc` can move while its contents are borrowed.
    source: Arc<S>,
}

impl<S> Pages<S> {
    pub(crate) fn source(&self) -> &S {
        &self.source
    }

    pub(crate) fn into_source(self) -> S {
        drop(self.shelves);
        Arc::into_inner(self.source).expect("the source is never cloned")
    }

    pub(crate) fn is_kept(&self, page: u64) -> bool {
        self.kept(page).is_some()
    }

    #[inline]
    fn kept(&self, page: u64) -> Option<&Page<Bytes>> {
        let shelf = self.shelves.get((page / SHELF_PAGES) as usize)?.get()?;
        Some(shelf.pages.get((page % SHELF_PAGES) as usize)?.get()?)
    }
}

impl<S: Source> Pages<S> {
    pub(crate) fn open(source: S) -> Result<Self> {
        let size = source.size();
        let head = read_exactly(&source, 0..size.min(header::MAX_BYTES as u64))?;
        let (header, directory_start) = Header::parse(&head, size)?;
        Ok(Self {
            shelves: (0..header.pages().div_ceil(SHELF_PAGES)).map(|_| OnceLock::new()).collect(),
            head: if let Cow::Owned(head) = head { head } else { Vec::new() },
            pages_start: directory_start + header.directory_bytes(),
            directory_start,
            header,
            source: Arc::new(source),
        })
    }

    /// The page, read and checked if this is its first use. Its bytes are opaque, so that callers can
    /// borrow them only for as long as they borrow `self`.
    #[inline]
    pub(crate) fn get(&self, page: u64) -> Result<&Page<impl AsRef<[u8]> + use<S>>> {
        self.kept(page).map_or_else(|| self.load(page), Ok)
    }

    #[cold]
    fn load(&self, page: u64) -> Result<&Page<Bytes>> {
        let range = self.range(&self.shelf(page)?.offsets, page)?;
        self.keep(page, range.start, self.read(range)?)
    }

    fn keep(&self, page: u64, offset: u64, bytes: Bytes) -> Result<&Page<Bytes>> {
        let checked = Box::new(self.check(page, offset, bytes)?);
        Ok(self.shelf(page)?.pages[(page % SHELF_PAGES) as usize].get_or_init(|| checked))
    }

    fn shelf(&self, page: u64) -> Result<&Shelf> {
        ensure(page < self.header.pages(), "page number")?;
        let cell = &self.shelves[(page / SHELF_PAGES) as usize];
        if let Some(shelf) = cell.get() {
            return Ok(shelf);
        }
        let (pages, entries) = self.extent_of_shelf(page / SHELF_PAGES);
        let offsets = self.read(entries)?;
        Ok(cell.get_or_init(|| Shelf { offsets, pages: pages.map(|_| OnceLock::new()).collect() }))
    }

    /// A shelf's pages, and where its part of the directory is.
    fn extent_of_shelf(&self, shelf: u64) -> (Range<u64>, Range<u64>) {
        let pages = shelf * SHELF_PAGES..self.header.pages().min((shelf + 1) * SHELF_PAGES);
        let entry = |page: u64| self.directory_start + page * self.header.offset_bytes() as u64;
        (pages.clone(), entry(pages.start)..entry(pages.end + 1))
    }

    /// Where a page is. The directory needs no checksum: a wrong range fails the page's own.
    fn range(&self, offsets: &[u8], page: u64) -> Result<Range<u64>> {
        let width = self.header.offset_bytes();
        let [start, end] = [0, 1].map(|next| {
            let entry = &offsets[((page % SHELF_PAGES) as usize + next) * width..][..width];
            entry.iter().rev().fold(0, |offset, &byte| offset << 8 | u64::from(byte))
        });
        ensure(start < end && end <= self.header.page_bytes, "directory")?;
        Ok(self.pages_start + start..self.pages_start + end)
    }

    fn read(&self, range: Range<u64>) -> Result<Bytes> {
        if range.end <= self.head.len() as u64 {
            return Ok(Cow::Owned(self.head[range.start as usize..range.end as usize].to_vec()));
        }
        let bytes = read_exactly(&*self.source, range)?;
        // SAFETY: only the lifetime changes. The bytes are valid while the source is borrowed
        // immutably. It stays at one address, is never borrowed mutably, and is dropped or moved out
        // only after `shelves`, the one place where the bytes outlive a call. They leave this module
        // only behind `impl AsRef<[u8]>`, which ties them to a borrow of `self`.
        Ok(unsafe { std::mem::transmute::<Cow<'_, [u8]>, Bytes>(bytes) })
    }

    fn check<B: AsRef<[u8]>>(&self, page: u64, offset: u64, bytes: B) -> Result<Page<B>> {
        let (body, checksum) =
            bytes.as_ref().split_last_chunk::<CHECKSUM_BYTES>().or_malformed("directory")?;
        if *checksum != page_checksum(crc32fast::hash(body), self.header.id, page) {
            return Err(Error::ChecksumMismatch { offset });
        }
        Ok(if page < self.header.list_pages() { Page::Lists(bytes) } else { Page::Part(Part::open(bytes)?) })
    }

    /// Reads and keeps every page.
    pub(crate) fn load_all(&self) -> Result<()> {
        if (0..self.header.pages()).all(|page| self.is_kept(page)) {
            return Ok(());
        }
        self.scan(|page, offset, stretch, within| {
            let bytes = match stretch {
                Cow::Borrowed(stretch) => Cow::Borrowed(&stretch[within]),
                Cow::Owned(stretch) => Cow::Owned(stretch[within].to_vec()),
            };
            self.keep(page, offset, bytes).map(drop)
        })
    }

    /// Reads the whole source afresh, and shows `visit` each page once it has passed its checksum.
    pub(crate) fn verify(&self, mut visit: impl FnMut(u64, Page<&[u8]>) -> Result<()>) -> Result<()> {
        let fresh = Pages::open(Lent(self.source()))?;
        ensure(fresh.header == self.header, "header")?;
        let mut end = self.pages_start;
        if self.header.pages() == 0 {
            ensure(*fresh.read(self.directory_start..end)? == [0], "directory")?;
        }
        fresh.scan(|page, offset, stretch, within| {
            ensure(offset == end, "directory")?;
            end += within.len() as u64;
            visit(page, fresh.check(page, offset, &stretch[within])?)
        })?;
        ensure(end == self.pages_start + self.header.page_bytes, "directory")
    }

    /// Reads all pages in a few long stretches. `visit` gets a page's number, its offset, a stretch,
    /// and the page's place in that stretch.
    fn scan(&self, mut visit: impl FnMut(u64, u64, &Bytes, Range<usize>) -> Result<()>) -> Result<()> {
        let size = self.pages_start + self.header.page_bytes;
        let (mut held, mut stretch) = (0..0, Bytes::default());
        for page in 0..self.header.pages() {
            let range = self.range(&self.shelf(page)?.offsets, page)?;
            if range.start < held.start || range.end > held.end {
                held = range.start..range.start.saturating_add(SCAN_BYTES).clamp(range.end, size);
                stretch = self.read(held.clone())?;
            }
            let within = (range.start - held.start) as usize..(range.end - held.start) as usize;
            visit(page, range.start, &stretch, within)?;
        }
        Ok(())
    }
}

/// A source by reference.
struct Lent<'a, S>(&'a S);

impl<S: Source> Source for Lent<'_, S> {
    fn size(&self) -> u64 {
        self.0.size()
    }

    fn read(&self, range: Range<u64>) -> std::io::Result<Cow<'_, [u8]>> {
        self.0.read(range)
    }
}

#[cfg(test)]
mod tests {
    use crate::{Candidates, ImmutableSketch, MutableSketch, Plan};

    /// Unit tests shrink shelves and scans, so that a small sketch has several of each.
    #[test]
    fn pages_are_found_on_every_shelf_and_in_every_stretch() {
        for parts in [4, 5] {
            let mut sketch = MutableSketch::new();
            let tokens: Vec<u64> = (0..parts * 8192).collect();
            (0..)
                .zip(tokens.chunks(500))
                .for_each(|(posting, tokens)| sketch.insert_fingerprints(posting, tokens).unwrap());
            let bytes = sketch.to_bytes().unwrap();
            let [lazy, preloaded] = [(); 2].map(|()| ImmutableSketch::open(&bytes).unwrap());
            preloaded.preload().unwrap();
            for sketch in [lazy, preloaded] {
                for &token in tokens.iter().step_by(37) {
                    let expected = Candidates::Only(vec![token as u32 / 500]);
                    assert_eq!(sketch.candidates(&Plan::Token(token)).unwrap(), expected);
                }
                sketch.verify().unwrap();
            }
        }
    }
}
