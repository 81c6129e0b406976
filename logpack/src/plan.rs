//! How a column is stored: what guesses each value, and how the value is coded given the guess.

use crate::Error;
use crate::error::ensure;
use crate::wire::{Reader, put_varint, unzigzag, zigzag};

/// How many of its source's latest values [`Predictor::Recent`] offers.
pub const WINDOW: usize = 16;

/// The longest chain of columns in which each is the source of the one before.
pub const MAX_CHAIN: usize = 32;

/// The most places by which a source's values are scaled.
pub const MAX_SHIFT: i8 = 9;

/// Where a guess comes from. A source's latest value is its last before the guessed one in the text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Predictor {
    /// There is no guess.
    #[default]
    Nothing,
    /// The value before in the column.
    Previous,
    /// The value before in the same slot of the same template.
    Slot,
    /// The source's latest value, scaled.
    Copy,
    /// The value before, moved by as much as the scaled source has moved since.
    Follow,
    /// The column's value when the source last had the value that it has now.
    Keyed,
    /// Any of the source's latest values.
    Recent,
}

impl Predictor {
    const ALL: [Self; 7] =
        [Self::Nothing, Self::Previous, Self::Slot, Self::Copy, Self::Follow, Self::Keyed, Self::Recent];

    pub fn has_source(self) -> bool {
        self as u8 >= Self::Copy as u8
    }

    fn is_scaled(self) -> bool {
        matches!(self, Self::Copy | Self::Follow)
    }

    /// How many guesses it makes. Outside [`Coding::Difference`] the first codes name them.
    pub fn guesses(self) -> u64 {
        match self {
            Self::Nothing => 0,
            Self::Recent => WINDOW as u64,
            _ => 1,
        }
    }
}

/// What a code means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Coding {
    /// The column has one value, which is listed, and no codes.
    #[default]
    Constant,
    /// The value less the guess.
    Difference,
    /// A guess, or the value less the column's least, which is listed.
    Offset,
    /// A guess, the next listed value, or an earlier one counted from the first.
    Index,
    /// The same, counted back from the latest.
    Age,
}

impl Coding {
    const ALL: [Self; 5] = [Self::Constant, Self::Difference, Self::Offset, Self::Index, Self::Age];
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Plan {
    pub predictor: Predictor,
    pub coding: Coding,
    /// A column, which is this one if the predictor has no source.
    pub source: u32,
    /// The source's values are multiplied by ten to this power.
    pub shift: i8,
}

impl Plan {
    pub fn write(self, column: usize, out: &mut Vec<u8>) {
        out.push((self.predictor as u8) << 3 | self.coding as u8);
        if self.predictor.has_source() {
            put_varint(out, zigzag(column as i64 - i64::from(self.source)));
        }
        if self.predictor.is_scaled() {
            out.push(self.shift as u8);
        }
    }

    /// Reads the plan of one of `columns` columns.
    pub fn read(reader: &mut Reader<'_>, column: usize, columns: usize) -> Result<Self, Error> {
        let byte = usize::from(reader.byte()?);
        let (Some(&predictor), Some(&coding)) = (Predictor::ALL.get(byte >> 3), Coding::ALL.get(byte & 7))
        else {
            return Err(Error::Damaged("column plan"));
        };
        let back = if predictor.has_source() { unzigzag(reader.varint()?) } else { 0 };
        let source = (column as i64).wrapping_sub(back);
        let shift = if predictor.is_scaled() { reader.byte()? as i8 } else { 0 };
        ensure((0..columns as i64).contains(&source), "column source")?;
        let agree = match coding {
            Coding::Constant => predictor == Predictor::Nothing,
            Coding::Difference => predictor.guesses() == 1,
            _ => true,
        };
        ensure(agree && (-MAX_SHIFT..=MAX_SHIFT).contains(&shift), "column plan")?;
        Ok(Self { predictor, coding, source: source as u32, shift })
    }
}
