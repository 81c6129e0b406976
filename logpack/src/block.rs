//! The outer layout: a block is a header and parts, each of which stands alone.

use crate::Error;
use crate::error::ensure;
use crate::frame::{self, Frame, Magic};
use crate::wire::{Reader, put_counted, put_varint};

/// The most text that one block holds: 2 GiB less one byte.
pub const MAX_TEXT_BYTES: usize = (1 << 31) - 1;

/// The most text in one part. It bounds the working memory of both directions.
pub const PART_BYTES: usize = 2 << 20;

const MAGIC: Magic = *b"LP";

/// Where a block's templates and the order of its lines are. The number is that of its layout.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Home {
    InBlock = 1,
    InPage = 2,
}

/// How a part stores its text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// One section.
    Plain,
    /// Templates and columns.
    Lines,
    /// The same, where the last line has no newline.
    OpenLines,
}

#[derive(Clone, Copy)]
pub struct Part<'a> {
    pub form: Form,
    pub home: Home,
    pub text_len: usize,
    pub body: &'a [u8],
}

impl<'a> Part<'a> {
    pub fn write(self, out: &mut Vec<u8>) {
        put_varint(out, (self.text_len as u64) << 2 | self.form as u64);
        put_counted(out, self.body);
    }

    fn read(reader: &mut Reader<'a>, home: Home) -> Result<Self, Error> {
        let head = reader.count(PART_BYTES << 2 | 3)?;
        let form = [Form::Plain, Form::Lines, Form::OpenLines].get(head & 3);
        let form = *form.ok_or(Error::Damaged("part form"))?;
        ensure(head >> 2 > 0, "part length")?;
        Ok(Self { form, home, text_len: head >> 2, body: reader.counted()? })
    }
}

fn check_len(bytes: u64, limit: usize) -> Result<(), Error> {
    let limit = limit as u64;
    if bytes <= limit { Ok(()) } else { Err(Error::TooLarge { bytes, limit }) }
}

pub fn write_header(text_len: usize, home: Home, has_checksum: bool, out: &mut Vec<u8>) -> Result<(), Error> {
    check_len(text_len as u64, MAX_TEXT_BYTES)?;
    frame::write_start(MAGIC, home as u8, has_checksum, out);
    put_varint(out, text_len as u64);
    Ok(())
}

/// The parts of a block whose outer layout is sound.
#[derive(Clone)]
pub struct Parts<'a> {
    reader: Reader<'a>,
    pub home: Home,
    pub has_checksum: bool,
}

impl<'a> Parts<'a> {
    /// Opens a block of at most `limit` bytes of text.
    pub fn open(block: &'a [u8], limit: usize) -> Result<Self, Error> {
        let Frame { layout, has_checksum, contents } = Frame::open(MAGIC, Home::InPage as u8, block)?;
        let home = if layout == Home::InPage as u8 { Home::InPage } else { Home::InBlock };
        let mut reader = Reader::new(contents, "header");
        let text_len = reader.varint()?;
        check_len(text_len, limit)?;
        let parts = Self { reader, home, has_checksum };
        let mut total = 0;
        while !reader.rest().is_empty() {
            total += Part::read(&mut reader, home)?.text_len as u64;
        }
        ensure(total == text_len, "text length")?;
        let is_one_of_lines = || parts.hold_whole_lines() && parts.clone().count() == 1;
        ensure(home == Home::InBlock || is_one_of_lines(), "part count")?;
        Ok(parts)
    }

    /// Whether every part is stored as lines, and no line goes on in the next part.
    pub fn hold_whole_lines(&self) -> bool {
        let mut rest = self.clone().skip_while(|part| part.form == Form::Lines);
        rest.next().is_none_or(|part| part.form == Form::OpenLines && rest.next().is_none())
    }
}

impl<'a> Iterator for Parts<'a> {
    type Item = Part<'a>;

    fn next(&mut self) -> Option<Part<'a>> {
        Part::read(&mut self.reader, self.home).ok()
    }
}

/// Cuts text into parts, at line ends wherever a line is short enough.
pub fn cut(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let len = match text.get(..PART_BYTES) {
            Some(most) if most.len() < text.len() => {
                memchr::memrchr(b'\n', most).map_or(PART_BYTES, |at| at + 1)
            }
            _ => text.len(),
        };
        text.split_off(..len).filter(|part| !part.is_empty())
    })
}
