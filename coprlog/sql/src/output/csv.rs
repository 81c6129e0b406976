//! CSV with a header row. NULL is an empty cell, and empty text is `""`.

use datafusion::arrow::array::{Array, RecordBatch};
use datafusion::arrow::datatypes::SchemaRef;

use super::{Encoder, formatters, printable};
use crate::failure::Outcome;

pub struct Csv {
    /// Held back until there is an answer, so that a query that fails at once prints nothing.
    header: Option<SchemaRef>,
    is_exact: bool,
    is_terminal: bool,
}

/// Whether a spreadsheet may run the cell. A number such as `-1.5` is only a number.
fn is_formula(text: &str) -> bool {
    let is_number = text.ends_with(|last: char| last.is_ascii_digit()) && text.parse::<f64>().is_ok();
    text.trim_start().starts_with(['=', '+', '-', '@']) && !is_number
}

impl Csv {
    pub fn new(schema: SchemaRef, is_exact: bool, is_terminal: bool) -> Self {
        Self { header: Some(schema), is_exact, is_terminal }
    }

    fn header(&mut self, out: &mut Vec<u8>) {
        let Some(schema) = self.header.take() else { return };
        for (index, field) in schema.fields().iter().enumerate() {
            out.extend((index > 0).then_some(b','));
            self.cell(field.name(), true, out);
        }
        out.push(b'\n');
    }

    fn cell(&self, text: &str, may_be_formula: bool, out: &mut Vec<u8>) {
        let text = if self.is_terminal && !self.is_exact { printable(text) } else { text.into() };
        // Some spreadsheets also split at semicolons and tabs, which would start a new cell.
        let is_quoted = text.is_empty() || text.bytes().any(|byte| b",;\"\t\r\n".contains(&byte));
        out.extend(is_quoted.then_some(b'"'));
        out.extend((may_be_formula && !self.is_exact && is_formula(&text)).then_some(b'\''));
        for (index, part) in text.split('"').enumerate() {
            out.extend_from_slice(if index > 0 { b"\"\"" } else { b"" });
            out.extend_from_slice(part.as_bytes());
        }
        out.extend(is_quoted.then_some(b'"'));
    }
}

impl Encoder for Csv {
    fn encode(&mut self, batch: &RecordBatch, out: &mut Vec<u8>) -> Outcome {
        self.header(out);
        let (formatters, mut text) = (formatters(batch, "")?, String::new());
        let nulls: Vec<_> = batch.columns().iter().map(|column| column.logical_nulls()).collect();
        for row in 0..batch.num_rows() {
            for (index, column) in batch.columns().iter().enumerate() {
                out.extend((index > 0).then_some(b','));
                if nulls[index].as_ref().is_none_or(|nulls| nulls.is_valid(row)) {
                    text.clear();
                    formatters[index].value(row).write(&mut text)?;
                    self.cell(&text, !column.data_type().is_primitive(), out);
                }
            }
            out.push(b'\n');
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut Vec<u8>) -> Outcome {
        self.header(out);
        Ok(())
    }
}
