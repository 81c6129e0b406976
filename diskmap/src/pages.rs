//! The answer to a lookup.

use core::fmt;
use core::iter::FusedIterator;

use crate::Word;

/// The pages that may hold a hash.
#[derive(Clone, Debug)]
pub enum Pages<'map> {
    /// The map is damaged where the hash would be, so any page may hold it.
    Every,
    /// Only these pages, in increasing order. There are none if the hash is absent.
    Only(PageIter<'map>),
}

impl Pages<'_> {
    /// Whether the lookup met damage.
    pub fn is_every(&self) -> bool {
        matches!(self, Self::Every)
    }

    /// Whether the hash is certainly in no page.
    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Only(pages) if pages.0.is_empty())
    }

    /// Whether `page` may hold the hash, by binary search.
    pub fn may_include(&self, page: u32) -> bool {
        match self {
            Self::Every => true,
            Self::Only(pages) => {
                pages.0.binary_search_by_key(&page, |&word| u32::from_le_bytes(word)).is_ok()
            }
        }
    }
}

impl<'map> Pages<'map> {
    /// `None` stands for damage.
    #[inline]
    pub(crate) fn new(words: Option<&'map [Word]>) -> Self {
        words.map_or(Self::Every, |words| Self::Only(PageIter(words)))
    }
}

/// Page numbers, read in place.
#[derive(Clone)]
pub struct PageIter<'map>(pub(crate) &'map [Word]);

impl Iterator for PageIter<'_> {
    type Item = u32;

    #[inline]
    fn next(&mut self) -> Option<u32> {
        self.0.split_off_first().copied().map(u32::from_le_bytes)
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.0.len(), Some(self.0.len()))
    }

    #[inline]
    fn fold<T, F: FnMut(T, u32) -> T>(self, start: T, step: F) -> T {
        self.0.iter().copied().map(u32::from_le_bytes).fold(start, step)
    }
}

impl DoubleEndedIterator for PageIter<'_> {
    #[inline]
    fn next_back(&mut self) -> Option<u32> {
        self.0.split_off_last().copied().map(u32::from_le_bytes)
    }
}

impl ExactSizeIterator for PageIter<'_> {}

impl FusedIterator for PageIter<'_> {}

impl fmt::Debug for PageIter<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_list().entries(self.clone()).finish()
    }
}
