//! Matches that cross the edge of a variable.
//!
//! Each template is matched with stand-ins for its variables, and only the spans of slots where that
//! succeeds are checked with their values.

use std::ops::Range;

use super::needle::Needle;
use super::stand_ins::StandIns;
use crate::Error;
use crate::decode::{OpenPart, ROOM};
use crate::kind::MARK;

/// Checking one variable of a span takes about as long as rebuilding this many bytes, or variables.
const BYTES_A_CHECK: usize = 64;
const VARIABLES_A_CHECK: usize = 4;

#[derive(Default)]
pub struct Spans {
    /// Runs of slots that a match may cross, and where each template's start.
    spans: Vec<Range<usize>>,
    starts: Vec<usize>,
    /// Whether each template has the stretch of the needle that no variable can supply.
    anchored: Vec<bool>,
    /// For each slot of a template with spans, how many of the template's before it are placed.
    offsets: Vec<u32>,
}

impl Spans {
    pub fn is_empty(&self) -> bool {
        self.spans.is_empty()
    }

    fn of(&self, template: usize) -> &[Range<usize>] {
        &self.spans[self.starts[template]..self.starts[template + 1]]
    }

    /// Finds the spans of the templates that are not `certain`. `folded` is their text in lower case.
    pub fn find(&mut self, needle: &Needle, part: &OpenPart<'_>, folded: &[u8], certain: &[bool]) {
        let stand_ins = StandIns::new(needle, part.entries.iter(), part.layout.kinds());
        part.templates.flag_holders(folded, &needle.bytes[stand_ins.anchor()], &mut self.anchored);
        self.spans.clear();
        self.starts.clear();
        for (template, &certain) in certain.iter().enumerate() {
            self.starts.push(self.spans.len());
            let has_open_edge = || {
                part.layout.slots_of(template).iter().any(|slot| {
                    let (before, after) =
                        (folded[(slot.mark as usize).saturating_sub(1)], folded[slot.mark as usize + 2]);
                    (after == MARK)
                        | stand_ins.of(slot.kind).may_join(needle.places(before), needle.places(after))
                })
            };
            if !certain && self.anchored[template] && has_open_edge() {
                self.find_in(needle, &stand_ins, part, template);
            }
        }
        self.starts.push(self.spans.len());
    }

    fn find_in(&mut self, needle: &Needle, stand_ins: &StandIns, part: &OpenPart<'_>, template: usize) {
        let (slots, own) = (part.layout.slot_range(template), self.spans.len());
        let mut state = needle.begin(part.literal_before(template, slots.start));
        // No partial match in `state` touches a slot before this.
        let mut first = slots.start;
        for index in slots {
            let stand_in = stand_ins.of(part.layout.slots[index].kind);
            let (carried, ended) = stand_in.extend(state);
            if carried == 0 && !ended {
                first = index;
            }
            let literal = part.literal_before(template, index + 1);
            let (carried, ended_after) = needle.extend(carried | stand_in.begun, literal);
            if ended || ended_after {
                match self.spans[own..].last_mut() {
                    Some(span) if span.end > first => span.end = index + 1,
                    _ => self.spans.push(first..index + 1),
                }
            }
            if carried == 0 {
                first = index + 1;
            }
            state = carried | needle.begin(literal);
        }
    }

    /// If checking would be slower than rebuilding, makes every template with a span `certain`.
    pub fn give_up_if_costly(&mut self, part: &OpenPart<'_>, certain: &mut [bool]) {
        let slots = |template| self.of(template).iter().map(Range::len).sum::<usize>();
        let checks: usize = part
            .layout
            .uses
            .iter()
            .enumerate()
            .map(|(template, &uses)| slots(template) * uses as usize)
            .sum();
        let variables: usize = part.layout.columns.iter().map(|column| column.len as usize).sum();
        if checks > part.closed_len / BYTES_A_CHECK + variables / VARIABLES_A_CHECK {
            certain.iter_mut().enumerate().for_each(|(template, certain)| *certain |= slots(template) > 0);
            self.spans.clear();
        }
    }

    /// Marks the lines in which a match crosses a span.
    pub fn check(
        &mut self,
        needle: &Needle,
        part: &mut OpenPart<'_>,
        marks: &mut [bool],
    ) -> Result<(), Error> {
        if self.is_empty() {
            return Ok(());
        }
        self.offsets.resize(part.layout.slots.len(), 0);
        for template in 0..part.templates.len() {
            let Some(last) = self.of(template).last() else { continue };
            let mut placed = 0;
            for slot in part.layout.slot_range(template).start..last.end {
                self.offsets[slot] = placed;
                placed += u32::from(part.columns.constant(part.layout.slots[slot].column as usize).is_none());
            }
            for slot in self.of(template).iter().cloned().flatten() {
                part.read_column(part.layout.slots[slot].column as usize)?;
            }
        }
        for (line, mark) in marks.iter_mut().enumerate() {
            for span in self.of(part.lines[line] as usize) {
                *mark = *mark || self.crosses(needle, part, line, span.clone())?;
            }
        }
        Ok(())
    }

    fn crosses(
        &self,
        needle: &Needle,
        part: &OpenPart<'_>,
        line: usize,
        span: Range<usize>,
    ) -> Result<bool, Error> {
        let template = part.lines[line] as usize;
        let mut room = [0; ROOM];
        let (mut state, mut ended) = (needle.begin(part.literal_before(template, span.start)), false);
        for index in span {
            let slot = part.layout.slots[index];
            let placed =
                || part.columns.values[(part.layout.line_starts[line] + self.offsets[index]) as usize];
            let value = part.columns.constant(slot.column as usize).unwrap_or_else(placed);
            for piece in
                [part.text_of(slot.kind, value, &mut room)?, part.literal_before(template, index + 1)]
            {
                let (carried, ended_here) = needle.extend(state, piece);
                (state, ended) = (carried | needle.begin(piece), ended | ended_here);
            }
        }
        Ok(ended)
    }
}
