//! What to add, and how.

use std::fmt;
use std::io::Read;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use encoding_rs::Encoding;

use crate::format::settings::Settings;
use crate::limits::MAX_INDEXED_FIELDS;
use crate::time::ClockSpec;
use crate::write::Recipe;
use crate::{Error, Level, Result};

/// The most machines that can share a backfill.
const MAX_SHARDS: u32 = 65_536;

/// Something to add. Compressed data is recognised by its content, and stored unpacked.
pub struct Input(pub(super) InputKind);

pub(super) enum InputKind {
    Path(PathBuf),
    Named(Vec<u8>, Box<dyn Read>),
    Unnamed(Box<dyn Read>),
}

impl Input {
    /// A file, or a folder with all below it in name order. Links are followed.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self(InputKind::Path(path.into()))
    }

    /// The content of a file of this name: what the store has of it already is not stored again.
    /// To tell, it is first copied to a temporary file.
    pub fn named(name: impl Into<Vec<u8>>, content: impl Read + 'static) -> Self {
        Self(InputKind::Named(name.into(), Box::new(content)))
    }

    /// Bytes that are always stored as a new file, named `stdin`.
    pub fn unnamed(content: impl Read + 'static) -> Self {
        Self(InputKind::Unnamed(Box::new(content)))
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            InputKind::Path(path) => write!(out, "Input::path({path:?})"),
            InputKind::Named(name, _) => write!(out, "Input::named(\"{}\", ..)", name.escape_ascii()),
            InputKind::Unnamed(_) => write!(out, "Input::unnamed(..)"),
        }
    }
}

/// One machine's part of a backfill that several run with the same inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub(super) index: usize,
    pub(super) count: usize,
}

impl Shard {
    /// Part `number`, counted from 1, of `count`.
    pub fn new(number: u32, count: u32) -> Result<Self> {
        if !(1..=count).contains(&number) || count > MAX_SHARDS {
            let reason = format!("I/N counts from 1/N to N/N, and N is at most {MAX_SHARDS}");
            return Err(Error::invalid(format!("shard `{number}/{count}`"), reason));
        }
        Ok(Self { index: number as usize - 1, count: count as usize })
    }
}

/// Reads `2/8`.
impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let numbers =
            text.split_once('/').and_then(|(number, count)| number.parse().ok().zip(count.parse().ok()));
        let (number, count) =
            numbers.ok_or_else(|| Error::invalid(format!("shard `{text}`"), "write I/N, such as 2/8"))?;
        Self::new(number, count)
    }
}

/// How to read and store. Start from the default and set what differs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AddOptions {
    /// The encoding of new files without a byte-order mark, by its WHATWG label.
    pub encoding: Option<String>,
    /// The zone of timestamps that give none: an IANA name or an offset. The default is UTC.
    pub time_zone: Option<String>,
    /// A `strptime` format to read timestamps with, in place of the known layouts.
    pub time_format: Option<String>,
    /// How much time to spend on size.
    pub level: Level,
    /// More fields to keep an exact-value index of. The store remembers them.
    pub index_fields: Vec<String>,
    /// More fields to keep a range index of. The store remembers them.
    pub range_fields: Vec<String>,
    /// The bytes at which the codec cuts words; empty for its default. The store remembers them.
    pub delimiters: Option<Vec<u8>>,
    /// Regular expressions whose matches the codec takes as variables. The store remembers them.
    pub variable_patterns: Option<Vec<String>>,
    /// Adds only this part of the inputs.
    pub shard: Option<Shard>,
}

/// How the bytes of a file become lines with times.
pub(super) struct Reading {
    pub encoding: Option<&'static Encoding>,
    pub clock: Arc<ClockSpec>,
}

impl AddOptions {
    /// Refuses bad options before anything is written.
    pub(super) fn check(&self) -> Result<Reading> {
        let known = |label: &String| {
            let unknown = || {
                Error::invalid(
                    format!("encoding `{label}`"),
                    "use a label such as windows-1252, shift_jis or utf-16le",
                )
            };
            Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(unknown)
        };
        Recipe::new(&self.settings_after(&Settings::default())?, self.level)?;
        Ok(Reading {
            encoding: self.encoding.as_ref().map(known).transpose()?,
            clock: ClockSpec::checked(self.time_zone.as_deref(), self.time_format.as_deref())?,
        })
    }

    pub(super) fn settings_after(&self, before: &Settings) -> Result<Settings> {
        let mut settings = before.clone();
        for (fields, more) in [
            (&mut settings.value_fields, &self.index_fields),
            (&mut settings.range_fields, &self.range_fields),
        ] {
            fields.extend(more.iter().cloned());
            if fields.len() > MAX_INDEXED_FIELDS || fields.contains("") {
                return Err(Error::invalid(
                    "indexed fields",
                    format!("each needs a name, and there are at most {MAX_INDEXED_FIELDS} of a kind"),
                ));
            }
        }
        if let Some(delimiters) = &self.delimiters {
            settings.delimiters = Some(delimiters.clone()).filter(|delimiters| !delimiters.is_empty());
        }
        if let Some(patterns) = &self.variable_patterns {
            settings.variable_patterns =
                patterns.iter().filter(|pattern| !pattern.is_empty()).cloned().collect();
        }
        Ok(settings)
    }
}
