#![doc = include_str!("../README.md")]
#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod bare;
mod builder;
mod error;
mod map;
mod pages;
mod scan;

pub use bare::BareMap;
pub use builder::DiskMapBuilder;
pub use error::Error;
pub use map::DiskMap;
pub use pages::{PageIter, Pages};

/// A stored little-endian `u32`, of any alignment.
type Word = [u8; 4];
