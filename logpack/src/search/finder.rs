//! Marking the lines that hold one needle.
//!
//! A match lies within a template's text, within one variable, or across the edge of a variable. The
//! first needs no values. The second needs only the columns whose kind can hold the needle. For the
//! third, each template is matched with stand-ins for its variables, and only the spans where that
//! succeeds are checked with their values.

use std::ops::Range;

use memchr::memmem;

use super::needle::{AnyEntry, Needle, Step};
use crate::Error;
use crate::decode::{OpenPart, ROOM};
use crate::kind::{Kind, POWERS_OF_TEN};

/// Checking a span takes about as long as rebuilding this many bytes of text, for each variable.
const BYTES_A_CHECK: usize = 64;

#[derive(Default)]
pub struct Finder {
    /// The templates and the dictionary in lower case.
    templates: Vec<u8>,
    entries: Vec<u8>,
    /// Whether each template's lines are all marked, each entry holds the needle, and each column may.
    certain: Vec<bool>,
    holders: Vec<bool>,
    suspects: Vec<bool>,
    /// Runs of slots that a match may cross, and where each template's start.
    spans: Vec<Range<usize>>,
    span_starts: Vec<usize>,
    /// For each slot of a template with spans, how many of the template's before it are placed.
    offsets: Vec<u32>,
}

/// Sets the flag of each string of `bytes` that holds the needle.
fn flag_holders(needle: &Needle, bytes: &[u8], starts: &[u32], flags: &mut Vec<bool>) {
    flags.clear();
    flags.resize(starts.len() - 1, false);
    let (finder, mut next) = (memmem::Finder::new(&needle.bytes), 0);
    while let Some(found) = finder.find(&bytes[starts[next] as usize..]) {
        let at = starts[next] as usize + found;
        next += starts[next..].iter().take_while(|&&start| start as usize <= at).count();
        flags[next - 1] = true;
    }
}

impl Finder {
    pub fn start(&mut self, part: &OpenPart) {
        for (folded, strings) in [(&mut self.templates, &part.templates), (&mut self.entries, &part.entries)]
        {
            folded.clear();
            folded.extend(strings.bytes.iter().map(u8::to_ascii_lowercase));
        }
    }

    /// For each line, whether it may hold `needle`.
    pub fn mark(&mut self, needle: &Needle, part: &mut OpenPart) -> Result<Vec<bool>, Error> {
        flag_holders(needle, &self.templates, &part.templates.starts, &mut self.certain);
        flag_holders(needle, &self.entries, &part.entries.starts, &mut self.holders);
        self.find_suspects(needle, part)?;
        self.find_spans(needle, part);
        let mut marks: Vec<_> = part.lines.iter().map(|&template| self.certain[template as usize]).collect();
        self.check_suspects(needle, part, &mut marks)?;
        self.check_spans(needle, part, &mut marks)?;
        Ok(marks)
    }

    /// Finds the columns that may hold the needle. One that is constant settles its templates.
    fn find_suspects(&mut self, needle: &Needle, part: &OpenPart) -> Result<(), Error> {
        let numbers = [Kind::Decimal(1), Kind::Clock(0), Kind::Hex(1)].map(|kind| needle.any_number(kind));
        let in_entry = self.holders.contains(&true);
        self.suspects.clear();
        if !in_entry && !numbers.iter().any(|number| number.may_hold_needle()) {
            return Ok(());
        }
        let holds = |value| part.entry_index(value).is_ok_and(|entry| self.holders[entry]);
        for (index, column) in part.layout.columns.iter().enumerate() {
            self.suspects.push(match column.kind {
                Kind::Text => in_entry && part.columns.may_have(index, holds),
                kind => needle.any_number(kind).may_hold_needle(),
            });
        }
        let mut room = [0; ROOM];
        for (template, certain) in self.certain.iter_mut().enumerate() {
            for slot in
                part.layout.slots_of(template).iter().filter(|slot| self.suspects[slot.column as usize])
            {
                if let Some(value) = part.columns.constant(slot.column as usize) {
                    *certain |=
                        slot.kind == Kind::Text || needle.is_in(part.text_of(slot.kind, value, &mut room)?);
                }
            }
        }
        Ok(())
    }

    fn check_suspects(&self, needle: &Needle, part: &mut OpenPart, marks: &mut [bool]) -> Result<(), Error> {
        // A plain integer below this has too few digits, even with a sign.
        let digits = needle.bytes.iter().filter(|&&byte| byte != b'-').count();
        let smallest = if digits < 2 { 0 } else { POWERS_OF_TEN[digits.min(20) - 1] };
        let mut room = [0; ROOM];
        for column in (0..self.suspects.len()).filter(|&column| self.suspects[column]) {
            if part.columns.constant(column).is_some() {
                continue;
            }
            part.read_column(column)?;
            let mut last = None;
            for place in part.layout.places(column) {
                let (kind, value) =
                    (part.layout.slots[place.slot as usize].kind, part.columns.values[place.at as usize]);
                let holds = match (kind, last) {
                    (Kind::Text, _) => self.holders[part.entry_index(value)?],
                    (Kind::Integer, _) if value.unsigned_abs() < smallest => false,
                    (_, Some((seen, holds))) if seen == (kind, value) => holds,
                    _ => last.insert(((kind, value), needle.is_in(part.text_of(kind, value, &mut room)?))).1,
                };
                if holds {
                    marks[part.layout.line_starts.partition_point(|&start| start <= place.at) - 1] = true;
                }
            }
        }
        Ok(())
    }

    fn find_spans(&mut self, needle: &Needle, part: &OpenPart) {
        let any_entry = needle.any_entry(part.entries.iter());
        let numbers = [Kind::Integer, Kind::Decimal(1), Kind::Clock(0), Kind::Hex(1)]
            .map(|kind| needle.any_number(kind));
        self.spans.clear();
        self.span_starts.clear();
        let mut checks = 0;
        for template in 0..part.templates.len() {
            let first = self.spans.len();
            self.span_starts.push(first);
            if !self.certain[template] {
                spans_of(needle, &any_entry, &numbers, part, template, &mut self.spans);
                let slots: usize = self.spans[first..].iter().map(Range::len).sum();
                checks += slots * part.layout.uses[template] as usize;
            }
        }
        self.span_starts.push(self.spans.len());
        if checks > part.closed_len / BYTES_A_CHECK {
            for (certain, bounds) in self.certain.iter_mut().zip(self.span_starts.windows(2)) {
                *certain |= bounds[0] < bounds[1];
            }
            self.spans.clear();
        }
    }

    fn check_spans(&mut self, needle: &Needle, part: &mut OpenPart, marks: &mut [bool]) -> Result<(), Error> {
        if self.spans.is_empty() {
            return Ok(());
        }
        part.place();
        self.offsets.resize(part.layout.slots.len(), 0);
        for (template, bounds) in
            self.span_starts.windows(2).enumerate().filter(|(_, bounds)| bounds[0] < bounds[1])
        {
            let mut placed = 0;
            for slot in part.layout.slot_range(template) {
                self.offsets[slot] = placed;
                placed += u32::from(part.columns.constant(part.layout.slots[slot].column as usize).is_none());
            }
            for slot in self.spans[bounds[0]..bounds[1]].iter().cloned().flatten() {
                part.read_column(part.layout.slots[slot].column as usize)?;
            }
        }
        for (line, mark) in marks.iter_mut().enumerate() {
            let template = part.lines[line] as usize;
            for span in &self.spans[self.span_starts[template]..self.span_starts[template + 1]] {
                *mark = *mark || self.crosses(needle, part, line, span.clone())?;
            }
        }
        Ok(())
    }

    /// Whether a match crosses an edge of the variables of `line` in the slots of `span`.
    fn crosses(
        &self,
        needle: &Needle,
        part: &OpenPart,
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
                let step = needle.step(state, piece);
                (state, ended) = (step.0, ended | step.1);
            }
        }
        Ok(ended)
    }
}

/// Appends the runs of a template's slots that a match may cross.
fn spans_of(
    needle: &Needle,
    any_entry: &AnyEntry,
    numbers: &[super::needle::AnyNumber; 4],
    part: &OpenPart,
    template: usize,
    spans: &mut Vec<Range<usize>>,
) {
    let (slots, own) = (part.layout.slot_range(template), spans.len());
    let mut state = needle.begin(part.literal_before(template, slots.start));
    // No partial match in `state` touches a slot before this.
    let mut first = slots.start;
    for index in slots {
        let number = |which: usize| (numbers[which].extend(state), numbers[which].begin());
        let ((carried, ended), begun): (Step, _) = match part.layout.slots[index].kind {
            Kind::Text => (any_entry.extend(state), any_entry.begun),
            Kind::Integer | Kind::Padded(_) => number(0),
            Kind::Decimal(_) => number(1),
            Kind::Clock(_) | Kind::CommaClock(_) => number(2),
            Kind::Hex(_) | Kind::UpperHex(_) => number(3),
        };
        if carried == 0 && !ended {
            first = index;
        }
        let literal = part.literal_before(template, index + 1);
        let (carried, ended_after) = needle.extend(carried | begun, literal);
        if ended || ended_after {
            match spans[own..].last_mut() {
                Some(span) if span.end > first => span.end = index + 1,
                _ => spans.push(first..index + 1),
            }
        }
        if carried == 0 {
            first = index + 1;
        }
        state = carried | needle.begin(literal);
    }
}
