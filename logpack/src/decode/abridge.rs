//! Rebuilding only chosen parts of each line, for [`Decoder::decode_abridged`](super::Decoder::decode_abridged).
//!
//! The caller chooses once for each template, on its outline. Only the columns of the chosen
//! variables are then placed and read.

use std::ops::Range;

use super::outline::{Outline, Variable, has_only_words, read_slots};
use super::part::OpenPart;
use super::render::{Literal, copy, write_variable};
use super::spell::ROOM;
use crate::Error;
use crate::error::ensure;
use crate::kind::Kind;

/// Pushes the ranges of an outline that its lines keep.
type Keep<'a> = &'a mut dyn FnMut(&[u8], &mut Vec<Range<usize>>);

/// A literal and the variable after it.
struct Step {
    literal: Literal,
    kind: Kind,
    slot: usize,
}

/// What is kept of a template: some steps, and a last literal with the newline.
struct Program {
    steps: Range<usize>,
    last: Literal,
}

#[derive(Default)]
pub struct Abridger {
    outline: Outline,
    kept: Vec<Range<usize>>,
    programs: Vec<Program>,
    steps: Vec<Step>,
    literals: Vec<u8>,
}

impl Abridger {
    /// Appends what `keep` chooses of every line of `part`.
    pub fn write_all(
        &mut self,
        part: &mut OpenPart<'_>,
        keep: Keep<'_>,
        out: &mut Vec<u8>,
    ) -> Result<(), Error> {
        part.open_columns()?;
        self.programs.clear();
        self.steps.clear();
        self.literals.clear();
        let has_only_words = has_only_words(part);
        for template in 0..part.templates.len() {
            self.outline.draw(part, template)?;
            self.choose(self.outline.is_true(part, has_only_words), keep);
            self.compile(part);
            ensure(self.literals.len() <= part.closed_len, "text length")?;
        }
        let indexes = read_slots(part, self.steps.iter().map(|step| step.slot))?;
        self.write(part, &indexes, out)
    }

    /// Asks what to keep. An outline that would mislead, or an answer that cannot be followed, keeps all.
    fn choose(&mut self, is_true: bool, keep: Keep<'_>) {
        self.kept.clear();
        if is_true {
            keep(&self.outline.text, &mut self.kept);
        }
        let rises = self.kept.iter().flat_map(|range| [range.start, range.end]).is_sorted();
        if !(is_true && rises && self.kept.iter().all(|range| self.outline.variables_in(range).is_some())) {
            self.kept.clear();
            self.kept.push(0..self.outline.text.len());
        }
    }

    /// Adds the program for what is kept of the outline.
    fn compile(&mut self, part: &OpenPart<'_>) {
        let (first, mut start) = (self.steps.len(), self.literals.len() as u32);
        let mut close = |literals: &[u8]| {
            let start = std::mem::replace(&mut start, literals.len() as u32);
            Literal { start, len: literals.len() as u32 - start }
        };
        for range in &self.kept {
            let mut from = range.start;
            for &Variable { ref span, slot } in self.outline.variables_in(range).unwrap_or_default() {
                self.literals.extend_from_slice(&self.outline.text[from..span.start]);
                self.steps.push(Step {
                    literal: close(&self.literals),
                    kind: part.layout.slots[slot].kind,
                    slot,
                });
                from = span.end;
            }
            self.literals.extend_from_slice(&self.outline.text[from..range.end]);
        }
        self.literals.push(b'\n');
        self.programs.push(Program { steps: first..self.steps.len(), last: close(&self.literals) });
    }

    fn write(&mut self, part: &OpenPart<'_>, indexes: &[u32], out: &mut Vec<u8>) -> Result<(), Error> {
        // Spare bytes let even the last literals be copied in one stride.
        self.literals.extend([0; ROOM]);
        let start = out.len();
        out.resize(start + part.closed_len + ROOM, 0);
        let (text, mut at) = (&mut out[start..], 0);
        for (&template, &line_start) in part.lines.iter().zip(&part.layout.line_starts) {
            let program = &self.programs[template as usize];
            for step in &self.steps[program.steps.clone()] {
                at = copy(&self.literals, step.literal, text, at)?;
                let value = part.columns.values[(line_start + indexes[step.slot]) as usize];
                at = write_variable(part, step.kind, value, text, at)?;
            }
            at = copy(&self.literals, program.last, text, at)?;
        }
        out.truncate(start + at - usize::from(part.lacks_newline));
        ensure(at <= part.closed_len, "text length")
    }
}
