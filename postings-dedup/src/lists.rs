//! The shared lists: reference counts, and moving a token from a list to its extension.

use crate::lookup::{LookupMap, Probe};
use crate::prefetch::prefetch;
use crate::set::Set;

/// How many extensions are remembered at most; few enough to stay in the cache.
const MAX_MEMOS: usize = 2048;

#[derive(Clone)]
pub(crate) struct List {
    pub(crate) set: Set,
    pub(crate) hash: u32,
    /// The tokens that refer to it; zero while its handle is free.
    pub(crate) references: u32,
}

/// A stretch of inserts of one posting.
///
/// Within it, a list that holds the posting is neither changed nor freed. So a list's extension can be
/// remembered, and only the first of its tokens to move pays for a probe and a comparison.
#[derive(Clone, Copy, Default)]
struct Round {
    /// Zero before the first round.
    number: u32,
    posting: u32,
    mix: u32,
}

/// In round number `round`, the list `to` is the list `from` with the round's posting.
#[derive(Clone, Copy, Default)]
struct Memo {
    round: u32,
    from: u32,
    to: u32,
}

#[derive(Clone, Default)]
pub(crate) struct Lists {
    lists: Vec<List>,
    free: Vec<u32>,
    pub(crate) lookup: LookupMap,
    heap_bytes: usize,
    round: Round,
    /// Indexed by the low bits of `from`. A power of two long once there is a list.
    memos: Vec<Memo>,
}

impl Lists {
    pub(crate) fn memory_bytes(&self) -> usize {
        let tables = self.lists.capacity() * size_of::<List>() + self.free.capacity() * size_of::<u32>();
        tables + self.memos.capacity() * size_of::<Memo>() + self.lookup.memory_bytes() + self.heap_bytes
    }

    #[inline(always)]
    pub(crate) fn get(&self, handle: u32) -> &List {
        &self.lists[handle as usize]
    }

    pub(crate) fn live(&self) -> impl Iterator<Item = (u32, &List)> {
        (0..).zip(&self.lists).filter(|(_, list)| list.references > 0)
    }

    /// Whether every handle is live or free, and the count of heap bytes is right.
    pub(crate) fn is_accounted_for(&self) -> bool {
        self.live().count() + self.free.len() == self.lists.len()
            && self.live().map(|(_, list)| list.set.heap_bytes()).sum::<usize>() == self.heap_bytes
    }

    /// Sets the posting that the two `extend` methods add.
    #[inline(always)]
    pub(crate) fn begin(&mut self, posting: u32, mix: u32) {
        if self.round.number != 0 && self.round.posting == posting {
            return;
        }
        if self.round.number == u32::MAX {
            self.memos.fill(Memo::default());
            self.round.number = 0;
        }
        self.round = Round { number: self.round.number + 1, posting, mix };
    }

    #[inline(always)]
    pub(crate) fn prefetch_list(&self, handle: u32) {
        let list = self.get(handle);
        prefetch(&list.set);
        prefetch(&list.references);
    }

    /// Starts loading what [`Lists::extend`] will touch beyond the list itself.
    #[inline(always)]
    pub(crate) fn prefetch_extension(&self, handle: u32) {
        let list = self.get(handle);
        self.lookup.prefetch(list.hash);
        self.lookup.prefetch(list.hash ^ self.round.mix);
        list.set.prefetch(self.round.posting);
    }

    /// A reference to the list of `held` and the round's posting, which differ.
    #[inline]
    pub(crate) fn extend_single(&mut self, held: u32, mix_of_held: u32) -> u32 {
        let (hash, pair) = (mix_of_held ^ self.round.mix, Set::pair(held, self.round.posting));
        self.lookup.reserve();
        match self.lookup.probe(hash, |other| self.get(other).set.iter().eq(pair.iter())) {
            Probe::Found(handle) => self.share(handle),
            Probe::Vacant(slot) => self.create(slot, hash, pair),
        }
    }

    /// Trades a reference to `handle` for one to that list with the round's posting. `None` if the
    /// list holds the posting already.
    #[inline(always)]
    pub(crate) fn extend(&mut self, handle: u32) -> Option<u32> {
        let Round { number, posting, mix } = self.round;
        let list = self.get(handle);
        let place = handle as usize & (self.memos.len() - 1);
        let memo = self.memos[place];
        let extension = if (memo.round == number) & (memo.from == handle) {
            self.share(memo.to)
        } else if list.set.contains(posting) {
            return None;
        } else {
            self.lookup.reserve();
            let list = self.get(handle);
            let hash = list.hash ^ mix;
            match self.lookup.probe(hash, |other| self.get(other).set.extends(&list.set, posting)) {
                Probe::Found(other) => self.share(other),
                Probe::Vacant(slot) if list.references == 1 => {
                    self.extend_in_place(handle, slot, hash);
                    return Some(handle);
                }
                Probe::Vacant(slot) => {
                    let mut copy = list.set.clone();
                    copy.add(posting);
                    self.create(slot, hash, copy)
                }
            }
        };
        let list = &mut self.lists[handle as usize];
        list.references -= 1;
        // A freed handle may soon name another list, so it leaves no memo.
        let is_live = list.references > 0;
        self.memos[place] = Memo { round: if is_live { number } else { 0 }, from: handle, to: extension };
        if !is_live {
            self.release(handle);
        }
        Some(extension)
    }

    #[inline(always)]
    fn extend_in_place(&mut self, handle: u32, slot: usize, hash: u32) {
        let list = &mut self.lists[handle as usize];
        // Filling the new slot comes first, because a removal moves entries.
        self.lookup.occupy(slot, hash, handle);
        self.lookup.remove(list.hash, handle);
        list.hash = hash;
        self.heap_bytes -= list.set.heap_bytes();
        list.set.add(self.round.posting);
        self.heap_bytes += list.set.heap_bytes();
    }

    #[inline(always)]
    fn share(&mut self, handle: u32) -> u32 {
        self.lists[handle as usize].references += 1;
        handle
    }

    fn create(&mut self, slot: usize, hash: u32, set: Set) -> u32 {
        self.heap_bytes += set.heap_bytes();
        let list = List { set, hash, references: 1 };
        let handle = if let Some(handle) = self.free.pop() {
            self.lists[handle as usize] = list;
            handle
        } else {
            if self.lists.len() == self.lists.capacity() {
                self.lists.reserve_exact(self.lists.len() / 4 + 4);
                self.memos.resize(self.lists.capacity().min(MAX_MEMOS).next_power_of_two(), Memo::default());
            }
            self.lists.push(list);
            (self.lists.len() - 1) as u32
        };
        self.lookup.occupy(slot, hash, handle);
        handle
    }

    fn release(&mut self, handle: u32) {
        let list = &mut self.lists[handle as usize];
        self.lookup.remove(list.hash, handle);
        self.heap_bytes -= list.set.heap_bytes();
        list.set = Set::EMPTY;
        self.free.push(handle);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_remembered_extension_does_not_outlive_the_wrap_of_the_round_number() {
        let mut lists = Lists::default();
        lists.begin(1, 1);
        let pair = lists.extend_single(0, 0);
        lists.share(pair);
        lists.begin(2, 2);
        lists.extend(pair);
        lists.round.number = u32::MAX;
        lists.begin(3, 3);
        lists.begin(4, 4);
        let extended = lists.extend(pair).unwrap();
        assert!(lists.get(extended).set.iter().eq([0, 1, 4]));
    }
}
