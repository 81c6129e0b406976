//! A folder of logs, in memory.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// Every file under a folder, joined in name order.
pub struct Corpus {
    text: Vec<u8>,
}

impl Corpus {
    /// The size at which [`Corpus::blocks`] cuts.
    pub const BLOCK_BYTES: usize = 512 << 10;

    /// Reads the files under `folder`.
    pub fn load(folder: &Path) -> io::Result<Self> {
        let mut text = Vec::new();
        for path in Self::files_under(folder)? {
            text.extend(fs::read(path)?);
            if text.last().is_some_and(|&byte| byte != b'\n') {
                text.push(b'\n');
            }
        }
        Ok(Self { text })
    }

    /// The folder named by `COPR_LOGS`, else the repository's samples. For criterion benchmarks.
    pub fn from_env() -> Self {
        let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../samples");
        let folder = env::var_os("COPR_LOGS").map_or(samples, PathBuf::from);
        Self::load(&folder).unwrap_or_else(|error| panic!("{}: {error}", folder.display()))
    }

    /// The files under `path`, or `path` itself, in name order.
    pub fn files_under(path: &Path) -> io::Result<Vec<PathBuf>> {
        if !path.is_dir() {
            return Ok(vec![path.to_owned()]);
        }
        let mut files = Vec::new();
        for entry in fs::read_dir(path)? {
            files.extend(Self::files_under(&entry?.path())?);
        }
        files.sort();
        Ok(files)
    }

    /// All the bytes.
    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// The text in blocks of whole lines.
    pub fn blocks(&self) -> Vec<&[u8]> {
        let (mut rest, mut blocks) = (self.text(), Vec::new());
        while !rest.is_empty() {
            let from = Self::BLOCK_BYTES.min(rest.len()) - 1;
            let line_end = rest[from..].iter().position(|&byte| byte == b'\n');
            let (block, after) = rest.split_at(line_end.map_or(rest.len(), |end| from + end + 1));
            blocks.push(block);
            rest = after;
        }
        blocks
    }
}
