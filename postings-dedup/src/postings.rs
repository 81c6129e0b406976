//! A token's postings, as callers see them.

use std::fmt;
use std::iter::FusedIterator;

use crate::set::Set;

/// Names one distinct list of a map until the next insert: two tokens have equal postings exactly
/// when their ids are equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum ListId {
    /// A list of this one posting, held in the token map itself.
    Single(u32),
    /// A list of two or more. These numbers are small and nearly dense, so they can index a `Vec`.
    Shared(u32),
}

/// The postings of a token: never empty, and in increasing order.
#[derive(Clone, Copy)]
pub struct Postings<'a> {
    pub(crate) id: ListId,
    /// `None` for a single posting.
    pub(crate) set: Option<&'a Set>,
}

#[expect(clippy::len_without_is_empty, reason = "a token has at least one posting")]
impl<'a> Postings<'a> {
    /// The identity of the list, for doing work once for each distinct list.
    #[inline]
    pub fn id(&self) -> ListId {
        self.id
    }

    /// The number of postings.
    #[inline]
    pub fn len(&self) -> usize {
        self.set.map_or(1, Set::len)
    }

    /// Whether `posting` is among them, in O(log `len`) time.
    pub fn contains(&self, posting: u32) -> bool {
        self.set.map_or(self.id == ListId::Single(posting), |set| set.contains(posting))
    }

    /// The postings in increasing order.
    #[inline]
    pub fn iter(&self) -> Iter<'a> {
        let (ListId::Single(posting) | ListId::Shared(posting)) = self.id;
        self.set.map_or(Iter { left: 1, form: Form::Single(posting) }, Set::iter)
    }

    /// The postings in increasing order.
    pub fn to_vec(&self) -> Vec<u32> {
        let mut postings = Vec::with_capacity(self.len());
        self.iter().for_each(|posting| postings.push(posting));
        postings
    }
}

impl fmt::Debug for Postings<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_set().entries(self.iter()).finish()
    }
}

impl<'a> IntoIterator for Postings<'a> {
    type Item = u32;
    type IntoIter = Iter<'a>;

    fn into_iter(self) -> Iter<'a> {
        self.iter()
    }
}

/// An iterator over [`Postings`], in increasing order.
#[derive(Clone, Debug)]
pub struct Iter<'a> {
    left: usize,
    form: Form<'a>,
}

#[derive(Clone, Debug)]
enum Form<'a> {
    Single(u32),
    Sorted(&'a [u32]),
    Dense { words: &'a [u32], index: usize, unseen: u32 },
}

impl<'a> Iter<'a> {
    #[inline]
    pub(crate) fn sorted(postings: &'a [u32]) -> Self {
        Self { left: postings.len(), form: Form::Sorted(postings) }
    }

    #[inline]
    pub(crate) fn dense(words: &'a [u32], len: usize) -> Self {
        Self { left: len, form: Form::Dense { words, index: 0, unseen: words[0] } }
    }
}

impl Iterator for Iter<'_> {
    type Item = u32;

    #[inline]
    fn next(&mut self) -> Option<u32> {
        self.left = self.left.checked_sub(1)?;
        Some(match &mut self.form {
            Form::Single(posting) => *posting,
            Form::Sorted(postings) => postings[postings.len() - 1 - self.left],
            Form::Dense { words, index, unseen } => {
                while *unseen == 0 {
                    *index += 1;
                    *unseen = words[*index];
                }
                let posting = *index as u32 * 32 + unseen.trailing_zeros();
                *unseen &= *unseen - 1;
                posting
            }
        })
    }

    #[inline]
    fn fold<T, F: FnMut(T, u32) -> T>(self, mut state: T, mut visit: F) -> T {
        match self.form {
            _ if self.left == 0 => state,
            Form::Single(posting) => visit(state, posting),
            Form::Sorted(postings) => {
                postings[postings.len() - self.left..].iter().copied().fold(state, visit)
            }
            Form::Dense { words, index, unseen } => {
                for (index, mut word) in
                    (index as u32..).zip([unseen].iter().chain(&words[index + 1..]).copied())
                {
                    while word != 0 {
                        state = visit(state, index * 32 + word.trailing_zeros());
                        word &= word - 1;
                    }
                }
                state
            }
        }
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl ExactSizeIterator for Iter<'_> {}
impl FusedIterator for Iter<'_> {}
