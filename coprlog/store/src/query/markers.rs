//! What lets the sketch prune by a field's value, although a value has many spellings.
//!
//! `u7` may be written `\u0075\u0037`, and `400` as `4e2`. Blocks with such spellings are rare, and
//! each gets a marker token, so a condition needs its plain tokens or the marker.

use copr::{Rules, Tokenizer};
use logline::field::Number;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Marker {
    /// A `\uXXXX` that stands for a plain character.
    NeedlessEscape,
    /// A number with an exponent.
    Exponent,
}

impl Marker {
    /// Its tokens in a sketch with these rules. No token of a line holds a line feed, so they are no line's.
    ///
    /// If an absent one passed for present, every condition would read the same false blocks. So it has two,
    /// except in the sketches of format 1.
    pub fn fingerprints(self, tokenizer: Tokenizer) -> impl Iterator<Item = u64> {
        let tokens: [&[u8]; 2] = match self {
            Self::NeedlessEscape => [b"\nescape", b"\nescape\n"],
            Self::Exponent => [b"\nexponent", b"\nexponent\n"],
        };
        tokens.into_iter().take(if tokenizer.rules() == Rules::LEAN { 2 } else { 1 }).map(copr::fingerprint)
    }

    /// The markers of a block.
    pub fn all_in(text: &[u8]) -> impl Iterator<Item = Self> {
        let escape = has_needless_escape(text).then_some(Self::NeedlessEscape);
        escape.into_iter().chain(has_exponent(text).then_some(Self::Exponent))
    }
}

/// The characters that common encoders never escape.
fn is_plain(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"._-:@ ".contains(&byte)
}

fn has_needless_escape(text: &[u8]) -> bool {
    let digit = |at: usize| char::from(*text.get(at)?).to_digit(16);
    let is_needless = |at: usize| {
        digit(at + 4).zip(digit(at + 5)).is_some_and(|(high, low)| is_plain((high << 4 | low) as u8))
    };
    memchr::memmem::find_iter(text, b"\\u00").any(is_needless)
}

fn has_exponent(text: &[u8]) -> bool {
    const LANES: usize = 32;
    // Written without branches, so that the compiler tests a whole stride at once.
    let looks_like = |before: u8, letter: u8, after: u8| {
        before.is_ascii_digit()
            & (letter | 0x20 == b'e')
            & (after.is_ascii_digit() | (after == b'+') | (after == b'-'))
    };
    let mut at = 0;
    while at + 2 < text.len() {
        if let Some(stride) = text[at..].first_chunk::<{ LANES + 2 }>()
            && !(0..LANES)
                .fold(false, |any, lane| any | looks_like(stride[lane], stride[lane + 1], stride[lane + 2]))
        {
            at += LANES;
            continue;
        }
        let end = (at + LANES).min(text.len() - 2);
        let Some(digit) = (at..end).find(|&at| looks_like(text[at], text[at + 1], text[at + 2])) else {
            at = end;
            continue;
        };
        let in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || b".+-".contains(byte);
        let start = digit - text[..digit].iter().rev().take_while(in_word).count();
        at = digit + text[digit..].iter().take_while(in_word).count();
        if Number::parse(&text[start..at]).is_some_and(|number| number.has_exponent) {
            return true;
        }
    }
    false
}
