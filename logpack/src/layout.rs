//! Which column each variable belongs to. Both directions derive this from the templates and the
//! lines, so it is never stored.

use std::ops::Range;

use crate::Error;
use crate::error::ensure;
use crate::intern::{Strings, WordIds};
use crate::kind::{Kind, MARK};
use crate::scan::positions;

/// The most variables in all the templates of a part. It bounds the working memory.
pub const MAX_SLOTS: usize = 1 << 18;

/// A group of fewer variables than this does not pay for a column of its own.
const SMALLEST_GROUP: u32 = 4;

/// For each byte after a mark: its kind, the byte of its unit, and whether it is a clock.
const KINDS: [(Kind, u8, bool); 256] = {
    let (mut kinds, mut byte) = ([(Kind::Integer, 0, false); 256], 0);
    while byte < kinds.len() {
        if let Some(kind) = Kind::from_byte(byte as u8) {
            kinds[byte] = (kind, kind.unit().to_byte(), matches!(kind.unit(), Kind::Clock(_)));
        }
        byte += 1;
    }
    kinds
};

/// A variable of a template.
#[derive(Clone, Copy)]
pub struct Slot {
    /// Where its mark is in the bytes of the templates.
    pub mark: u32,
    pub column: u32,
    pub kind: Kind,
}

/// A variable of a line.
#[derive(Clone, Copy, Default)]
pub struct Place {
    /// Its index among the placed variables, in the order of the text.
    pub at: u32,
    pub slot: u32,
}

#[derive(Clone, Copy)]
pub struct Column {
    /// The unit of its slots.
    pub kind: Kind,
    /// How many variables it has.
    pub len: u32,
    /// Where its places start and end.
    start: u32,
    end: u32,
}

/// The variables that follow the same template text.
struct Group {
    context: u64,
    len: u32,
    column: u32,
}

#[derive(Default)]
pub struct Layout {
    pub slots: Vec<Slot>,
    pub columns: Vec<Column>,
    /// How many lines each template has.
    pub uses: Vec<u32>,
    /// The `at` of each line's first placed variable.
    pub line_starts: Vec<u32>,
    /// Where each template's slots start, and then where the next would.
    slot_starts: Vec<u32>,
    kinds: Vec<Kind>,
    marks: Vec<u32>,
    places: Vec<Place>,
    contexts: WordIds,
    groups: Vec<Group>,
    /// The column and index of each slot that is placed, and where each template's start.
    placed: Vec<(u32, u32)>,
    placed_starts: Vec<u32>,
}

impl Layout {
    /// Finds the slots, but not their columns.
    pub fn find_slots(&mut self, templates: &Strings) -> Result<(), Error> {
        let bytes = &templates.bytes[..];
        let mut seen = [false; 256];
        self.marks.clear();
        positions(bytes, MARK, 0, &mut self.marks);
        ensure(self.marks.len() <= MAX_SLOTS, "variable count")?;
        self.slots.clear();
        self.slots.extend(self.marks.iter().map(|&mark| {
            // A template ends in a newline, so a mark is never last.
            let byte = usize::from(bytes[mark as usize + 1]);
            seen[byte] = true;
            Slot { mark, column: 0, kind: KINDS[byte].0 }
        }));
        self.kinds.clear();
        for byte in (0..=u8::MAX).filter(|&byte| seen[usize::from(byte)]) {
            self.kinds.push(Kind::from_byte(byte).ok_or(Error::Damaged("variable kind"))?);
        }
        let mut slot = 0;
        self.slot_starts.clear();
        self.slot_starts.extend(templates.starts.iter().map(|&start| {
            slot += self.slots[slot..].iter().take_while(|slot| slot.mark < start).count();
            slot as u32
        }));
        Ok(())
    }

    /// Gives each slot its column. `lines` are indexes into `templates`, and use each of them.
    /// There may be at most `limit` variables.
    pub fn find_columns(&mut self, templates: &Strings, lines: &[u32], limit: usize) -> Result<(), Error> {
        self.uses.clear();
        self.uses.resize(templates.len(), 0);
        lines.iter().for_each(|&template| self.uses[template as usize] += 1);
        let variables = |(template, &uses)| self.slot_range(template).len() as u64 * u64::from(uses);
        ensure(self.uses.iter().enumerate().map(variables).sum::<u64>() <= limit as u64, "variable count")?;
        self.group_slots(templates);
        self.merge_small_groups();
        Ok(())
    }

    /// Groups slots by context: their unit in the lowest byte, and above it the seven bytes before
    /// them in the template, the nearest first, with a variable as one mark.
    fn group_slots(&mut self, templates: &Strings) {
        self.groups.clear();
        self.contexts.clear(512);
        let bytes = &templates.bytes[..];
        for (template, &uses) in self.uses.iter().enumerate() {
            let (mut before, mut from, mut has_clock) = (0, templates.starts[template] as usize, false);
            for slot in &mut self.slots[range(&self.slot_starts, template)] {
                let mark = slot.mark as usize;
                before = shift_in(before, &bytes[..mark], mark - from);
                let (_, unit, is_clock) = KINDS[usize::from(bytes[mark + 1])];
                // A line's first clock is its timestamp, whatever comes before it.
                let context =
                    if is_clock & !has_clock { u64::from(b'\n') } else { before } << 8 | u64::from(unit);
                slot.column = self.contexts.id(context);
                match self.groups.get_mut(slot.column as usize) {
                    Some(group) => group.len += uses,
                    None => self.groups.push(Group { context, len: uses, column: 0 }),
                }
                (before, from, has_clock) = (before << 8 | u64::from(MARK), mark + 2, has_clock | is_clock);
            }
        }
    }

    /// A small group shares a column with those that have the same unit and the same two bytes before.
    fn merge_small_groups(&mut self) {
        self.columns.clear();
        self.contexts.clear(self.groups.len().min(1024));
        for group in &mut self.groups {
            let short = group.context & 0xff_ffff | u64::from(b'\n') << 56;
            group.column = self.contexts.id(if group.len < SMALLEST_GROUP { short } else { group.context });
            if group.column as usize == self.columns.len() {
                self.columns.push(Column {
                    kind: KINDS[usize::from(group.context as u8)].0,
                    len: 0,
                    start: 0,
                    end: 0,
                });
            }
            self.columns[group.column as usize].len += group.len;
        }
        for slot in &mut self.slots {
            slot.column = self.groups[slot.column as usize].column;
        }
    }

    /// The distinct kinds of the slots.
    pub fn kinds(&self) -> impl Iterator<Item = Kind> {
        self.kinds.iter().copied()
    }

    /// Lists the places in `lines`, which may be only the first, of the columns for which `wanted`
    /// holds. Returns how many places all the lines have.
    pub fn place(&mut self, lines: &[u32], wanted: impl Fn(usize) -> bool) -> usize {
        let mut total = 0;
        for (index, column) in self.columns.iter_mut().enumerate() {
            (column.start, column.end) = (total, total);
            total += if wanted(index) { column.len } else { 0 };
        }
        self.placed.clear();
        self.placed_starts.clear();
        for bounds in self.slot_starts.windows(2) {
            self.placed_starts.push(self.placed.len() as u32);
            let slots = (bounds[0]..bounds[1]).map(|slot| (self.slots[slot as usize].column, slot));
            self.placed.extend(slots.filter(|&(column, _)| wanted(column as usize)));
        }
        self.placed_starts.push(self.placed.len() as u32);
        if self.places.len() < total as usize {
            self.places.resize(total as usize, Place::default());
        }
        let (columns, places) = (&mut self.columns[..], &mut self.places[..]);
        let mut at = 0;
        self.line_starts.clear();
        self.line_starts.extend(lines.iter().map(|&template| {
            let start = at;
            for &(column, slot) in &self.placed[range(&self.placed_starts, template as usize)] {
                let end = &mut columns[column as usize].end;
                places[*end as usize] = Place { at, slot };
                *end += 1;
                at += 1;
            }
            start
        }));
        total as usize
    }

    /// The places of a column that was wanted, in the order of the text.
    #[inline]
    pub fn places(&self, column: usize) -> &[Place] {
        let Column { start, end, .. } = self.columns[column];
        &self.places[start as usize..end as usize]
    }

    #[inline]
    pub fn slot_range(&self, template: usize) -> Range<usize> {
        range(&self.slot_starts, template)
    }

    #[inline]
    pub fn slots_of(&self, template: usize) -> &[Slot] {
        &self.slots[self.slot_range(template)]
    }
}

#[inline(always)]
fn range(starts: &[u32], index: usize) -> Range<usize> {
    starts[index] as usize..starts[index + 1] as usize
}

/// Shifts the last `count` of `bytes` into the low end of `before`.
#[inline(always)]
fn shift_in(before: u64, bytes: &[u8], count: usize) -> u64 {
    let last = match bytes.last_chunk() {
        Some(&last) => u64::from_be_bytes(last),
        None => bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    };
    let bits = 8 * count.min(7);
    before << bits | last & ((1 << bits) - 1)
}
