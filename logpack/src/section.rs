//! A run of bytes stored as one zstd frame, or as it is where that is no longer.

use std::io::Cursor;

use zstd::zstd_safe::zstd_sys::ZSTD_EndDirective as Directive;
use zstd::zstd_safe::{self, CCtx, CParameter, DCtx, ErrorCode, InBuffer, OutBuffer, ResetDirective};

use crate::Error;
use crate::error::ensure;
use crate::wire::{Reader, put_counted, put_varint};

/// A frame costs more than it could save on fewer bytes.
const SHORTEST_COMPRESSED: usize = 24;

/// Appends a section that expands to `len` bytes.
pub fn write_stored(len: usize, stored: &[u8], out: &mut Vec<u8>) {
    put_varint(out, len as u64);
    put_counted(out, stored);
}

#[derive(Default)]
pub struct SectionWriter {
    context: CCtx<'static>,
    frame: Vec<u8>,
    /// 0 leaves it to the level.
    shortest_match: u32,
}

impl SectionWriter {
    /// Appends `bytes` as a section that searches will expand. Fewer, longer matches make that a fifth faster.
    pub fn write_for_speed(&mut self, bytes: &[u8], level: i32, out: &mut Vec<u8>) -> Result<(), Error> {
        self.shortest_match = 7;
        let written = self.write(bytes, &[], level, out);
        self.shortest_match = 0;
        written
    }

    /// Appends `bytes` as a section. zstd starts new entropy tables at each of the rising `breaks`,
    /// and still finds repeats across them.
    pub fn write(
        &mut self,
        bytes: &[u8],
        breaks: &[usize],
        level: i32,
        out: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let mut stored = bytes;
        if bytes.len() >= SHORTEST_COMPRESSED {
            self.compress(bytes, breaks, level)
                .map_err(|code| Error::Compression(zstd_safe::get_error_name(code)))?;
            if self.frame.len() < bytes.len() {
                stored = &self.frame;
            }
        }
        write_stored(bytes.len(), stored, out);
        Ok(())
    }

    fn compress(&mut self, bytes: &[u8], breaks: &[usize], level: i32) -> Result<(), ErrorCode> {
        self.frame.clear();
        self.frame.reserve(zstd_safe::compress_bound(bytes.len()) + 8 * breaks.len());
        self.context.reset(ResetDirective::SessionOnly)?;
        self.context.set_parameter(CParameter::CompressionLevel(level))?;
        self.context.set_parameter(CParameter::MinMatch(self.shortest_match))?;
        self.context.set_parameter(CParameter::ContentSizeFlag(false))?;
        if breaks.is_empty() {
            return self.context.compress2(&mut self.frame, bytes).map(drop);
        }
        self.context.set_pledged_src_size(Some(bytes.len() as u64))?;
        let flushes = breaks.iter().filter(|&&at| at < bytes.len()).map(|&at| (at, Directive::ZSTD_e_flush));
        let mut start = 0;
        for (end, directive) in flushes.chain([(bytes.len(), Directive::ZSTD_e_end)]) {
            let mut input = InBuffer::around(&bytes[start..end]);
            loop {
                let written = self.frame.len();
                let mut output = OutBuffer::around_pos(&mut self.frame, written);
                match self.context.compress_stream2(&mut output, &mut input, directive)? {
                    0 => break,
                    pending => self.frame.reserve(pending),
                }
            }
            start = end;
        }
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
    pub fn replace(&mut self, section: Section<'_>, out: &mut Vec<u8>) -> Result<(), Error> {
        out.clear();
        self.append(section, out)
    }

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
