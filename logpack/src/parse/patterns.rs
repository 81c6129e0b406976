//! The user's own variable patterns.

use std::ops::Range;

use regex_automata::meta::{Builder, Regex};
use regex_automata::util::syntax;

use crate::Error;

/// One matcher for all of `patterns`, if there are any.
pub fn compile(patterns: &[String]) -> Result<Option<Regex>, Error> {
    if patterns.is_empty() {
        return Ok(None);
    }
    let mut builder = Builder::new();
    builder.syntax(syntax::Config::new().utf8(false));
    builder.build_many(patterns).map(Some).map_err(|error| Error::Pattern {
        pattern: error.pattern().map_or_else(|| patterns.join("|"), |id| patterns[id.as_usize()].clone()),
        reason: core::error::Error::source(&error).map_or_else(|| error.to_string(), ToString::to_string),
    })
}

/// Appends the matches in each line of `text` that are not empty.
pub fn find(regex: &Regex, text: &[u8], matches: &mut Vec<Range<usize>>) {
    let mut start = 0;
    for end in memchr::memchr_iter(b'\n', text).chain([text.len()]) {
        let found = regex.find_iter(&text[start..end]).filter(|found| !found.is_empty());
        matches.extend(found.map(|found| start + found.start()..start + found.end()));
        start = end + 1;
    }
}
