//! Makes a folder of logs several times as large, with fresh ids in each copy.
//!
//! `generate LOG_FOLDER COPIES OUT_FOLDER` writes `OUT_FOLDER/0`, `OUT_FOLDER/1` and so on. A plain
//! copy would add no token to an index. Here, every word of 8 or more hexadecimal digits that has
//! both a letter and a digit is replaced, by the same word wherever it stands in one copy.

use std::path::Path;
use std::process::ExitCode;
use std::{env, fs, io};

use copr_benches::{Corpus, SplitMix64};

const SHORTEST_ID: usize = 8;

fn refresh_ids(text: &mut [u8], copy: u64) {
    for word in text.split_mut(|byte| !byte.is_ascii_alphanumeric()) {
        let is_mixed = word.iter().any(u8::is_ascii_digit) && word.iter().any(u8::is_ascii_alphabetic);
        if word.len() >= SHORTEST_ID && is_mixed && word.iter().all(u8::is_ascii_hexdigit) {
            let digits = if word.iter().any(u8::is_ascii_uppercase) {
                b"0123456789ABCDEF"
            } else {
                b"0123456789abcdef"
            };
            let seed = word.iter().fold(SplitMix64(copy).next_u64(), |seed, &byte| {
                SplitMix64(seed ^ u64::from(byte)).next_u64()
            });
            let mut random = SplitMix64(seed);
            word.fill_with(|| digits[(random.next_u64() % 16) as usize]);
        }
    }
}

fn generate(logs: &Path, copies: u64, out: &Path) -> io::Result<()> {
    for path in Corpus::files_under(logs)? {
        let (original, name) = (fs::read(&path)?, path.strip_prefix(logs).map_err(io::Error::other)?);
        for copy in 0..copies {
            let (mut text, target) = (original.clone(), out.join(copy.to_string()).join(name));
            refresh_ids(&mut text, copy);
            target.parent().map_or(Ok(()), fs::create_dir_all)?;
            fs::write(target, text)?;
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    let outcome = match &env::args().skip(1).collect::<Vec<_>>()[..] {
        [logs, copies, out] => copies
            .parse()
            .map_err(io::Error::other)
            .and_then(|copies| generate(logs.as_ref(), copies, out.as_ref())),
        _ => Err(io::Error::other("usage: generate LOG_FOLDER COPIES OUT_FOLDER")),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("generate: {error}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}
