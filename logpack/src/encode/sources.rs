//! Finding the columns that may help to guess another.

use crate::kind::Kind;
use crate::layout::Layout;
use crate::plan::MAX_SHIFT;

const NONE: u32 = u32::MAX;
const TABLE_BITS: u32 = 11;

/// The candidate that most votes went to, if any had a majority (Boyer and Moore's method).
#[derive(Clone, Copy)]
struct Vote {
    column: u32,
    lead: u32,
}

impl Vote {
    const EMPTY: Self = Self { column: NONE, lead: 0 };

    #[inline(always)]
    fn cast(&mut self, column: u32) {
        self.column = if self.lead == 0 { column } else { self.column };
        self.lead = if self.column == column { self.lead + 1 } else { self.lead - 1 };
    }
}

#[derive(Default)]
pub struct Sources {
    /// The column of each variable, or `NONE` for a constant.
    owners: Vec<u32>,
    /// For each column, the other in which its values were last seen.
    echoes: Vec<Vote>,
    /// By hash, a value with the last column that had it.
    sightings: Vec<(i64, u32)>,
}

impl Sources {
    pub fn survey(&mut self, layout: &Layout, values: &[i64], varies: impl Fn(usize) -> bool) {
        self.owners.clear();
        self.owners.resize(values.len(), NONE);
        for column in (0..layout.columns.len()).filter(|&column| varies(column)) {
            layout.places(column).iter().for_each(|place| self.owners[place.at as usize] = column as u32);
        }
        self.echoes.clear();
        self.echoes.resize(layout.columns.len(), Vote::EMPTY);
        self.sightings.clear();
        self.sightings.resize(1 << TABLE_BITS, (0, NONE));
        for (&column, &value) in self.owners.iter().zip(values).filter(|&(&column, _)| column != NONE) {
            let is_text = layout.columns[column as usize].kind == Kind::Text;
            let key = if is_text { value ^ i64::MIN } else { value };
            let home = (key as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - TABLE_BITS);
            let (seen, owner) = std::mem::replace(&mut self.sightings[home as usize], (key, column));
            if seen == key && owner != column && key != 0 {
                self.echoes[column as usize].cast(owner);
            }
        }
    }

    /// The column whose values `column` most often repeats.
    pub fn echo(&self, column: usize) -> Option<u32> {
        Some(self.echoes[column].column).filter(|&source| source != NONE)
    }

    /// The columns of the variables shortly before the one at `at`, the nearest first.
    pub fn before(&self, at: u32) -> impl Iterator<Item = u32> {
        self.owners[..at as usize].iter().rev().take(64).copied().filter(|&owner| owner != NONE)
    }
}

/// If a value looks like a time, its places after the second. A large integer may count from 1970.
pub fn time_places(kind: Kind, value: i64) -> Option<i8> {
    let places = match kind {
        Kind::Clock(places) => places as i8,
        Kind::Integer | Kind::Decimal(_) => value.checked_ilog10()? as i8 - 9,
        _ => return None,
    };
    (0..=MAX_SHIFT).contains(&places).then_some(places)
}
