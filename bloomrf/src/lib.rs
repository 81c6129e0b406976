#![doc = include_str!("../README.md")]
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod advisor;
mod config;
mod error;
mod filter;
mod format;
pub mod key;
mod lookup;
mod model;
mod pair;
mod trace;
mod view;

pub use config::{Config, ConfigBuilder, Layer};
pub use error::Error;
pub use filter::BloomRf;
pub use pair::Pairs;
pub use view::BloomRfView;
