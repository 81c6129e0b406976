//! What can be asked of a store, and what an index may conclude from it.
//!
//! A [`Query`] combines [`Pattern`]s, [`Condition`]s, [`Names`] and a span of time. It tests single
//! lines, and gives the [`Requirement`] that every passing line meets. `index` prunes blocks by that
//! requirement, and `search` tests the lines that are left. Nothing here reads a store.

mod condition;
mod markers;
mod names;
mod pattern;
mod requirement;
mod selection;
mod sieve;
#[cfg(test)]
mod tests;

pub use condition::{Condition, Operator, field, parse_rule};
pub use markers::Marker;
pub use names::Names;
pub use pattern::{Case, Pattern, PatternBuilder, Syntax};
pub use requirement::Requirement;
pub use selection::{Order, Query, Share, parse_time};
pub(crate) use sieve::Sieve;
