//! Prints every crate's figures beside its peers' as Markdown: `report LOG_FOLDER [CRATE...]`.

use std::env;
use std::path::Path;
use std::process::ExitCode;

use copr_benches::{Corpus, Row, suites};

fn main() -> ExitCode {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let Some((folder, chosen)) = arguments.split_first() else {
        eprintln!("usage: report LOG_FOLDER [CRATE...]");
        return ExitCode::from(2);
    };
    if let Some(unknown) = chosen.iter().find(|name| suites::ALL.iter().all(|suite| suite.0 != *name)) {
        eprintln!("no benchmarks for `{unknown}` in this build");
        return ExitCode::from(2);
    }
    let corpus = match Corpus::load(Path::new(folder)) {
        Ok(corpus) => corpus,
        Err(error) => {
            eprintln!("{folder}: {error}");
            return ExitCode::from(2);
        }
    };
    for (name, suite) in suites::ALL {
        if chosen.is_empty() || chosen.iter().any(|wanted| wanted == name) {
            println!("### `{name}`\n\n{}", Row::HEADING);
            suite(&corpus).iter().for_each(|row| println!("{row}"));
            println!();
        }
    }
    ExitCode::SUCCESS
}
