//! The text of a part's dictionary variables, with hexadecimal ids, UUIDs and IPv4 addresses packed.

use std::net::Ipv4Addr;

use crate::Error;
use crate::error::ensure;
use crate::intern::Strings;

/// An entry's shape byte: stored as text, a UUID, an address, or else that many hexadecimal digits.
const TEXT: u8 = 0;
const UUID: u8 = 1;
const ADDRESS: u8 = 2;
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
        } else if let Some(address) = address(entry) {
            self.digits.extend(address.octets());
            Some(ADDRESS)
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

/// The address that `entry` spells. Leading zeros are refused, so the spelling is the only one.
fn address(entry: &[u8]) -> Option<Ipv4Addr> {
    let has_early_dot = (7..=15).contains(&entry.len()) && entry[1..4].contains(&b'.');
    has_early_dot.then(|| str::from_utf8(entry).ok()?.parse().ok())?
}

fn push_address(octets: &[u8], entries: &mut Strings) {
    let (mut text, mut len) = ([b'.'; 16], 0);
    for &octet in octets {
        for power in [100, 10, 1].into_iter().filter(|&power| octet >= power || power == 1) {
            text[len] = b'0' + octet / power % 10;
            len += 1;
        }
        len += 1;
    }
    entries.push(&text[..len - 1]);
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
        ensure(entries.bytes.len() <= limit, "dictionary")?;
        if shape == ADDRESS {
            push_address(digits.split_off(..4).ok_or(DAMAGED)?, entries);
            continue;
        }
        if shape == TEXT {
            let len = memchr::memchr(b'\n', text).filter(|&len| len > 0).ok_or(DAMAGED)?;
            entries.push(&text[..len]);
            text = &text[len + 1..];
            continue;
        }
        let (pairs, shape) = (&PAIRS[usize::from(shape >= UPPER)], shape & !UPPER);
        let len = if shape == UUID { 32 } else { usize::from(shape) };
        ensure(len >= SHORTEST_PACKED, "dictionary")?;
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
    }
    ensure(text.is_empty() && digits.is_empty(), "dictionary")
}
