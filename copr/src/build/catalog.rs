//! The distinct lists of a sketch being sealed, and the names that slots will call them by.

use std::cmp::Reverse;

use crate::format::POSTINGS_PER_BYTE;
use crate::format::part::Name;
use crate::format::rank_code::{CodeLengths, Reference};
use crate::format::stream::EncodedList;

/// A longer list goes among the shared ones even if only one token has it, which keeps parts small.
const MAX_OWN_LEN: usize = POSTINGS_PER_BYTE;

struct Entry {
    start: usize,
    bits: u64,
    len: u32,
    tokens: u32,
}

/// Each distinct list, encoded, under the number that it got on arrival.
pub(super) struct Catalog {
    max_posting: u32,
    bytes: Vec<u8>,
    entries: Vec<Entry>,
}

/// The outcome of ranking. It depends on the lists and their counts, and not on their numbers.
pub(super) struct Ranking {
    /// The numbers of the shared lists, in rank order.
    pub(super) shared: Vec<u32>,
    pub(super) code_lengths: CodeLengths,
    /// By the number of a list.
    pub(super) names: Vec<Name>,
}

impl Catalog {
    pub(super) fn new(max_posting: u32) -> Self {
        Self { max_posting, bytes: Vec::new(), entries: Vec::new() }
    }

    /// Adds a list that is not here yet, and gives its number.
    pub(super) fn add(&mut self, postings: &[u32], tokens: u32) -> u32 {
        let mut writer = bic::Writer::with_max(self.max_posting);
        writer.push(postings).expect("postings increase up to the largest inserted");
        let (start, len) = (self.bytes.len(), postings.len() as u32);
        self.entries.push(Entry { start, bits: writer.bit_len(), len, tokens });
        self.bytes.extend(writer.into_bytes());
        self.bytes.resize(self.bytes.len().next_multiple_of(8), 0);
        (self.entries.len() - 1) as u32
    }

    #[inline]
    pub(super) fn count_token(&mut self, number: u32) {
        self.entries[number as usize].tokens += 1;
    }

    #[inline]
    pub(super) fn list(&self, number: u32) -> EncodedList<'_> {
        let Entry { start, bits, len, .. } = self.entries[number as usize];
        EncodedList { bytes: &self.bytes[start..][..bits.div_ceil(64) as usize * 8], bits, len: len as usize }
    }

    pub(super) fn rank(&self) -> Ranking {
        let tokens = |number: u32| self.entries[number as usize].tokens;
        let is_shared = |&number: &u32| tokens(number) > 1 || self.list(number).len > MAX_OWN_LEN;
        let mut shared: Vec<u32> = (0..self.entries.len() as u32).filter(is_shared).collect();
        shared.sort_by_cached_key(|&number| (Reverse(tokens(number)), self.list(number).bytes));

        let ranked = || shared.iter().copied().zip((0..=u32::MAX).map(Reference::Shared));
        let own = (Reference::Own, (self.entries.len() - shared.len()) as u32);
        let code_lengths =
            CodeLengths::fit(ranked().map(|(number, rank)| (rank, tokens(number))).chain([own]));
        let names = {
            let encode = code_lengths.encoder();
            let mut names = vec![Name::new(encode(Reference::Own), true); self.entries.len()];
            ranked().for_each(|(number, rank)| names[number as usize] = Name::new(encode(rank), false));
            names
        };
        Ranking { shared, code_lengths, names }
    }
}
