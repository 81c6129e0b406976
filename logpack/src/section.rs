//! A run of bytes stored as one zstd frame, or as it is where that is no longer.

use std::io::Cursor;

use zstd::zstd_safe::{self, CCtx, CParameter, DCtx};

use crate::Error;
use crate::error::ensure;
use crate::wire::{Reader, put_counted, put_varint};

/// A frame costs more than it could save on fewer bytes.
const SHORTEST_COMPRESSED: usize = 24;

#[derive(Default)]
pub struct SectionWriter {
    context: CCtx<'static>,
    frame: Vec<u8>,
}

impl SectionWriter {
    pub fn write(&mut self, bytes: &[u8], level: i32, out: &mut Vec<u8>) -> Result<(), Error> {
        let failed = |code| Error::Compression(zstd_safe::get_error_name(code));
        let mut stored = bytes;
        if bytes.len() >= SHORTEST_COMPRESSED {
            self.frame.clear();
            self.frame.reserve(zstd_safe::compress_bound(bytes.len()));
            self.context.set_parameter(CParameter::CompressionLevel(level)).map_err(failed)?;
            self.context.set_parameter(CParameter::ContentSizeFlag(false)).map_err(failed)?;
            self.context.compress2(&mut self.frame, bytes).map_err(failed)?;
            if self.frame.len() < bytes.len() {
                stored = &self.frame;
            }
        }
        put_varint(out, bytes.len() as u64);
        put_counted(out, stored);
        Ok(())
    }
}

/// A section that has been found but not expanded.
#[derive(Clone, Copy)]
pub struct Section<'a> {
    pub len: usize,
    stored: &'a [u8],
}

impl<'a> Section<'a> {
    /// Reads a section that expands to at most `limit` bytes.
    pub fn read(reader: &mut Reader<'a>, limit: usize) -> Result<Self, Error> {
        Ok(Self { len: reader.count(limit)?, stored: reader.counted()? })
    }
}

/// Makes its zstd context on first use, so that a decoder is cheap to make.
#[derive(Default)]
pub struct SectionReader {
    context: Option<DCtx<'static>>,
}

impl SectionReader {
    pub fn append(&mut self, section: Section<'_>, out: &mut Vec<u8>) -> Result<(), Error> {
        if section.stored.len() == section.len {
            out.extend_from_slice(section.stored);
            return Ok(());
        }
        out.reserve(section.len);
        let start = out.len();
        let mut end = Cursor::new(out);
        end.set_position(start as u64);
        let written = self.context.get_or_insert_default().decompress(&mut end, section.stored);
        ensure(written == Ok(section.len), "zstd frame")
    }
}
