//! The settings of a live writer.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::files;
use crate::time::ClockSpec;
use crate::{Error, Result, Store};

/// How live lines are read, sealed and kept. Start from the default and set what differs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LiveOptions {
    /// The local folder of the write-ahead log. A store in a bucket needs one; a local store keeps
    /// its log inside, where other processes find it.
    pub log_folder: Option<PathBuf>,
    /// The zone of timestamps that give none: an IANA name or an offset. The default is UTC.
    pub time_zone: Option<String>,
    /// A `strptime` format to read timestamps with, in place of the known layouts.
    pub time_format: Option<String>,
    /// Lines are sealed into a segment when they reach this much text: 64 MiB by default,
    pub seal_bytes: u64,
    /// or when the oldest has waited this long: a minute by default.
    pub seal_age: Duration,
    /// Batches wait while this many bytes are not yet in blocks: 64 MiB by default,
    pub backlog_bytes: u64,
    /// but no longer than this: two seconds by default.
    pub patience: Duration,
    /// Lines of the whole store whose time is older than this are removed.
    pub retain_age: Option<Duration>,
    /// The oldest segments of the whole store are removed while it is larger than this.
    pub retain_bytes: Option<u64>,
}

impl Default for LiveOptions {
    fn default() -> Self {
        Self {
            log_folder: None,
            time_zone: None,
            time_format: None,
            seal_bytes: 64 << 20,
            seal_age: Duration::from_secs(60),
            backlog_bytes: 64 << 20,
            patience: Duration::from_secs(2),
            retain_age: None,
            retain_bytes: None,
        }
    }
}

impl LiveOptions {
    pub(super) fn check(&self, store: &Store) -> Result<(PathBuf, Arc<ClockSpec>)> {
        let folder = match (files::local_folder(store), &self.log_folder) {
            (Some(inside), None) => inside,
            (None, Some(given)) => given.clone(),
            (Some(_), Some(_)) => {
                return Err(Error::invalid("log folder", "a local store keeps its write-ahead log inside"));
            }
            (None, None) => {
                return Err(Error::invalid(
                    "log folder",
                    "a store in a bucket needs a local folder for its write-ahead log",
                ));
            }
        };
        Ok((folder, ClockSpec::checked(self.time_zone.as_deref(), self.time_format.as_deref())?))
    }
}
