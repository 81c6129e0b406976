//! Which column each variable belongs to. Both directions derive this from the templates and the
//! lines, so it is never stored.

use std::ops::Range;

use crate::Error;
use crate::error::ensure;
use crate::intern::{KeyIds, Strings};
use crate::kind::{Kind, MARK};

/// The most variables in all the templates of a part. It bounds the working memory.
pub const MAX_SLOTS: usize = 1 << 18;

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
    /// Where its places end.
    end: u32,
}

/// The variables that follow the same template text.
struct Group {
    context: u128,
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
    places: Vec<Place>,
    contexts: KeyIds<u128>,
    groups: Vec<Group>,
    /// The column and index of each slot that is placed, and where each template's start.
    placed: Vec<(u32, u32)>,
    placed_starts: Vec<u32>,
}

impl Layout {
    /// Finds the slots and columns. `lines` are indexes into `templates`, and use each of them.
    /// There may be at most `limit` variables.
    pub fn build(&mut self, templates: &Strings, lines: &[u32], limit: usize) -> Result<(), Error> {
        self.uses.clear();
        self.uses.resize(templates.len(), 0);
        lines.iter().for_each(|&template| self.uses[template as usize] += 1);
        self.find_slots(templates, limit)?;
        self.merge_small_groups();
        Ok(())
    }

    fn find_slots(&mut self, templates: &Strings, limit: usize) -> Result<(), Error> {
        self.slots.clear();
        self.slot_starts.clear();
        self.groups.clear();
        self.contexts.clear(256);
        let bytes = &templates.bytes[..];
        let mut marks = memchr::memchr_iter(MARK, bytes).peekable();
        let mut variables = 0;
        let width = 15;
        let by_clock = true;
        for (bounds, &uses) in templates.starts.windows(2).zip(&self.uses) {
            self.slot_starts.push(self.slots.len() as u32);
            // The last bytes of the template, the latest lowest, with each variable as one byte.
            let (mut before, mut from, mut clocks) = (0u128, bounds[0] as usize, 0u32);
            while let Some(mark) = marks.next_if(|&mark| mark < bounds[1] as usize) {
                let kind = Kind::from_byte(bytes[mark + 1]).ok_or(Error::Damaged("variable kind"))?;
                variables += uses as usize;
                ensure(variables <= limit && self.slots.len() < MAX_SLOTS, "variable count")?;
                before = shift_in(before, &bytes[..mark], mark - from);
                let mut context = (before & (u128::MAX >> (128 - 8 * width))) << 8;
                if by_clock
                    && let Kind::Clock(_) = kind.unit()
                    && clocks < 1
                {
                    clocks += 1;
                    context = u128::from(b'\n') << 8;
                }
                context |= u128::from(kind.unit().to_byte());
                let group = self.contexts.id(context);
                if group as usize == self.groups.len() {
                    self.groups.push(Group { context, len: 0, column: 0 });
                }
                self.groups[group as usize].len += uses;
                self.slots.push(Slot { mark: mark as u32, column: group, kind });
                (before, from) = (before << 8 | u128::from(MARK), mark + 2);
            }
        }
        self.slot_starts.push(self.slots.len() as u32);
        Ok(())
    }

    /// A group too small to pay for a column shares one with those that have the same last bytes.
    fn merge_small_groups(&mut self) {
        self.columns.clear();
        self.contexts.clear(256);
        let (small, keep) = (4, 1);
        for group in &mut self.groups {
            let short = group.context & ((256 << (8 * keep)) - 1) | u128::from(b'\n') << 120;
            group.column = self.contexts.id(if group.len < small { short } else { group.context });
            if group.column as usize == self.columns.len() {
                let kind = Kind::from_byte(group.context as u8).unwrap_or_default();
                self.columns.push(Column { kind, len: 0, end: 0 });
            }
            self.columns[group.column as usize].len += group.len;
        }
        for slot in &mut self.slots {
            slot.column = self.groups[slot.column as usize].column;
        }
    }

    /// Lists the places of the columns for which `wanted` holds, and returns how many there are.
    pub fn place(&mut self, lines: &[u32], wanted: impl Fn(usize) -> bool) -> usize {
        let mut total = 0;
        for (index, column) in self.columns.iter_mut().enumerate() {
            column.end = total;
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
        let Column { len, end, .. } = self.columns[column];
        &self.places[(end - len) as usize..end as usize]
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
fn shift_in(before: u128, bytes: &[u8], count: usize) -> u128 {
    let last = match bytes.last_chunk() {
        Some(&last) => u128::from_be_bytes(last),
        None => bytes.iter().fold(0, |word, &byte| word << 8 | u128::from(byte)),
    };
    let bits = 8 * count.min(15) as u32;
    before << bits | last & ((1 << bits) - 1)
}
