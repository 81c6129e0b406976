//! A template as the caller of `abridge` or `tabulate` sees it, with a stand-in for each variable.

use std::ops::Range;

use super::part::OpenPart;
use super::spell::ROOM;
use crate::Error;
use crate::error::ensure;
use crate::kind::Kind;

/// With fewer lines than this for each template, choosing costs more than it saves.
const LEAST_LINES_A_TEMPLATE: usize = 4;

#[derive(Default)]
pub struct Outline {
    pub text: Vec<u8>,
    pub variables: Vec<Variable>,
}

pub struct Variable {
    /// Where its stand-in is in the outline.
    pub span: Range<usize>,
    pub slot: usize,
}

pub fn pays_for(part: &OpenPart<'_>) -> bool {
    part.templates.len() * LEAST_LINES_A_TEMPLATE <= part.line_count
}

/// Whether a `0` can stand for each entry of the dictionary.
pub fn has_only_words(part: &OpenPart<'_>) -> bool {
    let in_word = |byte: u8| byte.is_ascii_alphabetic() | matches!(byte, b'+' | b'-'..=b':' | b'_' | b'\n');
    part.entries.bytes.iter().fold(true, |all, &byte| all & in_word(byte))
}

/// Reads the columns of these slots and no others that it need not. Gives, for each slot of the part
/// whose column it read, the index of its value among those of its line.
pub fn read_slots(part: &mut OpenPart<'_>, slots: impl Iterator<Item = usize>) -> Result<Vec<u32>, Error> {
    let mut wanted = vec![false; part.layout.columns.len()];
    slots.for_each(|slot| wanted[part.layout.slots[slot].column as usize] = true);
    part.place_only(&mut wanted);
    (0..wanted.len()).filter(|&column| wanted[column]).try_for_each(|column| part.read_column(column))?;
    let mut indexes = Vec::with_capacity(part.layout.slots.len());
    for template in 0..part.templates.len() {
        let mut placed = 0;
        for slot in part.layout.slots_of(template) {
            indexes.push(placed);
            placed += u32::from(wanted[slot.column as usize]);
        }
    }
    Ok(indexes)
}

impl Outline {
    /// Draws a template. A column that has one value is shown by it.
    pub fn draw(&mut self, part: &OpenPart<'_>, template: usize) -> Result<(), Error> {
        self.text.clear();
        self.variables.clear();
        let (slots, mut room) = (part.layout.slot_range(template), [0; ROOM]);
        for slot in slots.clone() {
            self.text.extend_from_slice(part.literal_before(template, slot));
            let (start, variable) = (self.text.len(), part.layout.slots[slot]);
            if let Some(value) = part.columns.constant(variable.column as usize) {
                self.text.extend_from_slice(part.text_of(variable.kind, value, &mut room)?);
                ensure(self.text.len() <= part.closed_len, "text length")?;
                continue;
            }
            let has_comma = matches!(variable.kind, Kind::CommaClock(_));
            self.text.extend_from_slice(if has_comma { b"0,0" } else { b"0" });
            self.variables.push(Variable { span: start..self.text.len(), slot });
        }
        self.text.extend_from_slice(part.literal_before(template, slots.end));
        Ok(())
    }

    /// Whether a `0` can stand for each of its variables.
    pub fn is_true(&self, part: &OpenPart<'_>, has_only_words: bool) -> bool {
        has_only_words
            || self.variables.iter().all(|variable| part.layout.slots[variable.slot].kind != Kind::Text)
    }

    /// The variables within a range, unless it cuts one or is not within the outline.
    pub fn variables_in(&self, range: &Range<usize>) -> Option<&[Variable]> {
        self.text.get(range.clone())?;
        let after = |border: usize| {
            let next = self.variables.partition_point(|variable| variable.span.end <= border);
            self.variables.get(next).is_none_or(|variable| variable.span.start >= border).then_some(next)
        };
        Some(&self.variables[after(range.start)?..after(range.end)?])
    }
}
