//! Fields of JSON and logfmt lines: reading, comparing and indexing them.

mod condition;
pub mod index;
pub mod json;
pub mod logfmt;
pub mod markers;
mod number;
#[cfg(test)]
mod tests;
mod value;

use std::borrow::Cow;

pub use condition::{Condition, Operator};
pub use number::Number;
pub use value::Value;

/// The value of a field as text, without quotes or escapes.
///
/// In a line that is a JSON object, `path` is a key, or keys joined by dots. In any other line it is
/// a logfmt key, or else a path into a JSON object that follows some text. The first of repeated
/// keys counts, `null` is no value, and an array or an object is given as it is written.
///
/// ```
/// use coprlog_store::field;
///
/// assert_eq!(field(br#"{"user":{"id":7}}"#, "user.id").as_deref(), Some(&b"7"[..]));
/// assert_eq!(field(br#"level=warn msg="disk full""#, "msg").as_deref(), Some(&b"disk full"[..]));
/// ```
pub fn field<'a>(line: &'a [u8], path: &str) -> Option<Cow<'a, [u8]>> {
    let (text, path) = (line.trim_ascii_start(), path.as_bytes());
    let value = if json::opens_object(text) {
        json::find(text, path)
    } else {
        let embedded =
            || memchr::memchr_iter(b'{', text).map(|at| &text[at..]).find(|rest| json::opens_object(rest));
        logfmt::find(text, path).or_else(|| json::find(embedded()?, path))
    };
    value.map(Value::text)
}
