//! What can go wrong.

use core::fmt;

/// Why a filter could not be configured, merged, opened or verified.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The bits for each key are not a positive, finite number.
    InvalidBitsPerKey,
    /// A parameter, given or stored, is outside `min..=max`.
    OutOfRange {
        /// What the parameter is.
        parameter: &'static str,
        /// Its value.
        found: u64,
        /// The least allowed.
        min: u64,
        /// The most allowed.
        max: u64,
    },
    /// Two filters with different configurations cannot be merged.
    ConfigMismatch,
    /// The bytes do not start with the magic number.
    NotAFilter,
    /// The filter has this format version, which this crate cannot read.
    UnsupportedVersion(u8),
    /// The bytes are cut short, or go on past the filter.
    WrongLength {
        /// The length that the header calls for, as far as it could be read.
        expected: u64,
        /// The length given.
        found: u64,
    },
    /// The bytes have changed since they were written.
    ChecksumMismatch {
        /// The stored checksum.
        expected: u32,
        /// The checksum of the bytes as they are.
        found: u32,
    },
}

impl Error {
    #[inline]
    pub(crate) fn check(parameter: &'static str, found: u64, min: u64, max: u64) -> Result<(), Self> {
        if (min..=max).contains(&found) {
            Ok(())
        } else {
            Err(Self::OutOfRange { parameter, found, min, max })
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::InvalidBitsPerKey => {
                write!(out, "a range filter's bits per key must be positive and finite")
            }
            Self::OutOfRange { parameter, found, min, max } => {
                write!(out, "range filter's {parameter} is {found}, expected {min} to {max}")
            }
            Self::ConfigMismatch => {
                write!(out, "range filters with different configurations cannot be merged")
            }
            Self::NotAFilter => write!(out, "not a range filter: the magic number is missing"),
            Self::UnsupportedVersion(found) => {
                write!(out, "range filter format version {found} is not supported, expected 1")
            }
            Self::WrongLength { expected, found } => {
                write!(out, "range filter has {found} bytes, expected {expected}")
            }
            Self::ChecksumMismatch { expected, found } => {
                write!(out, "range filter is damaged: its checksum is {found:08x}, expected {expected:08x}")
            }
        }
    }
}

impl core::error::Error for Error {}
