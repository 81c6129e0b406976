//! The time of a line.

mod bound;
mod clock;
mod cursor;
mod layouts;
#[cfg(test)]
mod tests;
mod timing;
mod zones;

use jiff::Timestamp;

pub use bound::parse_time;
pub use clock::{Clock, ClockSpec, Clocks};
pub use timing::{Timing, last_time};

use crate::format::wire::{Parsed, Put, Reader};

/// Nanoseconds since 1970.
pub type Nanos = i64;

pub const SECOND: Nanos = 1_000_000_000;
pub const DAY: Nanos = 86_400 * SECOND;

/// Saturates in the years 1677 and 2262.
pub fn to_nanos(time: Timestamp) -> Nanos {
    time.as_nanosecond().clamp(Nanos::MIN.into(), Nanos::MAX.into()) as Nanos
}

pub fn to_timestamp(time: Nanos) -> Timestamp {
    Timestamp::from_nanosecond(time.into()).expect("64 bits of nanoseconds are within jiff's range")
}

pub fn now() -> Nanos {
    to_nanos(Timestamp::now())
}

pub fn day_of(time: Nanos) -> i32 {
    time.div_euclid(DAY) as i32
}

/// The times from `first` to `last`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub first: Nanos,
    pub last: Nanos,
}

impl Default for Span {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl Span {
    pub const EMPTY: Self = Self { first: Nanos::MAX, last: Nanos::MIN };
    pub const ALL: Self = Self { first: Nanos::MIN, last: Nanos::MAX };

    pub fn is_empty(self) -> bool {
        self.first > self.last
    }

    pub fn with(self, time: Nanos) -> Self {
        self.union(Self { first: time, last: time })
    }

    pub fn union(self, other: Self) -> Self {
        Self { first: self.first.min(other.first), last: self.last.max(other.last) }
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.first.max(other.first) <= self.last.min(other.last)
    }

    pub fn contains(self, time: Nanos) -> bool {
        (self.first..=self.last).contains(&time)
    }

    pub fn timestamps(self) -> Option<std::ops::RangeInclusive<Timestamp>> {
        (!self.is_empty()).then(|| to_timestamp(self.first)..=to_timestamp(self.last))
    }

    pub fn write(self, out: &mut Vec<u8>) {
        out.optional(Some(self).filter(|span| !span.is_empty()), |out, span| {
            out.signed(span.first);
            out.varint(span.last.abs_diff(span.first));
        });
    }

    pub fn read(reader: &mut Reader<'_>) -> Parsed<Self> {
        let span = reader.optional("time span", |reader| {
            let first = reader.signed("time span")?;
            Ok(Self { first, last: first.saturating_add_unsigned(reader.varint("time span")?) })
        })?;
        Ok(span.unwrap_or_default())
    }
}
