//! The numbers that statistics work with: decimals, exact for as long as they fit 38 digits.

use std::cmp::Ordering;
use std::fmt;

use logline::condition::Quantity;
use logline::field::Number;

/// This many digits always fit an `i64`.
const SHORT_DIGITS: usize = 18;

/// A mean is rounded once it has this many significant digits, but never before the point.
const MEAN_DIGITS: u32 = 9;

/// The places of a second that a nanosecond takes.
const NANOSECOND_PLACES: u32 = 9;

#[derive(Clone, Copy, Debug)]
pub enum Amount {
    /// `units` divided by ten to the power of `places`.
    Exact { units: i128, places: u32 },
    /// What did not fit.
    Rounded(f64),
}

/// How a field's value gave its amount.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    None,
    Seconds,
    Bytes,
}

impl Amount {
    pub const ZERO: Self = Self::Exact { units: 0, places: 0 };

    /// Reads a number, a duration or a size.
    #[inline]
    pub fn parse(value: &[u8]) -> Option<(Self, Unit)> {
        Self::parse_short(value).map(|amount| (amount, Unit::None)).or_else(|| Self::parse_any(value))
    }

    /// Reads the usual numbers, such as `-12.50`, in one pass.
    #[inline]
    fn parse_short(value: &[u8]) -> Option<Self> {
        let digits = value.strip_prefix(b"-").unwrap_or(value);
        if !(1..=SHORT_DIGITS).contains(&digits.len()) {
            return None;
        }
        let (mut size, mut places) = (0i64, 0);
        for (at, &byte) in digits.iter().enumerate() {
            if byte.is_ascii_digit() {
                size = size * 10 + i64::from(byte - b'0');
            } else if byte == b'.' && places == 0 && (1..digits.len() - 1).contains(&at) {
                places = (digits.len() - 1 - at) as u32;
            } else {
                return None;
            }
        }
        Some(Self::Exact { units: if digits.len() < value.len() { -size } else { size }.into(), places })
    }

    fn parse_any(value: &[u8]) -> Option<(Self, Unit)> {
        let Some(number) = Number::parse(value) else {
            return Some(match Quantity::parse(value)? {
                Quantity::Nanoseconds(units) => {
                    (Self::Exact { units, places: NANOSECOND_PLACES }, Unit::Seconds)
                }
                Quantity::Bytes(units) => (Self::Exact { units, places: 0 }, Unit::Bytes),
            });
        };
        let exact = number.to_plain().and_then(|plain| {
            let (whole, fraction) = plain.split_once('.').unwrap_or((&plain, ""));
            Some(Self::Exact {
                units: [whole, fraction].concat().parse().ok()?,
                places: fraction.len() as u32,
            })
        });
        let rounded = || str::from_utf8(value).ok()?.parse().ok().filter(|near: &f64| near.is_finite());
        Some((exact.or_else(|| rounded().map(Self::Rounded))?, Unit::None))
    }

    #[inline(always)]
    pub fn to_f64(self) -> f64 {
        const POWERS: [f64; 10] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];
        match self {
            // Both sides of this division are exact, so it gives the nearest `f64`.
            Self::Exact { units, places: places @ 0..10 } if self.survives_f64() => {
                units as i64 as f64 / POWERS[places as usize]
            }
            Self::Exact { units, places } => nearest_f64(units, places),
            Self::Rounded(near) => near,
        }
    }

    /// Whether it has so few digits that its `f64` is certain to be printed with the same.
    #[inline]
    pub fn survives_f64(self) -> bool {
        matches!(self, Self::Exact { units, .. } if units.unsigned_abs() < 10u128.pow(f64::DIGITS))
    }

    /// The units of both at the same number of places, and that number.
    #[inline]
    fn aligned(self, other: Self) -> Option<([i128; 2], u32)> {
        let (Self::Exact { units: left, places: ours }, Self::Exact { units: right, places: theirs }) =
            (self, other)
        else {
            return None;
        };
        let scaled = |units: i128, more: u32| units.checked_mul(10i128.checked_pow(more)?);
        Some(match ours.cmp(&theirs) {
            Ordering::Equal => ([left, right], ours),
            Ordering::Less => ([scaled(left, theirs - ours)?, right], theirs),
            Ordering::Greater => ([left, scaled(right, ours - theirs)?], ours),
        })
    }

    #[inline]
    pub fn plus(self, other: Self) -> Self {
        let exact = |([left, right], places): ([i128; 2], u32)| {
            Some(Self::Exact { units: left.checked_add(right)?, places })
        };
        self.aligned(other).and_then(exact).unwrap_or_else(|| Self::Rounded(self.to_f64() + other.to_f64()))
    }

    #[inline]
    pub fn compare(self, other: Self) -> Ordering {
        match self.aligned(other) {
            Some(([left, right], _)) => left.cmp(&right),
            None => self.to_f64().total_cmp(&other.to_f64()),
        }
    }

    /// This sum of `count` amounts, divided by `count`.
    pub fn mean(self, count: u64) -> Self {
        let Self::Exact { units, mut places } = self else {
            return Self::Rounded(self.to_f64() / count as f64);
        };
        let (size, count) = (units.unsigned_abs(), u128::from(count));
        let (mut quotient, mut rest) = (size / count, size % count);
        while rest > 0 && quotient < 10u128.pow(MEAN_DIGITS - 1) {
            (quotient, rest, places) = (quotient * 10 + rest * 10 / count, rest * 10 % count, places + 1);
        }
        let quotient = (quotient + u128::from(2 * rest >= count)) as i128;
        Self::Exact { units: if units < 0 { quotient.wrapping_neg() } else { quotient }, places }
    }
}

#[cold]
fn nearest_f64(units: i128, places: u32) -> f64 {
    format!("{units}e-{places}").parse().unwrap_or(f64::NAN)
}

impl fmt::Display for Amount {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Exact { units, places } => {
                let digits = format!("{:0>1$}", units.unsigned_abs(), places as usize + 1);
                let (whole, fraction) = digits.split_at(digits.len() - places as usize);
                let (sign, fraction) = (if units < 0 { "-" } else { "" }, fraction.trim_end_matches('0'));
                write!(out, "{sign}{whole}{}{fraction}", if fraction.is_empty() { "" } else { "." })
            }
            Self::Rounded(near) if near == 0.0 || (1e-9..1e21).contains(&near.abs()) => near.fmt(out),
            Self::Rounded(near) => write!(out, "{near:e}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn amount(text: &str) -> Amount {
        Amount::parse(text.as_bytes()).unwrap().0
    }

    #[test]
    fn numbers_durations_and_sizes_are_read() {
        for (text, shown, unit) in [
            ("-12.50", "-12.5", Unit::None),
            ("-0", "0", Unit::None),
            ("+007", "7", Unit::None),
            ("25e-4", "0.0025", Unit::None),
            ("123456789012345678901234567890.5", "123456789012345678901234567890.5", Unit::None),
            ("1e300", "1e300", Unit::None),
            ("1m5s", "65", Unit::Seconds),
            ("250us", "0.00025", Unit::Seconds),
            ("1.5KiB", "1536", Unit::Bytes),
        ] {
            let (amount, found) = Amount::parse(text.as_bytes()).unwrap();
            assert_eq!((&amount.to_string()[..], found), (shown, unit));
        }
        for text in ["", "-", "1.", ".5", "1.2.3", "NaN", "inf", "1e999", "0x10", "12 apples"] {
            assert!(Amount::parse(text.as_bytes()).is_none(), "{text}");
        }
    }

    #[test]
    fn sums_are_exact_until_they_overflow() {
        let sum = |left, right| amount(left).plus(amount(right));
        assert_eq!(sum("0.1", "0.2").to_string(), "0.3");
        assert_eq!(sum("9007199254740993", "0.001").to_string(), "9007199254740993.001");
        assert!(matches!(sum("1e38", "1e38"), Amount::Rounded(2e38)));
        assert!(matches!(sum("1e30", "1e-30"), Amount::Rounded(1e30)));
        assert!(amount("9007199254740993").compare(amount("9007199254740992.5")).is_gt());
    }

    #[test]
    fn a_mean_has_nine_digits_or_all_before_the_point() {
        let mean = |sum, count| amount(sum).mean(count).to_string();
        assert_eq!(
            [mean("10", 4), mean("-2", 3), mean("1", 3_000_000)],
            ["2.5", "-0.666666667", "0.000000333333333"]
        );
        assert_eq!(mean("20000000000000000000", 3), "6666666666666666667");
    }
}
