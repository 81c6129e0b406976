//! The text of a part's dictionary variables, with hexadecimal ids and UUIDs packed two digits a byte.

use crate::Error;
use crate::error::ensure;
use crate::intern::Strings;

/// An entry's shape byte: stored as text, a UUID, or else that many hexadecimal digits.
const TEXT: u8 = 0;
const UUID: u8 = 1;
/// Added to a shape whose letters are capitals.
const UPPER: u8 = 0x80;

const SHORTEST_PACKED: usize = 8;
const LONGEST_PACKED: usize = 127;

/// Where a UUID's groups of digits start and end.
const UUID_GROUPS: [(usize, usize); 5] = [(0, 8), (9, 13), (14, 18), (19, 23), (24, 36)];

/// The three streams that hold the entries.
#[derive(Default)]
pub struct Packed {
    pub shapes: Vec<u8>,
    /// The entries that are not packed, each with a newline.
    pub text: Vec<u8>,
    pub digits: Vec<u8>,
}

impl Packed {
    pub fn clear(&mut self) {
        self.shapes.clear();
        self.text.clear();
        self.digits.clear();
    }

    pub fn push(&mut self, entry: &[u8]) {
        let shape = if entry.len() == 36 && UUID_GROUPS[..4].iter().all(|&(_, end)| entry[end] == b'-') {
            let mut digits = [0; 32];
            for (group, (start, end)) in UUID_GROUPS.into_iter().enumerate() {
                digits[start - group..end - group].copy_from_slice(&entry[start..end]);
            }
            self.pack(&digits).map(|case| case | UUID)
        } else if (SHORTEST_PACKED..=LONGEST_PACKED).contains(&entry.len()) {
            self.pack(entry).map(|case| case | entry.len() as u8)
        } else {
            None
        };
        self.shapes.push(shape.unwrap_or(TEXT));
        if shape.is_none() {
            self.text.extend_from_slice(entry);
            self.text.push(b'\n');
        }
    }

    /// Packs hexadecimal digits of one case, and returns the case.
    fn pack(&mut self, digits: &[u8]) -> Option<u8> {
        let all = |first: u8| {
            let is_digit = |digit: u8| digit.is_ascii_digit() | (digit.wrapping_sub(first) < 6);
            digits.iter().fold(true, |all, &digit| all & is_digit(digit))
        };
        let case = if all(b'a') { 0 } else { all(b'A').then_some(UPPER)? };
        let value = |digit: &u8| (digit & 15) + (digit >> 6) * 9;
        self.digits.extend(digits.chunks(2).map(|pair| value(&pair[0]) << 4 | pair.get(1).map_or(0, value)));
        Some(case)
    }
}

/// The two digits of each byte, in lower and in upper case.
const PAIRS: [[[u8; 2]; 256]; 2] = {
    let (alphabets, mut pairs, mut at) = ([b"0123456789abcdef", b"0123456789ABCDEF"], [[[0; 2]; 256]; 2], 0);
    while at < 512 {
        pairs[at / 256][at % 256] = [alphabets[at / 256][at / 16 % 16], alphabets[at / 256][at % 16]];
        at += 1;
    }
    pairs
};

/// Rebuilds the entries, which with their newlines may fill about `limit` bytes.
pub fn unpack(
    shapes: &[u8],
    mut text: &[u8],
    mut digits: &[u8],
    limit: usize,
    entries: &mut Strings,
) -> Result<(), Error> {
    const DAMAGED: Error = Error::Damaged("dictionary");
    entries.clear();
    let mut spelled = [[0; 2]; LONGEST_PACKED.div_ceil(2)];
    for &shape in shapes {
        if shape == TEXT {
            let len = memchr::memchr(b'\n', text).ok_or(DAMAGED)?;
            entries.push(&text[..len]);
            text = &text[len + 1..];
            continue;
        }
        let (pairs, shape) = (&PAIRS[usize::from(shape >= UPPER)], shape & !UPPER);
        let len = if shape == UUID { 32 } else { usize::from(shape) };
        let packed = digits.split_off(..len.div_ceil(2)).ok_or(DAMAGED)?;
        spelled.iter_mut().zip(packed).for_each(|(pair, &byte)| *pair = pairs[usize::from(byte)]);
        if shape == UUID {
            let mut uuid = [b'-'; 36];
            for (group, (start, end)) in UUID_GROUPS.into_iter().enumerate() {
                uuid[start..end].copy_from_slice(&spelled.as_flattened()[start - group..end - group]);
            }
            entries.push(&uuid);
        } else {
            entries.push(&spelled.as_flattened()[..len]);
        }
        ensure(entries.bytes.len() <= limit, "dictionary")?;
    }
    ensure(text.is_empty() && digits.is_empty(), "dictionary")
}
