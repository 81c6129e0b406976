//! A page: the templates of some blocks, and for each of those members the template of each line.
//!
//! [`Draft`] writes one, and [`Page`] reads it. A block names its member by a key.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::Error;
use crate::error::ensure;
use crate::frame::{self, Frame, Magic};
use crate::intern::Strings;
use crate::section::{self, Section, SectionReader};
use crate::wire::{Reader, put_varint};

/// The most that a page expands to: 16 MiB. The page of one block is always smaller.
pub const MAX_PAGE_BYTES: usize = 16 << 20;

/// The most blocks that share a page.
pub const MAX_PAGE_BLOCKS: usize = 4096;

const MAGIC: Magic = *b"LT";

/// A line's code names the first template that no line has had, the one after the last line's, or
/// from here up any by its number. Logs that repeat a run of lines repeat a run of `FOLLOWING`.
const NEW: u32 = 0;
const FOLLOWING: u32 = 1;
const NUMBERED: u32 = 2;

pub type Key = [u8; 4];

#[derive(Clone)]
pub struct Member {
    pub key: Key,
    /// The templates that it is the first to use.
    new_templates: Range<u32>,
    codes: Range<usize>,
}

/// The members of a page that is being written. Templates must be numbered in the order of their first use.
#[derive(Clone, Default)]
pub struct Draft {
    pub members: Vec<Member>,
    pub codes: Vec<u8>,
}

impl Draft {
    /// The page of one block, not compressed.
    pub fn write_alone(key: Key, templates: &Strings, lines: &[u32], has_checksum: bool, out: &mut Vec<u8>) {
        let mut draft = Self::default();
        draft.push(key, lines);
        let as_it_is = |bytes: &[u8], out: &mut Vec<u8>| {
            section::write_stored(bytes.len(), bytes, out);
            Ok(())
        };
        draft.write(templates, has_checksum, as_it_is, out).expect("copying cannot fail");
    }

    pub fn push(&mut self, key: Key, lines: &[u32]) {
        let known_before = self.members.last().map_or(0, |last| last.new_templates.end);
        let (start, mut known, mut following) = (self.codes.len(), known_before, 0);
        for &template in lines {
            let code = match template {
                _ if template == known => NEW,
                _ if template == following => FOLLOWING,
                _ => NUMBERED + template,
            };
            put_varint(&mut self.codes, code.into());
            (known, following) = (known + u32::from(code == NEW), template + 1);
        }
        self.members.push(Member { key, new_templates: known_before..known, codes: start..self.codes.len() });
    }

    pub fn write(
        &self,
        templates: &Strings,
        has_checksum: bool,
        mut write_section: impl FnMut(&[u8], &mut Vec<u8>) -> Result<(), Error>,
        out: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let start = out.len();
        frame::write_start(MAGIC, 1, has_checksum, out);
        put_varint(out, self.members.len() as u64);
        for member in &self.members {
            out.extend(member.key);
            put_varint(out, member.new_templates.len() as u64);
            put_varint(out, member.codes.len() as u64);
        }
        write_section(&templates.bytes, out)?;
        write_section(&self.codes, out)?;
        if has_checksum {
            frame::write_checksum(start, out);
        }
        Ok(())
    }
}

/// An expanded page. It has no members until one has been loaded whole.
#[derive(Default)]
pub struct Page {
    pub templates: Strings,
    pub members: Vec<Member>,
    codes: Vec<u8>,
    /// Counts the loads, so that what was learned of one page is not applied to the next.
    pub serial: u64,
}

impl Page {
    pub fn load(&mut self, bytes: &[u8], sections: &mut SectionReader) -> Result<(), Error> {
        self.serial += 1;
        self.members.clear();
        self.expand(bytes, sections).inspect_err(|_| self.members.clear())
    }

    fn expand(&mut self, bytes: &[u8], sections: &mut SectionReader) -> Result<(), Error> {
        let mut reader = Reader::new(Frame::open(MAGIC, 1, bytes)?.contents, "page");
        let (mut templates, mut codes) = (0, 0);
        for _ in 0..reader.count(MAX_PAGE_BLOCKS)? {
            let key = reader.array()?;
            let new_templates =
                templates..templates + reader.count(MAX_PAGE_BYTES - templates as usize)? as u32;
            let own = codes..codes + reader.count(MAX_PAGE_BYTES - codes)?;
            (templates, codes) = (new_templates.end, own.end);
            self.members.push(Member { key, new_templates, codes: own });
        }
        sections.replace(Section::read(&mut reader, MAX_PAGE_BYTES - codes)?, &mut self.templates.bytes)?;
        sections.replace(Section::read(&mut reader, codes)?, &mut self.codes)?;
        ensure(reader.rest().is_empty() && self.codes.len() == codes, "page")?;
        ensure(self.templates.index() && self.templates.len() == templates as usize, "templates")
    }

    /// The bytes that it has expanded to.
    pub fn len(&self) -> usize {
        self.templates.bytes.len() + self.codes.len()
    }

    pub fn member(&self, key: Key) -> Result<&Member, Error> {
        self.members.iter().find(|member| member.key == key).ok_or(Error::PageNotLoaded)
    }

    /// Sets `lines` to the number of each line's template in the page.
    pub fn lines_of(&self, member: &Member, lines: &mut Vec<u32>) -> Result<(), Error> {
        let codes = &self.codes[member.codes.clone()];
        let (mut known, mut following, mut is_sound) = (member.new_templates.start, 0u32, true);
        lines.resize(codes.len(), 0);
        let (mut at, mut count) = (0, 0);
        while at < codes.len() {
            // Codes of one byte and of two come at random, so that is no branch.
            let (first, second) =
                (u32::from(codes[at]), codes.get(at + 1).map_or(0, |&byte| u32::from(byte)));
            let (mut code, mut len) =
                (first & 0x7f | ((first >> 7) * (second << 7)), 1 + (first >> 7) as usize);
            if first & second >= 0x80 {
                let mut long = Reader::new(&codes[at..], "lines");
                (code, len) = (long.count(MAX_PAGE_BYTES)? as u32, codes.len() - at - long.rest().len());
            }
            let guess = select_unpredictable(code == NEW, known, following);
            let template = select_unpredictable(code < NUMBERED, guess, code.wrapping_sub(NUMBERED));
            known += u32::from(code == NEW);
            is_sound &= template < known;
            (lines[count], following) = (template, template + 1);
            (at, count) = (at + len, count + 1);
        }
        lines.truncate(count);
        ensure(is_sound && known == member.new_templates.end && at == codes.len(), "lines")
    }
}
