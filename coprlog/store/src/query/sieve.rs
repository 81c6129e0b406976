//! What the codec can decide of a test of lines without rebuilding them.

use logpack::Filter;

/// A line that passes the test satisfies `needed`, and one that satisfies `enough` passes.
#[derive(Clone, Debug, PartialEq)]
pub struct Sieve {
    pub needed: Filter,
    pub enough: Filter,
}

impl Sieve {
    /// The sieve that passes no line by itself.
    pub fn needing(needed: Filter) -> Self {
        Self { needed, enough: Filter::Or(Vec::new()) }
    }

    /// The sieve for passing all of these tests.
    pub fn all<'a>(parts: impl Iterator<Item = &'a Self> + Clone) -> Self {
        Self {
            needed: Filter::And(parts.clone().map(|part| part.needed.clone()).collect()),
            enough: Filter::And(parts.map(|part| part.enough.clone()).collect()),
        }
    }
}
