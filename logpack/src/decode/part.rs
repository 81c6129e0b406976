//! Opening a part that is stored as templates and columns.

use std::ops::Deref;

use super::columns::Columns;
use super::spell::{ROOM, spell};
use crate::block::{Form, Home, Part};
use crate::error::ensure;
use crate::intern::Strings;
use crate::kind::Kind;
use crate::layout::Layout;
use crate::page::{Key, Page};
use crate::section::{Section, SectionReader};
use crate::wire::Reader;
use crate::{Error, dictionary};

/// Buffers for the expanded streams of a part.
#[derive(Default)]
pub struct Streams {
    pub sections: SectionReader,
    pub page: Page,
    /// The part's own templates, in the order of their first use.
    pub templates: Strings,
    pub entries: Strings,
    /// The template of each line.
    pub lines: Vec<u32>,
    pub layout: Layout,
    pub columns: Columns,
    packed: Vec<u8>,
    /// For each template of the page, its number in `templates`.
    own_numbers: Vec<u32>,
}

const UNUSED: u32 = u32::MAX;

/// A part whose dictionary has been read, and its templates unless they are in the page.
pub struct AjarPart<'a> {
    key: Option<Key>,
    has_read_lines: bool,
    part: OpenPart<'a>,
}

/// A part whose templates, slots and dictionary have been read. The rest waits until it is needed.
pub struct OpenPart<'a> {
    /// The length of the text, with a newline after the last line even if it has none.
    pub closed_len: usize,
    pub lacks_newline: bool,
    pub line_count: usize,
    /// The sections of tokens and extra bits, until they are read.
    unread: Option<[Section<'a>; 2]>,
    home: Home,
    is_placed: bool,
    streams: &'a mut Streams,
}

impl Deref for OpenPart<'_> {
    type Target = Streams;

    #[inline(always)]
    fn deref(&self) -> &Streams {
        self.streams
    }
}

impl<'a> AjarPart<'a> {
    pub fn open(part: Part<'a>, streams: &'a mut Streams) -> Result<Self, Error> {
        let Streams { sections, page, templates, entries, packed, .. } = streams;
        let (home, lacks_newline) = (part.home, part.form == Form::OpenLines);
        // Every limit follows from each line, variable and entry standing for at least one byte.
        let len = part.text_len + usize::from(lacks_newline);
        let mut body = Reader::new(part.body, "part header");
        let key = (home == Home::InPage).then(|| body.array()).transpose()?;
        key.map(|key| page.member(key)).transpose()?;
        let line_count = body.count(len)?;
        let templates_len = if home == Home::InBlock { body.count(2 * len)? } else { 0 };
        let entry_count = body.count(len)?;
        sections.replace(Section::read(&mut body, 4 * len)?, &mut templates.bytes)?;
        sections.replace(Section::read(&mut body, 2 * len)?, packed)?;
        let unread = Some([Section::read(&mut body, 8 * len)?, Section::read(&mut body, 17 * len)?]);
        ensure(body.rest().is_empty() && templates_len <= templates.bytes.len(), "part header")?;

        let (shapes, digits) = packed.split_at_checked(entry_count).ok_or(Error::Damaged("dictionary"))?;
        dictionary::unpack(shapes, &templates.bytes[templates_len..], digits, 2 * len, entries)?;
        templates.bytes.truncate(templates_len);
        let part =
            OpenPart { closed_len: len, lacks_newline, line_count, unread, home, is_placed: false, streams };
        Ok(Self { key, has_read_lines: false, part })
    }

    /// The key of its member of the page, unless it stands alone.
    pub fn key(&self) -> Option<Key> {
        self.key
    }

    pub fn page(&self) -> &Page {
        &self.part.page
    }

    pub fn entries(&self) -> &Strings {
        &self.part.entries
    }

    /// The number in the page of each line's template. There are none if the part has no key.
    pub fn read_page_lines(&mut self) -> Result<&[u32], Error> {
        let Streams { page, lines, .. } = &mut *self.part.streams;
        let Some(key) = self.key else { return Ok(&[]) };
        if !std::mem::replace(&mut self.has_read_lines, true) {
            page.lines_of(page.member(key)?, lines)?;
        }
        ensure(lines.len() == self.part.line_count, "lines")?;
        Ok(lines)
    }

    pub fn into_open(mut self) -> Result<OpenPart<'a>, Error> {
        self.read_page_lines()?;
        let OpenPart { streams, home, closed_len, line_count, .. } = &mut self.part;
        match home {
            Home::InBlock => ensure(streams.templates.index(), "templates")?,
            Home::InPage => streams.copy_own_templates(2 * *closed_len)?,
        }
        ensure((1..=*line_count).contains(&streams.templates.len()), "templates")?;
        streams.layout.find_slots(&streams.templates)?;
        Ok(self.part)
    }
}

impl<'a> OpenPart<'a> {
    pub fn open(part: Part<'a>, streams: &'a mut Streams) -> Result<Self, Error> {
        AjarPart::open(part, streams)?.into_open()
    }

    /// Reads the lines, the columns' plans and the constants, unless that is done.
    pub fn open_columns(&mut self) -> Result<(), Error> {
        let Some([tokens, extras]) = self.unread.take() else { return Ok(()) };
        let Streams { sections, templates, lines, layout, columns, .. } = self.streams;
        sections.replace(tokens, &mut columns.tokens)?;
        sections.replace(extras, &mut columns.extras)?;
        let mut tokens = Reader::new(&columns.tokens, "lines");
        if self.home == Home::InBlock {
            let mut known = 0;
            lines.resize(self.line_count, 0);
            for line in lines.iter_mut() {
                let code = tokens.count(known)?;
                *line = if code == 0 { known } else { code - 1 } as u32;
                known += usize::from(code == 0);
            }
            ensure(known == templates.len(), "lines")?;
        }
        layout.find_columns(templates, lines, self.closed_len)?;
        columns.open(layout, columns.tokens.len() - tokens.rest().len())
    }

    /// Makes the starts of the lines ready, after `open_columns`. The first call settles how many
    /// lines, from the first, can be read.
    #[inline]
    pub fn place(&mut self, line_count: usize) {
        if !std::mem::replace(&mut self.is_placed, true) {
            self.streams.columns.place(&mut self.streams.layout, &self.streams.lines[..line_count]);
        }
    }

    /// In place of `place`: makes all lines ready, but only for the `wanted` columns. Those that they
    /// are guessed from become wanted too.
    pub fn place_only(&mut self, wanted: &mut [bool]) {
        self.is_placed = true;
        self.streams.columns.place_only(&mut self.streams.layout, &self.streams.lines, wanted);
    }

    /// Makes the values of a column ready, after `open_columns`.
    #[inline]
    pub fn read_column(&mut self, column: usize) -> Result<(), Error> {
        self.place(self.line_count);
        self.streams.columns.read(&self.streams.layout, column)
    }
}

impl Streams {
    /// Copies the templates of `lines` out of the page, up to `limit` bytes, and renumbers the lines.
    fn copy_own_templates(&mut self, limit: usize) -> Result<(), Error> {
        self.templates.clear();
        self.own_numbers.clear();
        self.own_numbers.resize(self.page.templates.len(), UNUSED);
        for line in &mut self.lines {
            let number = &mut self.own_numbers[*line as usize];
            if *number == UNUSED {
                *number = self.templates.len() as u32;
                self.templates.push(self.page.templates.get(*line as usize));
            }
            *line = *number;
        }
        ensure(self.templates.bytes.len() <= limit, "templates")
    }

    /// The text of a template between slot `index` and the one before. `index` may be one past its last.
    #[inline(always)]
    pub fn literal_before(&self, template: usize, index: usize) -> &[u8] {
        let (own, slots, starts) =
            (self.layout.slot_range(template), &self.layout.slots, &self.templates.starts);
        let start = if index == own.start { starts[template] } else { slots[index - 1].mark + 2 };
        let end = if index == own.end { starts[template + 1] - 1 } else { slots[index].mark };
        &self.templates.bytes[start as usize..end as usize]
    }

    /// The index in `entries` of a text variable's value.
    #[inline(always)]
    pub fn entry_index(&self, value: i64) -> Result<usize, Error> {
        ensure(value > 0 && value <= self.entries.len() as i64, "dictionary index")?;
        Ok(value as usize - 1)
    }

    /// The text of a variable, which may be put in `room`.
    #[inline]
    pub fn text_of<'a>(
        &'a self,
        kind: Kind,
        value: i64,
        room: &'a mut [u8; ROOM],
    ) -> Result<&'a [u8], Error> {
        if kind == Kind::Text {
            return Ok(self.entries.get(self.entry_index(value)?));
        }
        let len = spell(room, kind, value);
        Ok(&room[..len])
    }
}
