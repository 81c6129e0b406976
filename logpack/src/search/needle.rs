//! Matching one string across the pieces of a line, with a bit for each partial match (Shift-And).

use crate::decode::split;
use crate::kind::{Kind, MARK, MAX_DIGITS};

/// Bit `i` is set if the text so far ends with the needle's first `i + 1` bytes, short of all.
pub type State = u64;

pub const MAX_NEEDLE_BYTES: usize = State::BITS as usize;

pub struct Needle {
    /// In lower case.
    pub bytes: Vec<u8>,
    /// For each byte, the places where the needle has it.
    places: [u64; 256],
    /// The bit of the last place.
    last: u64,
    /// The bytes with each decimal digit, and then with each hexadecimal one, written as `0`.
    shapes: [Vec<u8>; 2],
    /// Its value, if it is a run of digits that no other digit may touch.
    pub whole_number: Option<u64>,
}

impl Needle {
    /// A needle for `bytes`, which are not empty, or for the first 64 if there are more.
    pub fn new(bytes: &[u8]) -> Self {
        let bytes = bytes[..bytes.len().min(MAX_NEEDLE_BYTES)].to_ascii_lowercase();
        let mut places = [0; 256];
        for (place, byte) in bytes.iter().enumerate() {
            places[usize::from(*byte)] |= 1 << place;
            places[usize::from(byte.to_ascii_uppercase())] |= 1 << place;
        }
        let shapes = [u8::is_ascii_digit, u8::is_ascii_hexdigit]
            .map(|is_digit| bytes.iter().map(|byte| if is_digit(byte) { b'0' } else { *byte }).collect());
        Self { last: 1 << (bytes.len() - 1), bytes, places, shapes, whole_number: None }
    }

    /// The needle for matches that have no letter or digit on either side.
    pub fn into_word(self) -> Self {
        let is_number = self.bytes.len() <= MAX_DIGITS && self.bytes.iter().all(u8::is_ascii_digit);
        let value = || self.bytes.iter().fold(0, |value, digit| value * 10 + u64::from(digit - b'0'));
        Self { whole_number: is_number.then(value), ..self }
    }

    /// A test that numbers of this kind's unit pass if they hold the needle. It spells none of them.
    #[inline(always)]
    pub fn suspects(&self, kind: Kind) -> impl Fn(i64) -> bool + use<> {
        let (least, whole_number, len) = (self.least_holder(kind), self.whole_number, self.bytes.len());
        move |value| {
            let size = value.unsigned_abs();
            match (whole_number, kind) {
                (Some(number), Kind::Integer) => size == number,
                (Some(number), Kind::Decimal(places)) => {
                    let (whole, part) = split(size, places);
                    whole == number || (usize::from(places) == len && part == number)
                }
                (Some(number), Kind::Clock(places)) if len != 2 => split(size, places).1 == number,
                _ => size >= least,
            }
        }
    }

    #[inline(always)]
    pub fn places(&self, byte: u8) -> u64 {
        self.places[usize::from(byte)]
    }

    #[inline(always)]
    pub fn last(&self) -> u64 {
        self.last
    }

    /// Carries partial matches through `piece`, starts none, and says whether one ended in it.
    #[inline(always)]
    pub fn extend(&self, mut state: State, piece: &[u8]) -> (State, bool) {
        let mut ended = 0;
        for &byte in piece {
            if state == 0 {
                break;
            }
            state = state << 1 & self.places(byte);
            ended |= state;
        }
        (state & !self.last, ended & self.last != 0)
    }

    /// The partial matches that start in `piece` and reach its end.
    #[inline(always)]
    pub fn begin(&self, piece: &[u8]) -> State {
        let (mut possible, mut state) = (self.last - 1, 0);
        for (back, &byte) in piece.iter().rev().enumerate() {
            possible &= self.places(byte) << back;
            if possible == 0 {
                break;
            }
            state |= possible & 1 << back;
            possible &= !(1 << back);
        }
        state
    }

    /// The partial matches with which `following` goes on, up to the needle's end. Where it has a
    /// variable, `entering` gives those that can go on into one of that kind's byte.
    #[inline(always)]
    pub fn continued_by(&self, following: &[u8], entering: impl Fn(u8) -> State) -> State {
        let (mut open, mut continued) = (self.last - 1, 0);
        for (passed, &byte) in following.iter().enumerate() {
            if open == 0 {
                break;
            }
            if byte == MARK {
                return continued | (open & entering(following[passed + 1])) >> passed;
            }
            open = open << 1 & self.places(byte);
            continued |= (open & self.last) >> (passed + 1);
            open &= !self.last;
        }
        continued
    }

    #[inline]
    pub fn is_in(&self, piece: &[u8]) -> bool {
        let (mut state, mut ended) = (0, 0);
        for &byte in piece {
            state = (state << 1 | 1) & self.places(byte);
            ended |= state;
        }
        ended & self.last != 0
    }

    /// The needle's shape, for [`Kind::may_hold`].
    pub fn shape(&self, kind: Kind) -> &[u8] {
        &self.shapes[usize::from(matches!(kind.unit(), Kind::Hex(_)))]
    }

    /// Whether some number of this kind's unit may hold the needle.
    pub fn fits(&self, kind: Kind) -> bool {
        match (self.whole_number, kind.unit(), self.bytes.len()) {
            (Some(_), Kind::Clock(places), len) => len == 2 || len == usize::from(places),
            _ => kind.may_hold(self.shape(kind)),
        }
    }

    /// The least magnitude of a number of this kind's unit that holds the needle, or less.
    pub fn least_holder(&self, kind: Kind) -> u64 {
        let base: u64 = match kind.unit() {
            Kind::Integer | Kind::Decimal(_) => 10,
            Kind::Hex(_) => 16,
            _ => return 0,
        };
        let digits =
            self.bytes.iter().filter(|byte| byte.is_ascii_hexdigit()).skip_while(|&&digit| digit == b'0');
        (digits.count() as u32).checked_sub(1).map_or(0, |power| base.saturating_pow(power))
    }
}
