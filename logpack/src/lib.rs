#![doc = include_str!("../README.md")]

mod block;
mod cells;
mod decode;
mod dictionary;
mod encode;
mod error;
mod filter;
mod frame;
mod intern;
mod kind;
mod layout;
mod options;
mod page;
mod parse;
mod plan;
mod predict;
mod scan;
mod search;
mod section;
mod tokens;
mod wire;

pub use block::MAX_TEXT_BYTES;
pub use cells::{Cell, CellColumn, Cells};
pub use decode::Decoder;
pub use encode::{Encoder, Pool};
pub use error::Error;
pub use filter::{Beside, Filter, Literal, Selection, Sifted};
pub use options::{Level, Options};
pub use page::{MAX_PAGE_BLOCKS, MAX_PAGE_BYTES};
