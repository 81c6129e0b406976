//! `cat` and `extract`.

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::slice;

use clap::Args;
use coprlog_store::Error;

use crate::outcome::{Outcome, Status};
use crate::terminal;

#[derive(Args)]
pub struct Cat {
    /// The store
    store: PathBuf,
    /// Names as `ls` shows them, or globs. Files of one name are printed oldest first
    #[arg(required = true, value_name = "NAME")]
    names: Vec<OsString>,
}

impl Cat {
    pub fn run(self) -> Outcome {
        let (snapshot, mut out, mut problems) =
            (terminal::store(&self.store)?.snapshot()?, terminal::output(), Vec::new());
        for name in &self.names {
            match snapshot.restore(&terminal::names(slice::from_ref(name)), &mut out) {
                Err(unknown @ Error::NoSuchFile(_)) => problems.push(unknown),
                restored => problems.extend(restored?.problems),
            }
        }
        out.flush()?;
        Ok(Status::after(&problems))
    }
}

#[derive(Args)]
pub struct Extract {
    /// The store
    store: PathBuf,
    /// Nothing is written outside this folder, or over a file. Older files of one name get .~1~, .~2~, ...
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Only the files with these names, in these folders, or matching these globs
    #[arg(value_name = "GLOB")]
    globs: Vec<OsString>,
}

impl Extract {
    pub fn run(self) -> Outcome {
        let snapshot = terminal::store_with_progress(&self.store)?.snapshot()?;
        Ok(Status::after(&snapshot.extract(&terminal::names(&self.globs), &self.folder)?.problems))
    }
}
