//! From lines to committed segments.
//!
//! Lines are gathered into a [`Draft`]; any thread turns that into a [`Prepared`] block; a
//! [`SegmentBuilder`] takes those in order; and a [`Transaction`] makes the segment part of the store.

mod builder;
mod draft;
mod prepare;
mod salt;
mod transaction;

pub use builder::{Sealable, SegmentBuilder};
pub use draft::{Draft, Run};
pub use prepare::{Prepared, Preparing, Recipe, tokenizer};
pub use transaction::{Swap, Transaction};
