//! Chosen parts of each line as a table, for [`Decoder::decode_cells`](super::Decoder::decode_cells).
//!
//! The caller locates the cells once for each template, on its outline. Only their columns are read.

use std::ops::Range;

use super::outline::{Outline, Variable, has_only_words, read_slots};
use super::part::OpenPart;
use super::spell::ROOM;
use crate::cells::{CellColumn, Value};
use crate::error::ensure;
use crate::kind::Kind;
use crate::{Cells, Error};

/// Sets the range of each cell in an outline, and tells whether it could.
type Locate<'a> = &'a mut dyn FnMut(&[u8], &mut [Option<Range<usize>>]) -> bool;

/// Of so many recent variables, a column remembers the value that they became.
const REMEMBERED: usize = 256;

/// Where one cell of the lines of one template comes from.
enum Source {
    /// The value with this index.
    Fixed(u32),
    /// The variable of this slot alone.
    Variable(usize),
    /// These pieces, joined.
    Pieces(Range<usize>),
}

enum Piece {
    Literal(Range<usize>),
    Variable(usize),
}

#[derive(Default)]
pub struct Tabulator {
    outline: Outline,
    /// For each template, one for each column.
    sources: Vec<Source>,
    pieces: Vec<Piece>,
    literals: Vec<u8>,
    /// The slots that any source has.
    slots: Vec<usize>,
}

impl CellColumn {
    fn push(&mut self, value: Value) -> u32 {
        self.values.push(value);
        self.values.len() as u32 - 1
    }

    /// Adds the value whose text has been appended from `start` on.
    fn push_text(&mut self, start: usize) -> u32 {
        self.push(Value::Text(start as u32..self.text.len() as u32))
    }

    #[inline]
    fn push_variable(&mut self, part: &OpenPart<'_>, kind: Kind, value: i64) -> Result<u32, Error> {
        Ok(match kind {
            Kind::Integer => self.push(Value::Number { units: value, places: 0 }),
            Kind::Decimal(places) => self.push(Value::Number { units: value, places }),
            _ => {
                let start = self.text.len();
                self.text.extend_from_slice(part.text_of(kind, value, &mut [0; ROOM])?);
                self.push_text(start)
            }
        })
    }
}

impl Tabulator {
    /// Adds a row for every line of `part`, unless the cells of some template cannot be found.
    pub fn write(
        &mut self,
        part: &mut OpenPart<'_>,
        locate: Locate<'_>,
        cells: &mut Cells,
    ) -> Result<bool, Error> {
        part.open_columns()?;
        self.sources.clear();
        self.pieces.clear();
        self.literals.clear();
        self.slots.clear();
        let (has_only_words, width) = (has_only_words(part), cells.columns.len());
        let limits: Vec<usize> =
            cells.columns.iter().map(|column| column.text.len() + part.closed_len).collect();
        let (mut ranges, mut outlined) = (vec![None; width], 0);
        for template in 0..part.templates.len() {
            self.outline.draw(part, template)?;
            outlined += self.outline.text.len();
            ensure(outlined <= part.closed_len, "text length")?;
            ranges.fill(None);
            if !(self.outline.is_true(part, has_only_words) && locate(&self.outline.text, &mut ranges)) {
                return Ok(false);
            }
            for (range, column) in ranges.iter().zip(&mut cells.columns) {
                let Some(source) = self.source_of(range.clone(), column) else { return Ok(false) };
                self.sources.push(source);
            }
        }
        let indexes = read_slots(part, self.slots.iter().copied())?;
        for (number, (column, limit)) in cells.columns.iter_mut().zip(limits).enumerate() {
            self.fill(part, &indexes, |template| template * width + number, column, limit)?;
        }
        cells.rows += part.line_count;
        Ok(true)
    }

    /// `None` if the range cannot be followed.
    fn source_of(&mut self, range: Option<Range<usize>>, column: &mut CellColumn) -> Option<Source> {
        let Some(range) = range else { return Some(Source::Fixed(column.push(Value::Absent))) };
        let (text, variables) = (&self.outline.text, self.outline.variables_in(&range)?);
        self.slots.extend(variables.iter().map(|variable| variable.slot));
        Some(match variables {
            [] => {
                let start = column.text.len();
                column.text.extend_from_slice(&text[range]);
                Source::Fixed(column.push_text(start))
            }
            [only] if only.span == range => Source::Variable(only.slot),
            _ => {
                let (first, mut from) = (self.pieces.len(), range.start);
                let mut literal = |stretch: Range<usize>| {
                    self.literals.extend_from_slice(&text[stretch.clone()]);
                    Piece::Literal(self.literals.len() - stretch.len()..self.literals.len())
                };
                for Variable { span, slot } in variables {
                    self.pieces.extend([literal(from..span.start), Piece::Variable(*slot)]);
                    from = span.end;
                }
                self.pieces.push(literal(from..range.end));
                Source::Pieces(first..self.pieces.len())
            }
        })
    }

    /// Adds the cell of each line to a column, whose text may grow up to `limit`.
    fn fill(
        &self,
        part: &OpenPart<'_>,
        indexes: &[u32],
        source_of: impl Fn(usize) -> usize,
        column: &mut CellColumn,
        limit: usize,
    ) -> Result<(), Error> {
        let (mut remembered, mut room) = ([None; REMEMBERED], [0; ROOM]);
        column.indexes.reserve(part.line_count);
        for (&template, &line_start) in part.lines.iter().zip(&part.layout.line_starts) {
            let variable = |slot: usize| {
                (part.layout.slots[slot].kind, part.columns.values[(line_start + indexes[slot]) as usize])
            };
            let index = match &self.sources[source_of(template as usize)] {
                Source::Fixed(index) => *index,
                Source::Variable(slot) => {
                    let (kind, value) = variable(*slot);
                    let key = (kind.to_byte(), value);
                    match &mut remembered[value as usize % REMEMBERED] {
                        Some((known, index)) if *known == key => *index,
                        other => other.insert((key, column.push_variable(part, kind, value)?)).1,
                    }
                }
                Source::Pieces(pieces) => {
                    let start = column.text.len();
                    for piece in &self.pieces[pieces.clone()] {
                        let text = match piece {
                            Piece::Literal(literal) => &self.literals[literal.clone()],
                            Piece::Variable(slot) => {
                                part.text_of(variable(*slot).0, variable(*slot).1, &mut room)?
                            }
                        };
                        column.text.extend_from_slice(text);
                        ensure(column.text.len() <= limit, "text length")?;
                    }
                    column.push_text(start)
                }
            };
            ensure(column.text.len() <= limit, "text length")?;
            column.indexes.push(index);
        }
        Ok(())
    }
}
