//! Keys for two attributes at once.

use core::ops::RangeInclusive;

use crate::trace::scramble;

/// Turns pairs of values into keys, for queries such as `a = 42 AND b > 4711`.
///
/// A pair takes two keys, one for each order. The high half of a key is a hash of the attribute
/// that a query fixes, and the low half is the other attribute, scaled to 32 bits. Use the same
/// `Pairs` to insert and to query.
///
/// ```
/// use bloomrf::{BloomRf, Config, Pairs};
///
/// let requests = Pairs::new(100..=599, 0..=60_000); // status, milliseconds
/// let mut filter = BloomRf::new(Config::advise(2 * 100, 22.0, 60_000)?);
/// filter.extend(requests.keys(200, 9_000));
/// filter.extend(requests.keys(503, 12));
///
/// assert!(filter.may_contain_range(requests.first_equals(503, 0..=100)));
/// assert!(!filter.may_contain_range(requests.first_equals(503, 5_000..=60_000)));
/// assert!(filter.may_contain_range(requests.second_equals(12, 500..=599)));
/// # Ok::<(), bloomrf::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pairs {
    first: Attribute,
    second: Attribute,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Attribute {
    least: u64,
    /// The low bits lost in scaling.
    shift: u32,
    /// Keeps `(a, b)` apart from `(b, a)`.
    salt: u64,
}

impl Attribute {
    fn new(values: RangeInclusive<u64>, salt: u64) -> Self {
        let span = values.end().saturating_sub(*values.start());
        Self { least: *values.start(), shift: 32u32.saturating_sub(span.leading_zeros()), salt }
    }

    /// The key of this attribute at `value`, with `other` at `other_value`.
    fn key(&self, value: u64, other: &Self, other_value: u64) -> u64 {
        let scaled = (other_value.saturating_sub(other.least) >> other.shift).min(u32::MAX.into());
        scramble(scramble(value, self.salt), self.salt) << 32 | scaled
    }

    fn keys(&self, value: u64, other: &Self, others: RangeInclusive<u64>) -> RangeInclusive<u64> {
        self.key(value, other, *others.start())..=self.key(value, other, *others.end())
    }
}

impl Pairs {
    /// For attributes that mostly lie in these ranges. Values outside them are never missed, but
    /// may not be told apart. A range of more than 2^32 values loses its low bits.
    pub fn new(first: RangeInclusive<u64>, second: RangeInclusive<u64>) -> Self {
        Self { first: Attribute::new(first, 1), second: Attribute::new(second, 2) }
    }

    /// The two keys to insert for a pair. To look up a pair, test that the filter may contain both.
    pub fn keys(&self, first: u64, second: u64) -> [u64; 2] {
        [self.first.key(first, &self.second, second), self.second.key(second, &self.first, first)]
    }

    /// The keys of pairs with this `first` value, and a second value in `seconds`.
    pub fn first_equals(&self, first: u64, seconds: RangeInclusive<u64>) -> RangeInclusive<u64> {
        self.first.keys(first, &self.second, seconds)
    }

    /// The keys of pairs with this `second` value, and a first value in `firsts`.
    pub fn second_equals(&self, second: u64, firsts: RangeInclusive<u64>) -> RangeInclusive<u64> {
        self.second.keys(second, &self.first, firsts)
    }
}
