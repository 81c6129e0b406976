//! What can go wrong.

use std::fmt;

/// Why a block could not be written or read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The text is longer than [`MAX_TEXT_BYTES`](crate::MAX_TEXT_BYTES), or than the cap given to
    /// [`Decoder::max_text_bytes`](crate::Decoder::max_text_bytes).
    TooLarge {
        /// The length of the text.
        bytes: u64,
        /// The most that is allowed.
        limit: u64,
    },
    /// A variable pattern is not a valid regular expression.
    Pattern {
        /// The pattern as it was given.
        pattern: String,
        /// What is wrong with it.
        reason: String,
    },
    /// The bytes do not start as a block does, or as a page where one is expected.
    NotABlock,
    /// The block has a format version that this release does not read.
    UnsupportedVersion(u8),
    /// The block is cut short or inconsistent in the named field.
    Damaged(&'static str),
    /// zstd could not compress, for the named reason.
    Compression(&'static str),
    /// The block does not match its checksum.
    ChecksumMismatch {
        /// The checksum that it ends with.
        expected: u32,
        /// The checksum of its bytes.
        found: u32,
    },
    /// The block's templates are in a page, and the one given to
    /// [`Decoder::load_page`](crate::Decoder::load_page) does not hold them.
    PageNotLoaded,
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooLarge { bytes, limit } => {
                write!(out, "a block of {bytes} bytes of text is over the limit of {limit}")
            }
            Self::Pattern { pattern, reason } => write!(out, "bad variable pattern `{pattern}`: {reason}"),
            Self::NotABlock => write!(out, "not a logpack block"),
            Self::UnsupportedVersion(version) => write!(out, "unknown logpack format version {version}"),
            Self::Damaged(field) => write!(out, "damaged logpack block: bad {field}"),
            Self::ChecksumMismatch { expected, found } => {
                write!(out, "damaged logpack block: its checksum is {found:08x}, not {expected:08x}")
            }
            Self::PageNotLoaded => {
                write!(out, "the page with the templates of this logpack block is not loaded")
            }
            Self::Compression(reason) => write!(out, "zstd failed: {reason}"),
        }
    }
}

impl core::error::Error for Error {}

/// Damage in `field` unless `sound` holds.
#[inline]
pub(crate) fn ensure(sound: bool, field: &'static str) -> Result<(), Error> {
    if sound { Ok(()) } else { Err(Error::Damaged(field)) }
}
