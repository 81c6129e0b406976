//! `completions` and `man`.

use std::io::Write;
use std::path::PathBuf;

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::Cli;
use crate::outcome::{Failure, Outcome, Status};
use crate::terminal;

fn print(bytes: &[u8]) -> Outcome {
    let mut out = terminal::output();
    out.write_all(bytes).and_then(|()| out.flush())?;
    Ok(Status::Success)
}

#[derive(Args)]
#[command(
    after_help = "Example:\n  coprlog completions bash > ~/.local/share/bash-completion/completions/coprlog"
)]
pub struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub fn run(self) -> Outcome {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "coprlog", &mut script);
        print(&script)
    }
}

#[derive(Args)]
#[command(after_help = "Examples:\n  coprlog man | man -l -\n  coprlog man ~/.local/share/man/man1")]
pub struct Man {
    /// Write coprlog.1, coprlog-grep.1 and the rest into this folder
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
}

impl Man {
    pub fn run(self) -> Outcome {
        let Some(folder) = self.folder else {
            let mut page = Vec::new();
            clap_mangen::Man::new(Cli::command()).render(&mut page)?;
            return print(&page);
        };
        let written =
            std::fs::create_dir_all(&folder).and_then(|()| clap_mangen::generate_to(Cli::command(), &folder));
        written
            .map(|()| Status::Success)
            .map_err(|why| Failure::Other(format!("cannot write to {}: {why}", folder.display())))
    }
}
