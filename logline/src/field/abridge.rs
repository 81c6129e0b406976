//! Which parts of a line some fields depend on, so that a store need not rebuild the others.
//!
//! This must agree with [`walk`](super::walk), which `tests/abridging.rs` checks.

use std::ops::Range;

use super::json::{Entries, opens_object};
use super::raw::{Notation, Raw};
use super::severity::LEVEL;
use super::{Format, layout};

/// In an outline, this byte may stand for any word.
const ANY_WORD: u8 = b'0';

/// A field that lies deeper in objects is not located.
const MOST_DEPTH: usize = 16;

/// Cuts lines down to what some fields need. The rest of a line has the same values of those fields.
///
/// ```
/// use logline::field::Abridgement;
///
/// let (outline, mut kept) = (br#"{"id":"0","path":"/item/0","ms":0}"#, Vec::new());
/// Abridgement::new(["path"]).keep(outline, &mut kept);
/// let short: Vec<u8> = kept.into_iter().flat_map(|range| outline[range].to_vec()).collect();
/// assert_eq!(short, br#"{"path":"/item/0"}"#);
/// ```
#[derive(Clone, Debug)]
pub struct Abridgement {
    names: Vec<String>,
}

impl Abridgement {
    /// For the fields with these names.
    pub fn new(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { names: names.into_iter().map(Into::into).collect() }
    }

    /// Whether lines of this format may be cut, and are likely to gain by it. A parse rule reads the whole line.
    pub fn suits(format: &Format) -> bool {
        layout::is_json(format.name()) && format.table().is_none() && format.rules().is_empty()
    }

    /// Sets `kept` to the rising ranges of `outline` that the fields need. Only a JSON object loses any.
    ///
    /// An outline stands for many lines: each `0` in it may be one or more ASCII letters, digits, or
    /// bytes of `+-./:_`. The ranges are right for all of those lines.
    pub fn keep(&self, outline: &[u8], kept: &mut Vec<Range<usize>>) {
        kept.clear();
        if !(opens_object(outline) && self.keep_members(outline, kept)) {
            kept.clear();
            kept.push(0..outline.len());
        }
    }

    /// Sets the range of `outline` that is the value of each field, or `None` if its lines lack that
    /// field. It gives `false` if the lines must be read to tell, as for an escaped value or one in an array.
    ///
    /// The ranges are right for each line of the outline in which none of them holds `null`.
    pub fn locate(&self, outline: &[u8], ranges: &mut [Option<Range<usize>>]) -> bool {
        ranges.fill(None);
        if !opens_object(outline) || ranges.len() != self.names.len() {
            return false;
        }
        self.names.iter().zip(ranges).all(|(name, range)| match find(outline, name.as_bytes(), 0) {
            Place::At(value) => {
                let start = value.as_ptr().addr() - outline.as_ptr().addr();
                *range = Some(start..start + value.len());
                true
            }
            // Many keys can give the level.
            Place::Nowhere => name != LEVEL,
            Place::Unknown => false,
        })
    }

    /// Returns whether the members that were kept are enough.
    fn keep_members(&self, object: &[u8], kept: &mut Vec<Range<usize>>) -> bool {
        let (mut members, mut end) = (Entries::of(object), 0);
        let mut lacks_level = self.names.iter().any(|name| name == LEVEL);
        kept.push(0..1);
        while let Some(key) = members.next().and_then(|member| member.key) {
            let separator = object.len() - object[end..].trim_ascii_start().len();
            end = object.len() - members.rest().len();
            // Any other value might be `null`, and then many keys can give the level.
            lacks_level &= !(key.bytes == LEVEL.as_bytes() && object[end - 1] == b'"');
            if self.needs(key) {
                kept.push(separator + usize::from(kept.len() == 1)..end);
            }
        }
        let brace = object.len() - object[end..].trim_ascii_start().len();
        kept.push(brace..brace + 1);
        object.get(brace) == Some(&b'}') && !lacks_level
    }

    fn needs(&self, key: Raw<'_>) -> bool {
        let leads_to =
            |name: &String| matches!(name.as_bytes().strip_prefix(key.bytes), Some([] | [b'.', ..]));
        key.notation != Notation::Plain
            || key.bytes.contains(&ANY_WORD)
            || layout::holds_inner_line(key.bytes)
            || self.names.iter().any(leads_to)
    }
}

/// Where a field is in the lines of an outline.
enum Place<'a> {
    At(&'a [u8]),
    Nowhere,
    Unknown,
}

/// Looks for a dotted path in an object that lies `depth` objects deep in an outline.
fn find<'a>(object: &'a [u8], path: &[u8], depth: usize) -> Place<'a> {
    let mut otherwise = Place::Nowhere;
    for member in Entries::of(object) {
        let Some(key) = member.key.filter(|key| key.notation == Notation::Plain) else {
            return Place::Unknown;
        };
        // Of a key with a variable, only the start is certain.
        let start = memchr::memchr(ANY_WORD, key.bytes).map(|word| &key.bytes[..word]);
        if start.is_some() || layout::holds_inner_line(key.bytes) {
            otherwise = Place::Unknown;
        }
        let (Some(rest), Some(value)) = (path.strip_prefix(start.unwrap_or(key.bytes)), member.value) else {
            continue;
        };
        let is_object = value.notation == Notation::Container && value.bytes.starts_with(b"{");
        match rest {
            _ if start.is_some() => return Place::Unknown,
            [] if value.notation == Notation::Plain => return Place::At(value.bytes),
            [b'.', inner @ ..] if is_object && depth < MOST_DEPTH => {
                match find(value.bytes, inner, depth + 1) {
                    Place::Nowhere => {}
                    other => return other,
                }
            }
            [] | [b'.', ..] => return Place::Unknown,
            _ => {}
        }
    }
    otherwise
}
