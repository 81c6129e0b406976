//! `sql`, which hands over to `coprlog-sql`: DataFusion would slow the build and the start of `grep`.

use std::env;
use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::process::Command;

use clap::Args;

use crate::outcome::{Failure, Outcome};

const PROGRAM: &str = "coprlog-sql";

#[derive(Args)]
pub struct Sql {
    /// STORE QUERY [--format table|csv|json]; `coprlog sql --help` has the rest
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

impl Sql {
    pub fn run(self) -> Outcome {
        let file_name = format!("{PROGRAM}{}", env::consts::EXE_SUFFIX);
        let beside =
            env::current_exe().map(|own| own.with_file_name(&file_name)).ok().filter(|path| path.is_file());
        let error = become_program(Command::new(beside.unwrap_or(file_name.into())).args(self.arguments));
        Err(Failure::Other(match error.kind() {
            ErrorKind::NotFound => format!(
                "SQL needs {PROGRAM}, beside coprlog or on the PATH; in a checkout, install it with `cargo install --locked --path coprlog/sql`"
            ),
            _ => format!("cannot run {PROGRAM}: {error}"),
        }))
    }
}

/// Returns only if the program cannot be started.
fn become_program(command: &mut Command) -> io::Error {
    #[cfg(unix)]
    return std::os::unix::process::CommandExt::exec(command);
    #[cfg(not(unix))]
    return command
        .status()
        .map_or_else(|error| error, |status| std::process::exit(status.code().unwrap_or(2)));
}
