//! One thread's share of a count: it reads the fields of each line, and adds the line to its group.

use std::sync::{Arc, Mutex, PoisonError};

use logline::field::{Format, Picker};
use logline::time::Nanos;
use logpack::{Cell, CellColumn, Cells};

use super::FieldUse;
use super::key::{push_cell, step_cell};
use super::plan::Plan;
use super::table::GroupTable;
use crate::aggregate::summary::{Amount, SummaryKind, Unit};
use crate::base::Result;
use crate::search::{LineSink, Rows};
use crate::snapshot::FormatFinder;

/// A thread hands its groups on when they take this much, so that many threads need little more than one.
const MOST_OWN_BYTES: usize = if cfg!(test) { 4 << 10 } else { 8 << 20 };

/// It looks at their memory each time that it has taken this many lines.
const LINES_BETWEEN_LOOKS: usize = if cfg!(test) { 50 } else { 16_384 };

/// The most combinations of values in one block whose groups are remembered.
const MOST_COMBINATIONS: usize = if cfg!(test) { 30 } else { 1 << 16 };

pub struct Tally {
    plan: Arc<Plan>,
    /// Taken out while it reads.
    picker: Option<Picker>,
    own: GroupTable,
    /// The groups that all threads have handed on.
    whole: Arc<Mutex<GroupTable>>,
    /// One for each of the plan's fields.
    pub uses: Vec<FieldUse>,
    lines_since_look: usize,
    /// That of the present line.
    key: Vec<u8>,
    /// Those of the present rows.
    groups: Vec<u32>,
    /// For the text of a number.
    room: Vec<u8>,
}

impl Tally {
    pub fn new(plan: &Arc<Plan>, whole: &Arc<Mutex<GroupTable>>) -> Self {
        Self {
            plan: plan.clone(),
            picker: None,
            own: GroupTable::new(plan),
            whole: whole.clone(),
            uses: FieldUse::none_yet(plan),
            lines_since_look: 0,
            key: Vec::new(),
            groups: Vec::new(),
            room: Vec::new(),
        }
    }

    /// The group of a line, whose value of each of the plan's fields is given by `cell_of`.
    #[inline(always)]
    fn group_of<'a>(&mut self, cell_of: impl Fn(usize) -> Cell<'a>, time: Option<Nanos>) -> usize {
        self.key.clear();
        if let Some(steps) = self.plan.steps {
            let step = time.map(|time| step_cell(steps.number_at(time)));
            push_cell(&mut self.key, step.as_ref().map(|step| &step[..]));
        }
        self.plan.by.iter().for_each(|&field| push_cell(&mut self.key, cell_of(field).text(&mut self.room)));
        self.own.group_of(&self.key)
    }

    /// Sets `groups` to the group of each of these rows.
    fn find_groups(&mut self, cells: &Cells, rows: &[u32]) {
        let (plan, columns) = (self.plan.clone(), cells.columns());
        // Rows with the same values in the same columns have one group. Those values make a number, if they are few.
        let combinations =
            plan.by.iter().try_fold(1usize, |count, &field| count.checked_mul(columns[field].values().len()));
        let mut known = vec![None; combinations.filter(|&count| count <= MOST_COMBINATIONS).unwrap_or(0)];
        self.groups.clear();
        for row in rows.iter().map(|&row| row as usize) {
            let digit = |number: usize, &field: &usize| {
                number
                    .wrapping_mul(columns[field].values().len())
                    .wrapping_add(columns[field].indexes()[row] as usize)
            };
            let mut look_up = || self.group_of(|field| columns[field].cell(row), None) as u32;
            let group = match known.get_mut(plan.by.iter().fold(0, digit)) {
                Some(group) => *group.get_or_insert_with(look_up),
                None => look_up(),
            };
            self.groups.push(group);
        }
    }

    /// Gives a line's value of one of the plan's fields to its group.
    #[inline(always)]
    fn add_to(&mut self, group: usize, field: usize, cell: Cell<'_>) {
        let (plan, used) = (&*self.plan, &mut self.uses[field]);
        used.lines += u64::from(!matches!(cell, Cell::Absent));
        let amount = match cell {
            Cell::Absent => return,
            _ if !plan.is_measured[field] => None,
            Cell::Text(text) => measure(text, used),
            Cell::Number { units, places } => {
                used.numbers += 1;
                Some(Amount::Exact { units: units.into(), places: places.into() })
            }
        };
        for (summary, planned) in self.own.summaries_mut(group).iter_mut().zip(&plan.summaries) {
            if planned.field == field {
                let needs_text = planned.kind == SummaryKind::Distinct;
                summary
                    .add(needs_text.then(|| cell.text(&mut self.room)).flatten().unwrap_or_default(), amount);
            }
        }
    }

    /// The usual case of `add_to`, in a loop of its own: a column of numbers, and one summary of them.
    fn add_numbers(&mut self, summary: usize, column: &CellColumn, rows: &[u32], groups: &[u32]) {
        for (&row, &group) in rows.iter().zip(groups) {
            if let Cell::Number { units, places } = column.cell(row as usize) {
                let amount = Amount::Exact { units: units.into(), places: places.into() };
                self.own.summaries_mut(group as usize)[summary].add(b"", Some(amount));
            }
        }
    }

    /// Hands the groups on if they have grown too large, after this many more lines.
    fn mind_memory(&mut self, lines: usize) -> Result<()> {
        self.lines_since_look += lines;
        // The summaries are measured one by one, which is too slow to do after every few lines.
        if self.lines_since_look >= LINES_BETWEEN_LOOKS {
            self.lines_since_look = 0;
            self.own.recount_memory();
        }
        if self.own.memory_bytes() > MOST_OWN_BYTES.min(self.plan.memory_bytes) {
            self.hand_on()
        } else {
            Ok(())
        }
    }

    /// Moves this thread's groups to those of the whole count.
    pub fn hand_on(&mut self) -> Result<()> {
        let own = std::mem::replace(&mut self.own, GroupTable::new(&self.plan));
        self.whole.lock().unwrap_or_else(PoisonError::into_inner).merge(own)
    }
}

/// The amount of a value, if it has one. What kind of value it was is noted in `used`.
#[inline]
fn measure(value: &[u8], used: &mut FieldUse) -> Option<Amount> {
    let parsed = Amount::parse(value);
    match parsed.map(|(_, unit)| unit) {
        Some(Unit::None) => used.numbers += 1,
        Some(Unit::Seconds) => used.durations += 1,
        Some(Unit::Bytes) => used.sizes += 1,
        None => used.other_values += 1,
    }
    parsed.map(|(amount, _)| amount)
}

impl LineSink for Tally {
    fn take(&mut self, rows: &Rows, formats: &FormatFinder) -> Result<()> {
        // Finding the format of an old file costs a read, which a count without fields can spare.
        let file = rows.iter().next().filter(|_| !self.plan.fields.is_empty()).map(|(row, _)| row.file);
        let (formats, unused) = (file.map(|file| formats.of_file(file)), Format::default());
        let mut picker = self.picker.take().unwrap_or_else(|| Picker::new(&self.plan.fields));
        for (row, line) in rows.iter() {
            let values = picker.read(formats.map_or(&unused, |formats| formats.at(row.line)), line);
            let cell_of = |field| values.get(field).map_or(Cell::Absent, Cell::Text);
            let group = self.group_of(cell_of, row.time);
            self.own.lines[group] += 1;
            (0..self.uses.len()).for_each(|field| self.add_to(group, field, cell_of(field)));
        }
        self.picker = Some(picker);
        self.mind_memory(rows.len())
    }

    fn take_cells(&mut self, cells: &Cells, rows: &[u32]) -> Result<()> {
        self.find_groups(cells, rows);
        let groups = std::mem::take(&mut self.groups);
        groups.iter().for_each(|&group| self.own.lines[group as usize] += 1);
        for (field, column) in cells.columns().iter().enumerate().take(self.uses.len()) {
            if let Some(summary) = self.plan.only_summary_of_amounts(field)
                && column.values().all(|cell| matches!(cell, Cell::Number { .. }))
            {
                self.add_numbers(summary, column, rows, &groups);
                self.uses[field].lines += rows.len() as u64;
                self.uses[field].numbers += rows.len() as u64;
            } else if self.plan.summaries.iter().any(|planned| planned.field == field) {
                for (&row, &group) in rows.iter().zip(&groups) {
                    self.add_to(group as usize, field, column.cell(row as usize));
                }
            } else {
                let is_there: Vec<bool> = column.values().map(|cell| !matches!(cell, Cell::Absent)).collect();
                let lines =
                    rows.iter().map(|&row| u64::from(is_there[column.indexes()[row as usize] as usize]));
                self.uses[field].lines += lines.sum::<u64>();
            }
        }
        self.groups = groups;
        self.mind_memory(rows.len())
    }
}
