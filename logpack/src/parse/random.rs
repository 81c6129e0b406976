//! Strings in base 64, which their signs would else cut into a new template for each line.

use std::ops::Range;

/// Shorter strings are too often names.
const SHORTEST: usize = 16;

/// How far a string is looked at before it is judged. It keeps the parser linear.
const JUDGED_BYTES: usize = 48;

/// The signs of the usual alphabet, and of the one for URLs.
fn is_sign(byte: u8) -> bool {
    matches!(byte, b'+' | b'/' | b'-' | b'_')
}

/// Whether this looks written and not drawn by lot, like a part of a path or the prefix of a key.
fn is_written(word: &[u8]) -> bool {
    word.len() >= 4 && word[1..].iter().all(u8::is_ascii_lowercase)
}

/// Digits, capitals, small letters and signs take turns in nearly two of three places of a random
/// string, and in under a third of a name in camel case.
fn is_random(text: &[u8]) -> bool {
    let class = |byte: u8| if is_sign(byte) { 0 } else { byte >> 5 };
    let turns = text.windows(2).filter(|pair| class(pair[0]) != class(pair[1])).count();
    let share = |is_letter: fn(&u8) -> bool| text.iter().filter(|byte| is_letter(byte)).count() * 8;
    text.len() >= SHORTEST
        && turns * 9 >= text.len() * 4
        && share(u8::is_ascii_uppercase).min(share(u8::is_ascii_lowercase)) >= text.len()
}

fn run_of<'a>(bytes: impl Iterator<Item = &'a u8>, is_member: impl Fn(u8) -> bool) -> usize {
    bytes.take_while(|&&byte| is_member(byte)).count()
}

/// Where the string ends that has a word ending at `end`, or a place from `limit` on.
fn end_of(bytes: &[u8], mut end: usize, limit: usize) -> usize {
    while end < limit {
        let next = end + run_of(bytes[end..].iter(), is_sign);
        let word = next..next + run_of(bytes[next..].iter(), |byte| byte.is_ascii_alphanumeric());
        if word.end == end || is_written(&bytes[word.clone()]) {
            break;
        }
        end = word.end;
    }
    end
}

/// The random string that `word` is a part of, if any. Bytes before `floor` are taken already.
pub fn around(bytes: &[u8], floor: usize, word: Range<usize>) -> Option<Range<usize>> {
    let (mut start, floor) = (word.start, floor.max(word.start.saturating_sub(2 * JUDGED_BYTES)));
    if !is_sign(bytes[word.end]) && !bytes[floor..start].last().is_some_and(|&byte| is_sign(byte)) {
        return None;
    }
    loop {
        let end = start - run_of(bytes[floor..start].iter().rev(), is_sign);
        let earlier = end - run_of(bytes[floor..end].iter().rev(), |byte| byte.is_ascii_alphanumeric());
        if earlier == start || is_written(&bytes[earlier..end]) {
            break;
        }
        start = earlier;
    }
    let judged = end_of(bytes, word.end, start + JUDGED_BYTES);
    is_random(&bytes[start..judged.min(start + JUDGED_BYTES)])
        .then(|| start..end_of(bytes, judged, usize::MAX))
}
