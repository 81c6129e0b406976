//! Writing blocks.

mod choose;
mod coder;
mod columns;
mod cost;
mod effort;
mod lines;
mod pool;
mod sources;

use std::fmt;

use crate::block::{self, Form, Home, PART_BYTES, Part};
use crate::frame;
use crate::page::{Draft, Key};
use crate::parse::{Parsed, Parser};
use crate::section::SectionWriter;
use crate::{Error, Level, Options};
use effort::Effort;
use lines::LinesWriter;
pub use pool::Pool;

/// Turns text into blocks. Keep one for each thread: it reuses its buffers.
pub struct Encoder {
    level: Level,
    checksum: bool,
    parser: Parser,
    parsed: Parsed,
    lines: LinesWriter,
    sections: SectionWriter,
    split: Vec<u8>,
    plain: Vec<u8>,
}

impl Encoder {
    /// An encoder with these settings. Fails if a variable pattern is not valid.
    pub fn new(options: &Options) -> Result<Self, Error> {
        Ok(Self {
            level: options.level,
            checksum: options.checksum,
            parser: Parser::new(options)?,
            parsed: Parsed::default(),
            lines: LinesWriter::default(),
            sections: SectionWriter::default(),
            split: Vec::new(),
            plain: Vec::new(),
        })
    }

    /// Appends one block that holds `text`, which may be any bytes. The block depends only on
    /// `text`, the options and the version of zstd. After an error `out` is as it was.
    pub fn encode(&mut self, text: &[u8], out: &mut Vec<u8>) -> Result<(), Error> {
        let start = out.len();
        block::write_header(text.len(), Home::InBlock, self.checksum, out)?;
        let write_part = |text| self.part(text, Home::InBlock).map(|part| part.write(out));
        block::cut(text).try_for_each(write_part).inspect_err(|_| out.truncate(start))?;
        if self.checksum {
            frame::write_checksum(start, out);
        }
        Ok(())
    }

    /// Like [`encode`](Self::encode), but appends the block's templates to `page`, not compressed, so that
    /// a [`Pool`] can share them with other blocks.
    ///
    /// It appends no page for text that is over 2 MiB or better stored plain. That block stands alone.
    ///
    /// # Errors
    /// If the text is too large, or zstd fails. `block` and `page` are then as they were.
    pub fn encode_apart(
        &mut self,
        text: &[u8],
        block: &mut Vec<u8>,
        page: &mut Vec<u8>,
    ) -> Result<(), Error> {
        if !(1..=PART_BYTES).contains(&text.len()) {
            return self.encode(text, block);
        }
        let (start, checksum) = (block.len(), self.checksum);
        let part = self.part(text, Home::InPage)?;
        let home = part.home;
        block::write_header(text.len(), home, checksum, block)?;
        part.write(block);
        if checksum {
            frame::write_checksum(start, block);
        }
        if home == Home::InPage {
            let key = *self.split.first_chunk().expect("the body starts with the key");
            Draft::write_alone(key, &self.parsed.templates.strings, &self.parsed.lines, checksum, page);
        }
        Ok(())
    }

    /// Appends one page that serves all the blocks of `pool`.
    ///
    /// # Errors
    /// If zstd fails. `out` is then as it was.
    pub fn encode_page(&mut self, pool: &Pool, out: &mut Vec<u8>) -> Result<(), Error> {
        let (start, level) = (out.len(), Effort::of(self.level).text_level);
        let compress = |bytes: &[u8], out: &mut Vec<u8>| self.sections.write_for_speed(bytes, level, out);
        pool.draft
            .write(&pool.templates.strings, self.checksum, compress, out)
            .inspect_err(|_| out.truncate(start))
    }

    /// The smaller of the split and the plain part. A plain one is at home in its block.
    fn part(&mut self, text: &[u8], home: Home) -> Result<Part<'_>, Error> {
        let effort = Effort::of(self.level);
        let is_closed = text.ends_with(b"\n");
        self.split.clear();
        // A full part without a newline is a piece of a huge line, which has no template to share.
        if is_closed || text.len() < PART_BYTES {
            self.split(text, effort, home)?;
        }
        if self.split.is_empty() || effort.always_try_plain || self.plain_may_win(text, home) {
            let split_len = self.split.len() + self.share_of_page(home)?;
            self.plain.clear();
            self.sections.write(text, &[], effort.plain_level, &mut self.plain)?;
            if self.split.is_empty() || self.plain.len() < split_len {
                return Ok(Part {
                    form: Form::Plain,
                    home: Home::InBlock,
                    text_len: text.len(),
                    body: &self.plain,
                });
            }
        }
        let form = if is_closed { Form::Lines } else { Form::OpenLines };
        Ok(Part { form, home, text_len: text.len(), body: &self.split })
    }

    /// Fills `split`, unless the format cannot hold the text's columns.
    fn split(&mut self, text: &[u8], effort: Effort, home: Home) -> Result<(), Error> {
        self.parser.parse(text, &mut self.parsed);
        if !self.lines.lay_out(&self.parsed, text.len()) {
            return Ok(());
        }
        let key_len = if home == Home::InPage { size_of::<Key>() } else { 0 };
        self.split.resize(key_len, 0);
        self.lines.write(effort, home, &mut self.parsed, &mut self.sections, &mut self.split)?;
        if home == Home::InPage {
            let mut key = crc32fast::Hasher::new();
            key.update(&self.split);
            key.update(&self.parsed.templates.strings.bytes);
            key.update(&self.parsed.lines.iter().map(|&template| template as u8).collect::<Vec<_>>());
            self.split[..key_len].copy_from_slice(&key.finalize().to_le_bytes());
        }
        Ok(())
    }

    /// Whether the text is short, gained little from splitting, or seems to hold copies of itself.
    fn plain_may_win(&self, text: &[u8], home: Home) -> bool {
        let in_page = if home == Home::InPage { self.parsed.templates.strings.bytes.len() / 6 } else { 0 };
        text.len() < 16 << 10
            || self.split.len() + in_page > text.len() / 6
            || has_long_repeats(&self.parsed.values)
    }

    /// About what the templates add to a page. Other blocks are likely to have some of them.
    fn share_of_page(&mut self, home: Home) -> Result<usize, Error> {
        self.plain.clear();
        if home == Home::InPage && !self.split.is_empty() {
            self.sections.write(&self.parsed.templates.strings.bytes, &[], 1, &mut self.plain)?;
        }
        Ok(self.plain.len() * 3 / 4)
    }
}

/// Whether long runs of values, taken at a few late places, mostly occur earlier as well.
fn has_long_repeats(values: &[i64]) -> bool {
    const RUN: usize = 256;
    let repeats = |eighths: &usize| {
        let start = values.len() / 8 * eighths;
        let Some(run) = values.get(start..start + RUN) else { return false };
        // The largest value is likely to be rare, which keeps full comparisons few.
        let key = (0..RUN).max_by_key(|&at| run[at]).unwrap_or(0);
        values[..start].windows(RUN).any(|earlier| earlier[key] == run[key] && earlier == run)
    };
    [5, 6, 7].iter().filter(|eighths| repeats(eighths)).count() >= 2
}

impl fmt::Debug for Encoder {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Encoder").field("level", &self.level).finish_non_exhaustive()
    }
}
