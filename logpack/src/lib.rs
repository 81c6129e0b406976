#![doc = include_str!("../README.md")]

mod block;
mod decode;
mod encode;
mod error;
mod filter;
mod intern;
mod kind;
mod options;
mod parse;
mod section;
mod wire;

pub use block::MAX_TEXT_BYTES;
pub use decode::Decoder;
pub use encode::Encoder;
pub use error::Error;
pub use filter::{Filter, Selection};
pub use options::{Level, Options};
