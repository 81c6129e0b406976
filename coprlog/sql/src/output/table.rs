//! Columns for people. The first rows set the widths, and a longer cell is shown whole.

use std::io::Write;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::Schema;
use unicode_width::UnicodeWidthStr;

use super::{Encoder, formatters, printable};
use crate::failure::Outcome;

const MEASURED_ROWS: usize = 1000;

/// One long line should not push the columns after it off the screen in every row.
const WIDEST_COLUMN: usize = 120;

pub struct Table {
    is_number: Vec<bool>,
    /// The header and the rows that wait for the widths.
    waiting: Vec<Vec<String>>,
    widths: Option<Vec<usize>>,
}

impl Table {
    pub fn new(schema: &Schema) -> Self {
        Self {
            is_number: schema.fields().iter().map(|field| field.data_type().is_numeric()).collect(),
            waiting: vec![schema.fields().iter().map(|field| printable(field.name()).into_owned()).collect()],
            widths: None,
        }
    }

    fn write_waiting(&mut self, out: &mut Vec<u8>) -> Outcome {
        let widths = self.widths.get_or_insert_with(|| {
            let widest =
                |column: usize| self.waiting.iter().map(|row| row[column].width()).max().unwrap_or(0);
            let widths: Vec<_> =
                (0..self.is_number.len()).map(|column| widest(column).min(WIDEST_COLUMN)).collect();
            self.waiting.insert(1, widths.iter().map(|&width| "-".repeat(width)).collect());
            widths
        });
        for row in self.waiting.drain(..) {
            for (index, cell) in row.iter().enumerate() {
                let (gap, padding) =
                    (if index > 0 { " | " } else { "" }, widths[index].saturating_sub(cell.width()));
                match self.is_number[index] {
                    true => write!(out, "{gap}{:padding$}{cell}", "")?,
                    false if index + 1 == row.len() => write!(out, "{gap}{cell}")?,
                    false => write!(out, "{gap}{cell}{:padding$}", "")?,
                }
            }
            out.push(b'\n');
        }
        Ok(())
    }
}

impl Encoder for Table {
    fn encode(&mut self, batch: &RecordBatch, out: &mut Vec<u8>) -> Outcome {
        let formatters = formatters(batch, "NULL")?;
        for row in 0..batch.num_rows() {
            let cells = formatters
                .iter()
                .map(|column| Ok(printable(&column.value(row).try_to_string()?).into_owned()));
            self.waiting.push(cells.collect::<Outcome<_>>()?);
        }
        if self.widths.is_some() || self.waiting.len() > MEASURED_ROWS {
            self.write_waiting(out)?;
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut Vec<u8>) -> Outcome {
        self.write_waiting(out)
    }
}

/// The answer to `EXPLAIN`: titles and plans, whose line breaks are kept.
pub struct PlanText;

impl Encoder for PlanText {
    fn encode(&mut self, batch: &RecordBatch, out: &mut Vec<u8>) -> Outcome {
        let formatters = formatters(batch, "")?;
        for row in 0..batch.num_rows() {
            for (column, indent) in formatters.iter().zip(["", "  "]) {
                for line in column.value(row).try_to_string()?.lines() {
                    writeln!(out, "{indent}{}", printable(line))?;
                }
            }
        }
        Ok(())
    }
}
