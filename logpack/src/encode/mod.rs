//! Writing blocks.

use std::fmt;

use crate::block::{self, Form, PART_BYTES, Part};
use crate::parse::Parser;
use crate::section::SectionWriter;
use crate::{Error, Level, Options};

/// Turns text into blocks. Keep one for each thread: it reuses its buffers.
pub struct Encoder {
    level: Level,
    sections: SectionWriter,
    body: Vec<u8>,
}

impl Encoder {
    /// An encoder with these settings. Fails if a variable pattern is not valid.
    pub fn new(options: &Options) -> Result<Self, Error> {
        Parser::new(options)?;
        Ok(Self { level: options.level, sections: SectionWriter::default(), body: Vec::new() })
    }

    /// Appends one block that holds `text`, which may be any bytes. The block depends only on
    /// `text` and the options. After an error `out` is as it was.
    pub fn encode(&mut self, text: &[u8], out: &mut Vec<u8>) -> Result<(), Error> {
        block::write_header(text.len(), out)?;
        for text in text.chunks(PART_BYTES) {
            self.body.clear();
            self.sections.write(text, [1, 3, 15][self.level as usize], &mut self.body)?;
            Part { form: Form::Plain, text_len: text.len(), body: &self.body }.write(out);
        }
        Ok(())
    }
}

impl fmt::Debug for Encoder {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Encoder").field("level", &self.level).finish_non_exhaustive()
    }
}
