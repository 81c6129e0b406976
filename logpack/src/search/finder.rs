//! Marking the lines that hold one needle.
//!
//! A match lies within a template's text, within one variable, or across the edge of a variable. The
//! first needs no values, and the second only the columns whose kind can hold the needle.

use super::bounds::Bounds;
use super::needle::Needle;
use super::spans::Spans;
use crate::Error;
use crate::decode::{OpenPart, ROOM};
use crate::kind::{Kind, MAX_DIGITS};

#[derive(Default)]
pub struct Finder {
    /// The templates and the dictionary in lower case.
    templates: Vec<u8>,
    entries: Vec<u8>,
    /// Whether each template's lines are all marked, each entry holds the needle, and each column may.
    certain: Vec<bool>,
    holders: Vec<bool>,
    suspects: Vec<bool>,
    spans: Spans,
}

impl Finder {
    pub fn start(&mut self, part: &OpenPart<'_>) {
        for (folded, strings) in [(&mut self.templates, &part.templates), (&mut self.entries, &part.entries)]
        {
            folded.clear();
            folded.extend(strings.bytes.iter().map(u8::to_ascii_lowercase));
        }
    }

    /// For each line, whether it may hold `needle`.
    pub fn mark(&mut self, needle: &Needle, part: &mut OpenPart<'_>) -> Result<Vec<bool>, Error> {
        part.templates.flag_holders(&self.templates, &needle.bytes, &mut self.certain);
        part.entries.flag_holders(&self.entries, &needle.bytes, &mut self.holders);
        self.spans.find(needle, part, &self.templates, &self.certain);
        let in_variable = self.holders.contains(&true) || part.layout.kinds().any(|kind| needle.fits(kind));
        if !in_variable && self.spans.is_empty() && !self.certain.contains(&true) {
            return Ok(vec![false; part.line_count]);
        }
        part.open_columns()?;
        self.suspects.clear();
        if in_variable {
            self.find_suspects(needle, part)?;
        }
        self.spans.give_up_if_costly(part, &mut self.certain);
        let mut marks: Vec<_> = part.lines.iter().map(|&template| self.certain[template as usize]).collect();
        for column in (0..self.suspects.len()).filter(|&column| self.suspects[column]) {
            if part.columns.constant(column).is_none() {
                self.check_column(needle, part, column, &mut marks)?;
            }
        }
        self.spans.check(needle, part, &mut marks)?;
        Ok(marks)
    }

    /// Finds the columns that may hold the needle. One that is constant settles its templates.
    fn find_suspects(&mut self, needle: &Needle, part: &OpenPart<'_>) -> Result<(), Error> {
        let holds = |value| part.entry_index(value).is_ok_and(|entry| self.holders[entry]);
        let mut room = [0; ROOM];
        let (mut bounds, mut of_integers, mut any_constant) = (Bounds::new(part), Bounds::new(part), false);
        for (index, column) in part.layout.columns.iter().enumerate() {
            let constant = part.columns.constant(index);
            let is_suspect = match (column.kind, constant) {
                (Kind::Text, _) => bounds.may_have(index, &holds),
                (kind, _) if !needle.fits(kind) => false,
                (Kind::Integer, Some(value)) => {
                    let mut holds =
                        |kind| part.text_of(kind, value, &mut room).map(|text| needle.is_in(text));
                    holds(Kind::Integer)? || holds(Kind::Padded(MAX_DIGITS as u8))?
                }
                (Kind::Integer, None) if needle.whole_number.is_some() => {
                    bounds.largest(index) >= needle.least_holder(Kind::Integer)
                        && of_integers.may_have(index, &needle.suspects(Kind::Integer))
                }
                (kind, _) => bounds.largest(index) >= needle.least_holder(kind),
            };
            any_constant |= is_suspect && constant.is_some();
            self.suspects.push(is_suspect);
        }
        for (template, certain) in self.certain.iter_mut().enumerate().filter(|_| any_constant) {
            for slot in
                part.layout.slots_of(template).iter().filter(|slot| self.suspects[slot.column as usize])
            {
                if !*certain && let Some(value) = part.columns.constant(slot.column as usize) {
                    *certain =
                        slot.kind == Kind::Text || needle.is_in(part.text_of(slot.kind, value, &mut room)?);
                }
            }
        }
        Ok(())
    }

    fn check_column(
        &self,
        needle: &Needle,
        part: &mut OpenPart<'_>,
        column: usize,
        marks: &mut [bool],
    ) -> Result<(), Error> {
        part.read_column(column)?;
        let is_suspect = needle.suspects(part.layout.columns[column].kind);
        let (mut room, mut last, mut line) = ([0; ROOM], None, 0);
        for place in part.layout.places(column) {
            let kind = part.layout.slots[place.slot as usize].kind;
            let value = part.columns.values[place.at as usize];
            let holds = match last {
                _ if kind == Kind::Text => self.holders[part.entry_index(value)?],
                _ if !is_suspect(value) => false,
                Some((seen, holds)) if seen == (kind, value) => holds,
                _ => last.insert(((kind, value), needle.is_in(part.text_of(kind, value, &mut room)?))).1,
            };
            if holds {
                line += part.layout.line_starts[line + 1..].partition_point(|&start| start <= place.at);
                marks[line] = true;
            }
        }
        Ok(())
    }
}
