//! Opening a part that is stored as templates and columns.

use super::columns::Columns;
use super::spell::{ROOM, spell};
use crate::block::{Form, Part};
use crate::error::ensure;
use crate::intern::Strings;
use crate::kind::Kind;
use crate::layout::Layout;
use crate::section::{Section, SectionReader};
use crate::wire::Reader;
use crate::{Error, dictionary};

/// The expanded streams of one part.
#[derive(Default)]
pub struct OpenPart {
    /// The length of the text, with a newline after the last line even if it has none.
    pub closed_len: usize,
    pub lacks_newline: bool,
    pub templates: Strings,
    pub entries: Strings,
    /// The template of each line.
    pub lines: Vec<u32>,
    pub layout: Layout,
    pub columns: Columns,
    is_placed: bool,
    digits: Vec<u8>,
}

impl OpenPart {
    pub fn open(&mut self, part: Part<'_>, sections: &mut SectionReader) -> Result<(), Error> {
        self.lacks_newline = part.form == Form::OpenLines;
        self.closed_len = part.text_len + usize::from(self.lacks_newline);
        self.is_placed = false;
        // Every limit follows from each line, variable and entry standing for at least one byte.
        let len = self.closed_len;
        let mut body = Reader::new(part.body, "part header");
        let (line_count, templates_len, entry_count) =
            (body.count(len)?, body.count(2 * len)?, body.count(len)?);
        sections.replace(Section::read(&mut body, 4 * len)?, &mut self.templates.bytes)?;
        sections.replace(Section::read(&mut body, len)?, &mut self.digits)?;
        sections.replace(Section::read(&mut body, 8 * len)?, &mut self.columns.tokens)?;
        sections.replace(Section::read(&mut body, 17 * len)?, &mut self.columns.extras)?;
        ensure(body.rest().is_empty() && templates_len <= self.templates.bytes.len(), "part header")?;

        let mut tokens = Reader::new(&self.columns.tokens, "lines");
        let mut known = 0;
        self.lines.clear();
        for _ in 0..line_count {
            let code = tokens.count(known)?;
            self.lines.push(if code == 0 { known } else { code - 1 } as u32);
            known += usize::from(code == 0);
        }
        let text = &self.templates.bytes[templates_len..];
        dictionary::unpack(tokens.take(entry_count)?, text, &self.digits, 2 * len, &mut self.entries)?;
        self.templates.bytes.truncate(templates_len);
        ensure(self.templates.index() && self.templates.len() == known, "templates")?;
        self.layout.build(&self.templates, &self.lines, len)?;
        let plans = self.columns.tokens.len() - tokens.rest().len();
        self.columns.open(&self.layout, plans)
    }

    /// Makes the values of a column ready, and with them the starts of the lines.
    pub fn read_column(&mut self, column: usize) -> Result<(), Error> {
        self.place();
        self.columns.read(&self.layout, column)
    }

    pub fn place(&mut self) {
        if !std::mem::replace(&mut self.is_placed, true) {
            self.columns.place(&mut self.layout, &self.lines);
        }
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
