//! What can go wrong.

use core::fmt;

/// Why a map could not be built, opened or verified.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The body would need this many bytes, more than a 32-bit offset or this platform can reach.
    TooLarge(u64),
    /// The bytes do not start with the magic number.
    NotADiskMap,
    /// The map has this format version, which this crate cannot read.
    UnsupportedVersion(u32),
    /// The bytes are cut short, or go on past the map.
    WrongLength {
        /// The length that the map's fields call for.
        expected: u64,
        /// The length given.
        found: u64,
    },
    /// The first bucket offset has this value, which cannot be the length of the table of offsets.
    BadFirstOffset(u32),
    /// The bucket with this index fails its checksum, or its fields contradict each other.
    DamagedBucket(usize),
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooLarge(bytes) => write!(out, "a disk map of {bytes} bytes is too large to address"),
            Self::NotADiskMap => write!(out, "not a disk map: the magic number is missing"),
            Self::UnsupportedVersion(found) => {
                write!(out, "disk map format version {found} is not supported, expected 1")
            }
            Self::WrongLength { expected, found } => {
                write!(out, "disk map has {found} bytes, expected {expected}")
            }
            Self::BadFirstOffset(found) => write!(
                out,
                "disk map's first bucket offset is {found}, expected a positive multiple of 4 within the body"
            ),
            Self::DamagedBucket(index) => write!(out, "disk map bucket {index} is damaged"),
        }
    }
}

impl core::error::Error for Error {}
