#![doc = include_str!("../README.md")]

mod build;
mod candidates;
mod error;
mod format;
mod immutable;
mod mutable;
mod pages;
mod query;
mod source;

pub use candidates::Candidates;
pub use error::{Error, Result};
pub use immutable::ImmutableSketch;
pub use mutable::{Builder, MutableSketch};
#[cfg(feature = "mmap")]
pub use source::MappedFile;
pub use source::{FileSource, Source};
pub use tokenizer::{
    DistinctTokens, Edge, Plan, Rule, Rules, Token, Tokenizer, fingerprint, folded_fingerprint,
};
