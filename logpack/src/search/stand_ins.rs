//! What a variable of unknown value can do to a partial match.

use std::ops::Range;

use super::needle::{Needle, State};
use crate::kind::Kind;

/// Stands for every value of some kinds, short of one that holds the whole needle.
#[derive(Clone)]
pub struct StandIn {
    /// The partial matches that some value starts.
    pub begun: State,
    /// The partial matches that some value completes.
    ending: State,
    /// For each partial match, those that some value turns it into.
    after: [State; 64],
    /// The partial matches that can go on into a value, and those that can come out of one.
    pub entering: State,
    leaving: State,
    /// The places of the needle that a value can supply.
    covered: u64,
}

/// The bits from `start` up to `end`.
fn bits(start: usize, end: usize) -> u64 {
    u64::MAX.unbounded_shr((64 - end) as u32) & u64::MAX.unbounded_shl(start as u32)
}

impl StandIn {
    const NOTHING: Self = Self { begun: 0, ending: 0, after: [0; 64], entering: 0, leaving: 0, covered: 0 };

    pub fn of_entries<'a>(needle: &Needle, entries: impl Iterator<Item = &'a [u8]>) -> Self {
        let (mut any, last) = (Self::NOTHING, needle.last());
        for entry in entries {
            any.begun |= needle.begin(entry);
            let mut state = last - 1;
            for (at, &byte) in entry.iter().enumerate() {
                state = state << 1 & needle.places(byte);
                if state == 0 {
                    break;
                }
                any.ending |= (state & last) >> (at + 1);
                state &= !last;
            }
            while state != 0 {
                let place = state.trailing_zeros() as usize;
                any.after[place - entry.len()] |= 1 << place;
                state &= state - 1;
            }
        }
        any.finish(needle)
    }

    /// Adds the numbers of one kind.
    fn add_numbers(&mut self, needle: &Needle, kind: Kind) {
        let shape = needle.shape(kind);
        for start in 0..shape.len() {
            for end in (start + 1..=shape.len()).take_while(|&end| kind.may_hold(&shape[start..end])) {
                // A number starts and ends with a digit, but for its sign.
                let may_start = matches!(shape[start], b'0' | b'-');
                let may_end = shape[end - 1] == b'0';
                match (start == 0, end == shape.len()) {
                    (true, false) if may_end => self.begun |= 1 << (end - 1),
                    (false, true) if may_start => self.ending |= 1 << (start - 1),
                    (false, false) if may_start && may_end => self.after[start - 1] |= 1 << (end - 1),
                    _ => {}
                }
            }
        }
    }

    fn finish(mut self, needle: &Needle) -> Self {
        let len = needle.bytes.len();
        let end_of = |state: State| 64 - state.leading_zeros() as usize;
        (self.entering, self.leaving) = (self.ending, self.begun);
        self.covered =
            bits(0, end_of(self.begun)) | bits(len.min(self.ending.trailing_zeros() as usize + 1), len);
        for (place, &after) in self.after.iter().enumerate().filter(|&(_, &after)| after != 0) {
            self.entering |= 1 << place;
            self.leaving |= after;
            self.covered |= bits(place + 1, end_of(after));
        }
        self
    }

    /// The partial matches carried through a value, and whether one may end in it.
    #[inline(always)]
    pub fn extend(&self, state: State) -> (State, bool) {
        let (mut rest, mut carried) = (state & self.entering, 0);
        while rest != 0 {
            carried |= self.after[rest.trailing_zeros() as usize];
            rest &= rest - 1;
        }
        (carried, state & self.ending != 0)
    }

    /// Whether a match may cross an edge of a value, given the needle's places for the bytes around it.
    #[inline(always)]
    pub fn may_join(&self, before: u64, after: u64) -> bool {
        before & self.entering | after & self.leaving << 1 != 0
    }
}

/// A stand-in for text, and one for each family of numbers.
pub struct StandIns {
    families: [StandIn; 5],
    len: usize,
}

#[inline(always)]
fn family(kind: Kind) -> usize {
    match kind {
        Kind::Text => 0,
        Kind::Integer | Kind::Padded(_) => 1,
        Kind::Decimal(_) => 2,
        Kind::Clock(_) | Kind::CommaClock(_) => 3,
        Kind::Hex(_) | Kind::UpperHex(_) => 4,
    }
}

impl StandIns {
    /// Stand-ins for the dictionary `entries` and for numbers of these `kinds`.
    pub fn new<'a>(
        needle: &Needle,
        entries: impl Iterator<Item = &'a [u8]>,
        kinds: impl Iterator<Item = Kind>,
    ) -> Self {
        let mut families = [StandIn::NOTHING; 5];
        kinds
            .filter(|&kind| kind != Kind::Text)
            .for_each(|kind| families[family(kind)].add_numbers(needle, kind));
        let mut families = families.map(|stand_in| stand_in.finish(needle));
        families[family(Kind::Text)] = StandIn::of_entries(needle, entries);
        Self { families, len: needle.bytes.len() }
    }

    #[inline(always)]
    pub fn of(&self, kind: Kind) -> &StandIn {
        &self.families[family(kind)]
    }

    /// The longest stretch of the needle that, in a match across an edge, is template text.
    pub fn anchor(&self) -> Range<usize> {
        let covered = self.families.iter().fold(!bits(0, self.len), |all, family| all | family.covered);
        let runs = (0..self.len)
            .map(|start| start..self.len.min(start + (covered >> start).trailing_zeros() as usize));
        runs.max_by_key(Range::len).unwrap_or_default()
    }
}
