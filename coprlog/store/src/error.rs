//! What can go wrong, by cause.

use std::fmt::Display;
use std::io;

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation on a store failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system refused a read or a write.
    #[error("{action}: {source}")]
    #[non_exhaustive]
    Io {
        /// What was tried, on which path.
        action: String,
        /// The system's answer.
        source: io::Error,
    },
    /// There is no store at a location, or something else is there.
    #[error("{location} is not a store: {reason}")]
    #[non_exhaustive]
    NotAStore {
        /// The location as given.
        location: String,
        /// What was found there.
        reason: &'static str,
    },
    /// Stored bytes are missing or fail their checks.
    #[error("{object} is damaged: {detail}")]
    #[non_exhaustive]
    Damaged {
        /// The manifest, a segment, a block, the write-ahead log or a stored file.
        object: String,
        /// What is wrong with it.
        detail: String,
    },
    /// A later release wrote this, in a format that this one cannot read.
    #[error("{object} has format version {found}, but this release reads up to version {supported}")]
    #[non_exhaustive]
    NewerFormat {
        /// The manifest, a segment or the write-ahead log.
        object: String,
        /// The version it has.
        found: u32,
        /// The newest version known here.
        supported: u32,
    },
    /// A pattern, condition, time or option cannot be used.
    #[error("invalid {what}: {reason}")]
    #[non_exhaustive]
    Invalid {
        /// The argument.
        what: String,
        /// Why not.
        reason: String,
    },
    /// A file to add could not be read to its end.
    #[error("{name}: {reason}")]
    #[non_exhaustive]
    Input {
        /// The file's name.
        name: String,
        /// Why not.
        reason: String,
    },
    /// No stored file has this name.
    #[error("{0}: no such file in the store")]
    NoSuchFile(String),
    /// Another writer is in the way. Nothing was lost, and trying again is safe.
    #[error("{0}")]
    Conflict(String),
    /// Live lines arrive faster than they can be stored. The batch was not taken; send it again.
    #[error("lines arrive faster than they can be stored")]
    Overloaded,
}

impl Error {
    /// For `map_err`: names the action and its object.
    pub(crate) fn io(verb: &str, object: impl Display) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Io { action: format!("cannot {verb} {object}"), source }
    }

    pub(crate) fn damaged(object: impl Display, detail: impl Display) -> Self {
        Self::Damaged { object: object.to_string(), detail: detail.to_string() }
    }

    pub(crate) fn invalid(what: impl Display, reason: impl Display) -> Self {
        Self::Invalid { what: what.to_string(), reason: reason.to_string() }
    }

    pub(crate) fn input(name: &[u8], reason: impl Display) -> Self {
        Self::Input { name: shown(name), reason: reason.to_string() }
    }

    /// An equal error, for a failure that several callers must hear of.
    pub(crate) fn again(&self) -> Self {
        match self {
            Self::Damaged { object, detail } => Self::damaged(object, detail),
            Self::NewerFormat { object, found, supported } => {
                Self::NewerFormat { object: object.clone(), found: *found, supported: *supported }
            }
            Self::Io { action, source } => {
                Self::Io { action: action.clone(), source: io::Error::new(source.kind(), source.to_string()) }
            }
            other => Self::Conflict(other.to_string()),
        }
    }

    /// For `map_err`: one of our own structures could not be built.
    pub(crate) fn building<E: Display>(what: &str) -> impl FnOnce(E) -> Self {
        move |cause| Self::io("build", what)(io::Error::other(cause.to_string()))
    }
}

/// A name for a message. Control characters are escaped, so that a name cannot drive a terminal.
pub fn shown(name: &[u8]) -> String {
    let mut text = String::new();
    for chunk in name.utf8_chunks() {
        for character in chunk.valid().chars() {
            if character.is_control() {
                text.extend(character.escape_default())
            } else {
                text.push(character)
            }
        }
        text.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    text
}
