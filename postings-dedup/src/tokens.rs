//! The token map: from a 64-bit token to one posting or the handle of a shared list.
//!
//! A bucket is one cache line, so most operations touch one. A full bucket overflows into the next.

use crate::hash::RandomHash;
use crate::prefetch::prefetch;

const LANES: usize = 5;

/// What a token maps to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Value {
    Posting(u32),
    List(u32),
}

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Bucket {
    tokens: [u64; LANES],
    values: [u32; LANES],
    len: u8,
    /// A bit for each lane, set if its value is a list. Kept apart so that any `u32` fits inline.
    lists: u8,
}

impl Bucket {
    #[inline(always)]
    fn lane_of(&self, token: u64) -> Option<usize> {
        let equal = (0..LANES).fold(0u32, |mask, lane| mask | u32::from(self.tokens[lane] == token) << lane);
        let lane = equal.trailing_zeros() as usize;
        (lane < usize::from(self.len)).then_some(lane)
    }

    #[inline(always)]
    fn value(&self, lane: usize) -> Value {
        let value = self.values[lane];
        if self.lists >> lane & 1 == 1 { Value::List(value) } else { Value::Posting(value) }
    }

    #[inline(always)]
    fn push(&mut self, token: u64, value: u32, is_list: u8) {
        let lane = usize::from(self.len);
        (self.tokens[lane], self.values[lane]) = (token, value);
        self.lists |= is_list << lane;
        self.len += 1;
    }

    #[inline(always)]
    fn is_full(&self) -> bool {
        usize::from(self.len) >= LANES
    }
}

/// Where a token is. Valid until the next [`TokenMap::reserve`].
#[derive(Clone, Copy, Default)]
pub(crate) struct Place {
    bucket: u32,
    lane: u32,
}

#[derive(Clone, Default)]
pub(crate) struct TokenMap {
    buckets: Vec<Bucket>,
    len: usize,
    /// Seeded for each map: with one fixed order, filling a map from another's iterator would put
    /// every token into the same few buckets.
    hash: RandomHash,
}

impl TokenMap {
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        self.buckets.capacity() * size_of::<Bucket>()
    }

    /// Scaling the hash allows any number of buckets, and keeps their order when the table grows.
    #[inline(always)]
    fn home(&self, token: u64) -> usize {
        (((self.hash.mix_u64(token) >> 32) * self.buckets.len() as u64) >> 32) as usize
    }

    #[inline(always)]
    fn after(&self, bucket: usize) -> usize {
        if bucket + 1 == self.buckets.len() { 0 } else { bucket + 1 }
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, token: u64) {
        let home = self.home(token);
        for bucket in self.buckets.iter().skip(home).take(2) {
            prefetch(bucket);
        }
    }

    /// Makes room for `more` tokens, at no more than four in a bucket on average.
    #[inline]
    pub(crate) fn reserve(&mut self, more: usize) {
        let wanted = self.len.saturating_add(more);
        if wanted > self.buckets.len() * (LANES - 1) {
            self.grow(wanted);
        }
    }

    #[cold]
    fn grow(&mut self, wanted: usize) {
        assert!(u32::try_from(wanted).is_ok(), "a PostingsMap holds at most u32::MAX tokens");
        let most = (u32::MAX / 4) as usize;
        let count =
            wanted.div_ceil(LANES - 1).max((self.buckets.len() + self.buckets.len() / 3).clamp(4, most));
        let old = std::mem::replace(&mut self.buckets, vec![Bucket::default(); count]);
        for from in &old {
            for lane in 0..usize::from(from.len) {
                let mut to = self.home(from.tokens[lane]);
                while self.buckets[to].is_full() {
                    to = self.after(to);
                }
                self.buckets[to].push(from.tokens[lane], from.values[lane], from.lists >> lane & 1);
            }
        }
    }

    #[inline]
    pub(crate) fn get(&self, token: u64) -> Option<Value> {
        let mut index = self.home(token);
        loop {
            let bucket = self.buckets.get(index)?;
            match bucket.lane_of(token) {
                Some(lane) => return Some(bucket.value(lane)),
                None if bucket.is_full() => index = self.after(index),
                None => return None,
            }
        }
    }

    /// Finds `token`, or adds it with `posting` and returns `None`. Room must have been reserved.
    #[inline(always)]
    pub(crate) fn find_or_add(&mut self, token: u64, posting: u32) -> Option<Place> {
        let mut index = self.home(token);
        loop {
            let bucket = &mut self.buckets[index];
            if let Some(lane) = bucket.lane_of(token) {
                return Some(Place { bucket: index as u32, lane: lane as u32 });
            }
            if !bucket.is_full() {
                bucket.push(token, posting, 0);
                self.len += 1;
                return None;
            }
            index = self.after(index);
        }
    }

    #[inline(always)]
    pub(crate) fn value(&self, place: Place) -> Value {
        self.buckets[place.bucket as usize].value(place.lane as usize)
    }

    #[inline(always)]
    pub(crate) fn set_list(&mut self, place: Place, handle: u32) {
        let bucket = &mut self.buckets[place.bucket as usize];
        bucket.values[place.lane as usize] = handle;
        bucket.lists |= 1 << place.lane;
    }

    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = (u64, Value)> {
        self.buckets.iter().flat_map(|bucket| {
            (0..usize::from(bucket.len)).map(|lane| (bucket.tokens[lane], bucket.value(lane)))
        })
    }
}
