//! The rules that decide what, around a digit, is a variable.

use super::random;
use crate::kind::{Kind, MARK, MAX_DIGITS, POWERS_OF_TEN, VALUE_LIMIT};
use crate::wire::word_at;

/// What the bytes around a digit turned out to be.
pub enum Found {
    /// Template text up to this position.
    Literal(usize),
    /// A variable. The value of a `Text` is not set.
    Variable { start: usize, end: usize, kind: Kind, value: i64 },
}

fn text(start: usize, end: usize) -> Found {
    Found::Variable { start, end, kind: Kind::Text, value: 0 }
}

/// A run of digits. The value of more than 19 is meaningless.
#[derive(Clone, Copy)]
struct Digits {
    len: usize,
    value: u64,
}

#[inline(always)]
fn digits_at(bytes: &[u8], at: usize) -> Digits {
    const ONES: u64 = u64::MAX / 255;
    let mut run = Digits { len: 0, value: 0 };
    loop {
        let word = word_at(bytes, at + run.len) ^ (ONES * 0x30);
        let others = (word.wrapping_add(ONES * 0x76) | word) & (ONES * 0x80);
        let count = others.trailing_zeros() as usize / 8;
        let ones = word.unbounded_shl(64 - 8 * count as u32);
        let pairs = (ones.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
        let eight = fours.wrapping_mul(10_000 << 32 | 1) >> 32;
        run.value = run.value.wrapping_mul(POWERS_OF_TEN[count]).wrapping_add(eight);
        run.len += count;
        if count < 8 {
            return run;
        }
    }
}

/// Whether the eight bytes at `at` are `shape`, in which `0` stands for any digit.
#[inline(always)]
fn has_shape(bytes: &[u8], at: usize, shape: &[u8; 8]) -> bool {
    const HIGH: u64 = u64::MAX / 255 * 0x80;
    let room = u64::from_le_bytes(shape.map(|byte| if byte == b'0' { 0x76 } else { 0x7f }));
    let difference = word_at(bytes, at) ^ u64::from_le_bytes(*shape);
    (difference.wrapping_add(room) | difference) & HIGH == 0
}

/// A time of day such as `23:59:01.250`, counted in units of its last place.
#[inline(always)]
fn clock(bytes: &[u8], start: usize) -> Option<Found> {
    if !has_shape(bytes, start, b"00:00:00") || bytes[start + 8].is_ascii_digit() {
        return None;
    }
    let digits = word_at(bytes, start) & 0x0f0f_000f_0f00_0f0f;
    let pairs = digits * 10 + (digits >> 8);
    let (hours, minutes, seconds) = (pairs & 0xff, pairs >> 24 & 0xff, pairs >> 48 & 0xff);
    if minutes > 59 || seconds > 59 {
        return None;
    }
    let (seconds, end) = (hours * 3600 + minutes * 60 + seconds, start + 8);
    if let point @ (b'.' | b',') = bytes[end]
        && let fraction @ Digits { len: 1..=9, .. } = digits_at(bytes, end + 1)
    {
        let places = fraction.len as u8;
        let kind = if point == b'.' { Kind::Clock(places) } else { Kind::CommaClock(places) };
        let value = (seconds * POWERS_OF_TEN[fraction.len] + fraction.value) as i64;
        return Some(Found::Variable { start, end: end + 1 + fraction.len, kind, value });
    }
    Some(Found::Variable { start, end, kind: Kind::Clock(0), value: seconds as i64 })
}

/// The number at `start`: an integer, a decimal, or as text a dotted run such as an IP address.
#[inline(always)]
fn number(bytes: &[u8], floor: usize, start: usize, whole: Digits) -> Found {
    let mut end = start + whole.len;
    let padded = whole.len > 1 && bytes[start] == b'0';
    let (mut kind, mut value) = (Kind::Integer, whole.value);
    if bytes[end] == b'.' && bytes[end + 1].is_ascii_digit() {
        let fraction = digits_at(bytes, end + 1);
        let mut after = end + 1 + fraction.len;
        if bytes[after] == b'.' && bytes[after + 1].is_ascii_digit() {
            while bytes[after] == b'.' && bytes[after + 1].is_ascii_digit() {
                after += 1 + digits_at(bytes, after + 1).len;
            }
            return text(start, after);
        }
        if !padded && whole.len + fraction.len <= MAX_DIGITS {
            kind = Kind::Decimal(fraction.len as u8);
            value = value * POWERS_OF_TEN[fraction.len] + fraction.value;
            end = after;
        }
    }
    if whole.len > MAX_DIGITS && (padded || whole.len > 19 || value >= VALUE_LIMIT) {
        return text(start, end);
    }
    let value = value as i64;
    if padded {
        return Found::Variable { start, end, kind: Kind::Padded(whole.len as u8), value };
    }
    // After a word, a dash is a hyphen and not a sign.
    if start >= floor + 2 && bytes[start - 1] == b'-' && value != 0 && b" =:,([".contains(&bytes[start - 2]) {
        return Found::Variable { start: start - 1, end, kind, value: -value };
    }
    Found::Variable { start, end, kind, value }
}

/// Whether a UUID starts at `start`.
fn is_uuid(bytes: &[u8], start: usize) -> bool {
    let id = &bytes[start..start + 37];
    [8, 13, 18, 23].iter().all(|&at| id[at] == b'-')
        && id[..36].iter().map(|byte| u8::from(byte.is_ascii_hexdigit())).sum::<u8>() == 32
        && !id[36].is_ascii_alphanumeric()
}

/// The digits of a number that follows `0x`.
fn hexadecimal(bytes: &[u8], start: usize, end: usize) -> Option<Found> {
    let digits = &bytes[start..end];
    if !(1..=16).contains(&digits.len()) {
        return None;
    }
    let (mut value, mut lower, mut upper) = (0, true, true);
    for &digit in digits {
        value = value << 4 | i64::from((digit & 15) + (digit >> 6) * 9);
        lower &= matches!(digit, b'0'..=b'9' | b'a'..=b'f');
        upper &= matches!(digit, b'0'..=b'9' | b'A'..=b'F');
    }
    let width = if digits[0] == b'0' { digits.len() as u8 } else { 1 };
    let kind = if lower { Kind::Hex(width) } else { Kind::UpperHex(width) };
    ((lower || upper) && (value as u64) < VALUE_LIMIT).then_some(Found::Variable { start, end, kind, value })
}

/// Which bytes make up words.
pub struct Words {
    in_word: [bool; 256],
    /// The delimiters are the user's, so a word is never split.
    keep_whole: bool,
}

impl Words {
    pub fn new(delimiters: Option<&[u8]>) -> Self {
        let in_word = std::array::from_fn(|byte| match (byte as u8, delimiters) {
            (b'\n' | MARK, _) => false,
            (byte, Some(delimiters)) => byte.is_ascii_digit() || !delimiters.contains(&byte),
            (byte, None) => byte.is_ascii_alphanumeric(),
        });
        Self { in_word, keep_whole: delimiters.is_some() }
    }

    #[inline(always)]
    fn holds(&self, byte: u8) -> bool {
        self.in_word[usize::from(byte)]
    }

    /// Reads around `at`, the first digit of its word. Bytes before `floor` are taken already.
    /// `bytes` ends in a newline and padding.
    #[inline(always)]
    pub fn around(&self, bytes: &[u8], floor: usize, at: usize) -> Found {
        if self.keep_whole {
            return self.whole_word(bytes, floor, at);
        }
        if bytes[at + 2] == b':'
            && let Some(clock) = clock(bytes, at)
        {
            return clock;
        }
        let run = digits_at(bytes, at);
        let next = bytes[at + run.len];
        if self.holds(next) || (at > floor && self.holds(bytes[at - 1])) {
            return self.mixed_word(bytes, floor, at, run);
        }
        if next == b'-' {
            if run.len == 4 && has_shape(bytes, at + 2, b"00-00-00") && !bytes[at + 10].is_ascii_digit() {
                return text(at, at + 10);
            }
            if run.len == 8 && is_uuid(bytes, at) {
                return text(at, at + 36);
            }
        }
        number(bytes, floor, at, run)
    }

    #[inline(always)]
    fn extent(&self, bytes: &[u8], floor: usize, mut start: usize, mut end: usize) -> (usize, usize) {
        while start > floor && self.holds(bytes[start - 1]) {
            start -= 1;
        }
        while self.holds(bytes[end]) {
            end += 1;
        }
        (start, end)
    }

    /// A word of letters and digits whose first digits are `run`, at `at`.
    fn mixed_word(&self, bytes: &[u8], floor: usize, at: usize, run: Digits) -> Found {
        let run_end = at + run.len;
        let (start, end) = self.extent(bytes, floor, at, run_end);
        let word = &bytes[start..end];
        if word.len() == 8 && bytes[end] == b'-' && is_uuid(bytes, start) {
            return text(start, start + 36);
        }
        if word.starts_with(b"0x") {
            return hexadecimal(bytes, start + 2, end).unwrap_or(text(start, end));
        }
        if word.iter().any(u8::is_ascii_uppercase)
            && let Some(string) = random::around(bytes, floor, start..end)
        {
            return text(string.start, string.end);
        }
        let is_id = bytes[run_end..end].iter().any(u8::is_ascii_digit)
            || (word.len() >= 4 && word.iter().all(u8::is_ascii_hexdigit))
            || (word.len() >= 8 && start < at && run_end < end);
        if is_id {
            text(start, end)
        } else if start < at && run.len == 1 && bytes[run_end] != b'.' {
            // A name such as `utf8` or `k8s`.
            Found::Literal(end)
        } else {
            number(bytes, floor, at, run)
        }
    }

    /// The word around `at` as one variable: a number or a clock if it is all of one, else text.
    fn whole_word(&self, bytes: &[u8], floor: usize, at: usize) -> Found {
        let (first, last) = self.extent(bytes, floor, at, at);
        // A copy of the word alone keeps the rules from reading across a delimiter.
        let mut alone = [b' '; 80];
        let Some(word) = alone[..32].get_mut(1..1 + last - first) else { return text(first, last) };
        word.copy_from_slice(&bytes[first..last]);
        let digit = 1 + at - first;
        match clock(&alone, digit).unwrap_or_else(|| number(&alone, 0, digit, digits_at(&alone, digit))) {
            Found::Variable { start: 1, end, kind, value } if end == 1 + last - first => {
                Found::Variable { start: first, end: last, kind, value }
            }
            _ => text(first, last),
        }
    }
}
