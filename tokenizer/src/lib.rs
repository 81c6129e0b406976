#![doc = include_str!("../README.md")]
#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod choice;
mod class;
mod cpu;
mod distinct;
mod hash;
mod literal;
mod plan;
mod rules;
mod runs;
mod stream;
mod token;
mod window;

pub use distinct::DistinctTokens;
pub use hash::{fingerprint, folded_fingerprint};
pub use literal::Edge;
pub use plan::Plan;
pub use rules::{Rule, Rules};
pub use token::{Token, Tokenizer};
