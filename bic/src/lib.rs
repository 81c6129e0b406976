#![doc = include_str!("../README.md")]
#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod bits;
mod code;
mod error;
mod reader;
mod tree;
mod writer;

pub use error::Error;
pub use reader::{Reader, decode};
pub use writer::{Writer, encode};
