//! Matching one string across the pieces of a line, with a bit for each partial match (Shift-And).

use crate::kind::Kind;

/// Bit `i` is set if the text so far ends with the needle's first `i + 1` bytes, short of all.
pub type State = u64;

/// A state after some text, and whether a match that began before the text ended in it.
pub type Step = (State, bool);

pub struct Needle {
    /// In lower case.
    pub bytes: Vec<u8>,
    /// For each byte, the places where the needle has it.
    places: [u64; 256],
    /// The bit of the last place.
    last: u64,
}

impl Needle {
    /// A needle for `bytes`, which are not empty, or for the first 64 if there are more.
    pub fn new(bytes: &[u8]) -> Self {
        let bytes = bytes[..bytes.len().min(64)].to_ascii_lowercase();
        let mut places = [0; 256];
        for (place, byte) in bytes.iter().enumerate() {
            places[usize::from(*byte)] |= 1 << place;
            places[usize::from(byte.to_ascii_uppercase())] |= 1 << place;
        }
        Self { last: 1 << (bytes.len() - 1), bytes, places }
    }

    /// Carries partial matches through `piece`, and starts none.
    #[inline(always)]
    pub fn extend(&self, mut state: State, piece: &[u8]) -> Step {
        let mut ended = 0;
        for &byte in piece {
            if state == 0 {
                break;
            }
            state = state << 1 & self.places[usize::from(byte)];
            ended |= state;
        }
        (state & !self.last, ended & self.last != 0)
    }

    /// The partial matches that start in `piece` and reach its end.
    #[inline(always)]
    pub fn begin(&self, piece: &[u8]) -> State {
        let (mut possible, mut state) = (self.last - 1, 0);
        for (back, &byte) in piece.iter().rev().enumerate() {
            possible &= self.places[usize::from(byte)] << back;
            if possible == 0 {
                break;
            }
            state |= possible & 1 << back;
            possible &= !(1 << back);
        }
        state
    }

    #[inline(always)]
    pub fn step(&self, state: State, piece: &[u8]) -> Step {
        let (carried, ended) = self.extend(state, piece);
        (carried | self.begin(piece), ended)
    }

    #[inline]
    pub fn is_in(&self, piece: &[u8]) -> bool {
        let (mut state, mut ended) = (0, 0);
        for &byte in piece {
            state = (state << 1 | 1) & self.places[usize::from(byte)];
            ended |= state;
        }
        ended & self.last != 0
    }

    /// What any number of this kind can do to a match.
    pub fn any_number(&self, kind: Kind) -> AnyNumber {
        let others: &[u8] = match kind {
            Kind::Text | Kind::Integer | Kind::Padded(_) => b"-",
            Kind::Decimal(_) => b"-.",
            Kind::Clock(_) | Kind::CommaClock(_) => b":.,",
            Kind::Hex(_) | Kind::UpperHex(_) => b"abcdef",
        };
        let places =
            b"0123456789".iter().chain(others).fold(0, |all, &byte| all | self.places[usize::from(byte)]);
        AnyNumber { places, last: self.last }
    }

    /// What any of `entries` can do to a match, short of holding all of it.
    pub fn any_entry<'a>(&self, entries: impl Iterator<Item = &'a [u8]>) -> AnyEntry {
        let mut any = AnyEntry { begun: 0, ending: 0, after: [0; 64] };
        for entry in entries {
            any.begun |= self.begin(entry);
            let mut state = self.last - 1;
            for (at, &byte) in entry.iter().enumerate() {
                state = state << 1 & self.places[usize::from(byte)];
                if state == 0 {
                    break;
                }
                any.ending |= (state & self.last) >> (at + 1);
                state &= !self.last;
            }
            while state != 0 {
                let place = state.trailing_zeros() as usize;
                any.after[place - entry.len()] |= 1 << place;
                state &= state - 1;
            }
        }
        any
    }
}

/// Stands for every run of the bytes that a kind of number is made of.
#[derive(Clone, Copy)]
pub struct AnyNumber {
    /// The places where the needle has such a byte.
    places: u64,
    last: u64,
}

impl AnyNumber {
    pub fn may_hold_needle(self) -> bool {
        self.places == self.last | (self.last - 1)
    }

    /// Moves each bit of `state` on by one or more of the places.
    #[inline(always)]
    fn spread(self, state: State) -> State {
        // A carry runs from each seed to the end of its run of places.
        let seeds = state & self.places;
        (self.places.wrapping_add(seeds) ^ self.places | seeds) & self.places
    }

    #[inline(always)]
    pub fn extend(self, state: State) -> Step {
        let state = self.spread(state << 1);
        (state & !self.last, state & self.last != 0)
    }

    #[inline(always)]
    pub fn begin(self) -> State {
        self.spread(1) & !self.last
    }
}

/// Stands for every entry of a dictionary.
pub struct AnyEntry {
    pub begun: State,
    /// The partial matches that some entry completes.
    ending: State,
    /// For each partial match, those that some entry turns it into.
    after: [State; 64],
}

impl AnyEntry {
    #[inline(always)]
    pub fn extend(&self, state: State) -> Step {
        let (mut rest, mut carried) = (state, 0);
        while rest != 0 {
            carried |= self.after[rest.trailing_zeros() as usize];
            rest &= rest - 1;
        }
        (carried, state & self.ending != 0)
    }
}
