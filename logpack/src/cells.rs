//! The answer of [`Decoder::decode_cells`](crate::Decoder::decode_cells).

use std::ops::Range;

use crate::decode::{ROOM, spell};
use crate::kind::Kind;

/// Chosen parts of lines, as a table with a row for each line, in order.
#[derive(Clone, Debug, Default)]
pub struct Cells {
    pub(crate) columns: Vec<CellColumn>,
    pub(crate) rows: usize,
}

/// One part of every line. Equal cells mostly share a value, so that work on one is done once.
#[derive(Clone, Debug, Default)]
pub struct CellColumn {
    pub(crate) indexes: Vec<u32>,
    pub(crate) values: Vec<Value>,
    pub(crate) text: Vec<u8>,
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Absent,
    /// Where it is in the column's text.
    Text(Range<u32>),
    Number {
        units: i64,
        places: u8,
    },
}

/// A part of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cell<'a> {
    /// The line lacks it.
    Absent,
    /// Its bytes, which may spell a number too.
    Text(&'a [u8]),
    /// A number that the line spells in the plain way, as in `-12.50`.
    Number {
        /// How many units of the last place it has.
        units: i64,
        /// How many places follow the point.
        places: u8,
    },
}

impl Cells {
    /// An empty table with this many columns.
    pub fn new(width: usize) -> Self {
        Self { columns: vec![CellColumn::default(); width], rows: 0 }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The columns.
    pub fn columns(&self) -> &[CellColumn] {
        &self.columns
    }

    pub(crate) fn clear(&mut self) {
        self.rows = 0;
        for column in &mut self.columns {
            column.indexes.clear();
            column.values.clear();
            column.text.clear();
        }
    }
}

impl CellColumn {
    /// For each row, the index of its cell among the [`values`](Self::values).
    #[inline]
    pub fn indexes(&self) -> &[u32] {
        &self.indexes
    }

    /// The values. One may stand more than once.
    #[inline]
    pub fn values(&self) -> impl ExactSizeIterator<Item = Cell<'_>> {
        self.values.iter().map(|value| self.cell_of(value))
    }

    /// The cell of a row.
    ///
    /// # Panics
    /// If there is no such row.
    #[inline]
    pub fn cell(&self, row: usize) -> Cell<'_> {
        self.cell_of(&self.values[self.indexes[row] as usize])
    }

    #[inline]
    fn cell_of(&self, value: &Value) -> Cell<'_> {
        match *value {
            Value::Absent => Cell::Absent,
            Value::Text(Range { start, end }) => Cell::Text(&self.text[start as usize..end as usize]),
            Value::Number { units, places } => Cell::Number { units, places },
        }
    }
}

impl<'a> Cell<'a> {
    /// Its bytes as the line has them, unless it is absent. A number is written into `room`.
    ///
    /// # Panics
    /// If a number has more than 17 places, which none from a block has.
    pub fn text(self, room: &'a mut Vec<u8>) -> Option<&'a [u8]> {
        let (units, places) = match self {
            Self::Absent => return None,
            Self::Text(text) => return Some(text),
            Self::Number { units, places } => (units, places),
        };
        assert!(places <= 17, "a number of {places} places");
        room.resize(ROOM, 0);
        let kind = if places == 0 { Kind::Integer } else { Kind::Decimal(places) };
        let len = spell(room.first_chunk_mut().expect("it has that length"), kind, units);
        Some(&room[..len])
    }
}
