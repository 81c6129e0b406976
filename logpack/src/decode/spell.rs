//! Writing numbers as text, eight digits at a time.

use crate::kind::{Kind, POWERS_OF_TEN};

/// Room for any number, and for the bytes after it that writing it may spoil.
pub const ROOM: usize = 64;

const ZEROS: u64 = u64::MAX / 255 * b'0' as u64;
const EIGHT_DIGITS: u64 = POWERS_OF_TEN[8];

/// The eight digits of a number below 10^8, one a byte, the first lowest.
#[inline(always)]
fn eight_digits(number: u32) -> u64 {
    let fours = u64::from(number / 10_000) | u64::from(number % 10_000) << 32;
    let hundreds = ((fours * 10_486) >> 20) & 0x7f_0000_007f;
    let pairs = hundreds | (fours - hundreds * 100) << 16;
    let tens = ((pairs * 103) >> 10) & 0x000f_000f_000f_000f;
    tens | (pairs - tens * 10) << 8
}

#[inline(always)]
fn put(out: &mut [u8; ROOM], at: usize, word: u64) {
    out[at % 32..][..8].copy_from_slice(&word.to_le_bytes());
}

/// Writes a number below 10^8 in at least `width` digits, from 1 to 8, and returns where it ends.
#[inline(always)]
fn short(out: &mut [u8; ROOM], at: usize, number: u32, width: usize) -> usize {
    let digits = eight_digits(number);
    let skipped = (digits.trailing_zeros() as usize / 8).min(8 - width);
    put(out, at, (digits | ZEROS) >> (8 * skipped));
    at + 8 - skipped
}

/// Writes any number in at least `width` digits, which is not 0, and returns where it ends.
#[inline(always)]
fn digits(out: &mut [u8; ROOM], at: usize, number: u64, width: usize) -> usize {
    if number < EIGHT_DIGITS && width <= 8 {
        return short(out, at, number as u32, width);
    }
    long(out, at, number, width)
}

fn long(out: &mut [u8; ROOM], at: usize, number: u64, width: usize) -> usize {
    let at = digits(out, at, number / EIGHT_DIGITS, width.max(9) - 8);
    put(out, at, eight_digits((number % EIGHT_DIGITS) as u32) | ZEROS);
    at + 8
}

/// The whole part and the fraction. The usual divisors are constants, which need no division.
#[inline(always)]
pub fn split(number: u64, places: u8) -> (u64, u64) {
    let by = |power: u64| (number / power, number % power);
    match places {
        3 => by(1_000),
        6 => by(1_000_000),
        _ => by(POWERS_OF_TEN[usize::from(places)]),
    }
}

#[inline(always)]
fn time_of_day(out: &mut [u8; ROOM], seconds: u64) {
    // Only damage makes more than 99 hours.
    let seconds = seconds.min(359_999) as u32;
    let fields =
        u64::from(seconds / 3600) | u64::from(seconds / 60 % 60) << 24 | u64::from(seconds % 60) << 48;
    let tens = ((fields * 103) >> 10) & 0x000f_0000_0f00_000f;
    put(out, 0, tens | (fields - tens * 10) << 8 | u64::from_le_bytes(*b"00:00:00"));
}

#[inline(always)]
fn fraction(out: &mut [u8; ROOM], at: usize, point: u8, number: u64, places: u8) -> usize {
    out[at % 32] = point;
    digits(out, at + 1, number, places.into())
}

fn hexadecimal(out: &mut [u8; ROOM], number: u64, width: u8, ten: u8) -> usize {
    let eight = |half: u32| {
        let fours = (u64::from(half) | u64::from(half) << 16) & 0x0000_ffff_0000_ffff;
        let pairs = (fours | fours << 8) & 0x00ff_00ff_00ff_00ff;
        let ones = (pairs | pairs << 4) & 0x0f0f_0f0f_0f0f_0f0f;
        let letters = ((ones + 0x0606_0606_0606_0606) >> 4) & 0x0101_0101_0101_0101;
        (ones + ZEROS + letters * u64::from(ten - b'9' - 1)).swap_bytes()
    };
    let len = ((number | 1).ilog2() / 4 + 1).max(width.into());
    let number = number << (64 - 4 * len);
    put(out, 0, eight((number >> 32) as u32));
    put(out, 8, eight(number as u32));
    len as usize
}

/// Writes a value of any kind but text at the start of `out`, and returns its length.
#[inline(always)]
pub fn spell(out: &mut [u8; ROOM], kind: Kind, value: i64) -> usize {
    let (sign, size) = (usize::from(value < 0), value.unsigned_abs());
    out[0] = b'-';
    match kind {
        Kind::Text | Kind::Integer => digits(out, sign, size, 1),
        Kind::Padded(width) => digits(out, 0, size, width.into()),
        Kind::Decimal(places) => {
            let (whole, part) = split(size, places);
            let at = digits(out, sign, whole, 1);
            fraction(out, at, b'.', part, places)
        }
        Kind::Clock(0) => {
            time_of_day(out, size);
            8
        }
        Kind::Clock(places) | Kind::CommaClock(places) => {
            let (seconds, part) = split(size, places);
            time_of_day(out, seconds);
            fraction(out, 8, if matches!(kind, Kind::Clock(_)) { b'.' } else { b',' }, part, places)
        }
        Kind::Hex(width) => hexadecimal(out, size, width, b'a'),
        Kind::UpperHex(width) => hexadecimal(out, size, width, b'A'),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_spelled_as_the_standard_library_does() {
        let edges = POWERS_OF_TEN[..19].iter().flat_map(|&power| [power - 1, power, power / 7 * 3]);
        for size in (0..20_000).chain(edges).chain((0..100_000_000).step_by(9_973)) {
            let spelled = |kind, value| {
                let mut out = [0; ROOM];
                let len = spell(&mut out, kind, value);
                String::from_utf8(out[..len].to_vec()).unwrap()
            };
            let value = size as i64;
            assert_eq!(spelled(Kind::Integer, -value), (-value).to_string());
            assert_eq!(spelled(Kind::Padded(18), value), format!("{size:018}"));
            assert_eq!(spelled(Kind::Decimal(2), value), format!("{}.{:02}", size / 100, size % 100));
            assert_eq!(spelled(Kind::Hex(1), value), format!("{size:x}"));
            assert_eq!(spelled(Kind::UpperHex(9), value), format!("{size:09X}"));
            let (seconds, part) = (value / 1000 % 360_000, value % 1000);
            let clock =
                format!("{:02}:{:02}:{:02},{part:03}", seconds / 3600, seconds / 60 % 60, seconds % 60);
            assert_eq!(spelled(Kind::CommaClock(3), seconds * 1000 + part), clock);
        }
    }
}
