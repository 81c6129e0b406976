//! Writing a part as templates and columns.

use super::columns::ColumnWriter;
use super::effort::Effort;
use crate::Error;
use crate::block::Home;
use crate::dictionary::Packed;
use crate::kind::Kind;
use crate::layout::Layout;
use crate::parse::Parsed;
use crate::section::SectionWriter;
use crate::wire::put_varint;

#[derive(Default)]
pub struct LinesWriter {
    layout: Layout,
    columns: ColumnWriter,
    packed: Packed,
    /// For each dictionary entry, where it first appears and then its stored number.
    firsts: Vec<u32>,
    numbers: Vec<u32>,
    bytes: Vec<u8>,
    breaks: Vec<usize>,
}

impl LinesWriter {
    /// Finds the columns, and says whether the format can hold them.
    pub fn lay_out(&mut self, parsed: &Parsed, text_len: usize) -> bool {
        let templates = &parsed.templates.strings;
        self.layout.find_slots(templates).is_ok()
            && self.layout.find_columns(templates, &parsed.lines, text_len).is_ok()
    }

    /// Appends the body of the part that was last laid out. For a page, it lacks the key.
    pub fn write(
        &mut self,
        effort: Effort,
        home: Home,
        parsed: &mut Parsed,
        sections: &mut SectionWriter,
        out: &mut Vec<u8>,
    ) -> Result<(), Error> {
        self.layout.place(&parsed.lines, |_| true);
        self.pack_dictionary(parsed);
        let templates = if home == Home::InBlock { &parsed.templates.strings.bytes[..] } else { &[] };
        put_varint(out, parsed.lines.len() as u64);
        if home == Home::InBlock {
            put_varint(out, templates.len() as u64);
        }
        put_varint(out, self.packed.shapes.len() as u64);
        let Packed { text, shapes, digits } = &self.packed;
        let pairs = [
            (templates, text, !templates.is_empty() && text.len() >= 512, effort.text_level),
            (shapes, digits, shapes.len() >= 32, 1),
        ];
        for (first, second, is_worth_two_tables, level) in pairs {
            self.bytes.clear();
            self.bytes.extend_from_slice(first);
            self.bytes.extend_from_slice(second);
            sections.write(&self.bytes, is_worth_two_tables.then_some(first.len()).as_slice(), level, out)?;
        }
        self.gather_tokens(effort, home, parsed);
        sections.write(&self.bytes, &self.breaks, effort.token_level, out)?;
        sections.write(&self.columns.extras, &[], 1, out)
    }

    /// Fills `bytes` and `breaks` with the lines, the plans and the columns.
    fn gather_tokens(&mut self, effort: Effort, home: Home, parsed: &mut Parsed) {
        self.bytes.clear();
        self.breaks.clear();
        if home == Home::InBlock {
            let mut known = 0;
            for &template in &parsed.lines {
                put_varint(&mut self.bytes, if template == known { 0 } else { u64::from(template) + 1 });
                known += u32::from(template == known);
            }
            self.breaks.push(self.bytes.len());
        }
        self.columns.write(effort, &self.layout, &mut parsed.values, &mut self.bytes);
        self.breaks.push(self.bytes.len());
        self.breaks.extend(self.columns.breaks.iter().map(|at| self.bytes.len() + at));
        self.bytes.extend_from_slice(&self.columns.tokens);
        if self.bytes.len() < 1024 {
            self.breaks.clear();
        }
    }

    /// Numbers the entries from 1, by the column and then the place where each first appears, so
    /// that like text is stored together.
    fn pack_dictionary(&mut self, parsed: &mut Parsed) {
        let (layout, entries) = (&self.layout, &parsed.dictionary.strings);
        let columns = (0..layout.columns.len()).filter(|&column| layout.columns[column].kind == Kind::Text);
        let places = columns.flat_map(|column| layout.places(column));
        self.firsts.clear();
        self.firsts.resize(entries.len(), u32::MAX);
        places.clone().for_each(|place| {
            let first = &mut self.firsts[parsed.values[place.at as usize] as usize];
            *first = place.at.min(*first);
        });
        self.packed.clear();
        self.numbers.resize(entries.len(), 0);
        places.clone().for_each(|place| {
            let entry = parsed.values[place.at as usize] as usize;
            if self.firsts[entry] == place.at {
                self.packed.push(entries.get(entry));
                self.numbers[entry] = self.packed.shapes.len() as u32;
            }
        });
        places.for_each(|place| {
            let value = &mut parsed.values[place.at as usize];
            *value = self.numbers[*value as usize].into();
        });
    }
}
