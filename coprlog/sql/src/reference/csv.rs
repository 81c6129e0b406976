//! CSV with a header row, as people and spreadsheets write it.

use std::sync::Arc;

use csv::{ReaderBuilder, StringRecord, Trim};
use datafusion::arrow::array::{ArrayRef, RecordBatch, StringArray, StringBuilder};
use datafusion::arrow::compute::{CastOptions, cast_with_options};
use datafusion::arrow::datatypes::DataType;

use super::Parsed;
use crate::logs::time_type;

/// More digits than this may not survive as a float.
const FLOAT_DIGITS: usize = 15;

pub fn read(text: &str) -> Parsed<RecordBatch> {
    let (separator, text, lines_before) = separator(text);
    if let Some(line) = unclosed_quote(text, separator) {
        return Err(format!("the quote in line {} is never closed", line + lines_before).into());
    }
    let mut reader = ReaderBuilder::new();
    reader.delimiter(separator).has_headers(false).flexible(true).trim(Trim::All);
    let mut records = reader
        .from_reader(text.as_bytes())
        .into_records()
        .filter(|record| !record.as_ref().is_ok_and(is_blank));
    let header = records.next().ok_or("it has no header row")??;
    let mut columns: Vec<_> = header.iter().map(|_| StringBuilder::new()).collect();
    for record in records {
        let record = record?;
        let is_named = |index: usize| header.get(index).is_some_and(|name| !name.is_empty());
        let is_short = (record.len()..header.len()).any(is_named);
        if is_short || record.iter().skip(header.len()).any(|cell| !cell.is_empty()) {
            let line = record.position().map_or(0, csv::Position::line) + lines_before;
            let (found, expected) = (record.len(), header.len());
            return Err(format!(
                "line {line} has {found} cells, but the first row, which must be the header, has {expected}"
            )
            .into());
        }
        for (index, column) in columns.iter_mut().enumerate() {
            column.append_option(record.get(index).filter(|cell| !cell.is_empty()));
        }
    }
    let mut named: Vec<(String, ArrayRef)> = Vec::new();
    for (index, (name, column)) in header.iter().zip(&mut columns).enumerate() {
        let column = column.finish();
        if named.iter().any(|(earlier, _)| earlier == name) {
            return Err(format!("two columns are named `{name}`").into());
        } else if !name.is_empty() {
            named.push((name.into(), typed(column, separator)));
        } else if column.iter().any(|cell| cell.is_some()) {
            named.push((format!("column_{}", index + 1), typed(column, separator)));
        }
    }
    Ok(RecordBatch::try_from_iter(named)?)
}

/// The line of a quoted cell that runs to the end of the text, and so would swallow the rows after it.
fn unclosed_quote(text: &str, separator: u8) -> Option<u64> {
    let (mut line, mut opened_in, mut may_open) = (1, None, true);
    for byte in text.bytes() {
        (opened_in, may_open) = match (byte, opened_in) {
            // Of a doubled quote, the first closes and the second opens again.
            (b'"', Some(_)) => (None, true),
            (b'"', None) if may_open => (Some(line), false),
            _ => (opened_in, [separator, b'\r', b'\n'].contains(&byte)),
        };
        line += u64::from(byte == b'\n');
    }
    opened_in
}

fn is_blank(record: &StringRecord) -> bool {
    record.iter().all(str::is_empty)
}

/// The separator that a first line `sep=;` names, or else the commonest in the header; then the
/// text to read, and the number of lines before it.
fn separator(text: &str) -> (u8, &str, u64) {
    if let Some((first, rest)) = text.split_once('\n')
        && let Some(&[named]) = first.trim_end_matches('\r').strip_prefix("sep=").map(str::as_bytes)
    {
        return (named, rest, 1);
    }
    let header = text.split(['\r', '\n']).find(|line| !line.trim().is_empty()).unwrap_or_default();
    let unquoted: String = header.split('"').step_by(2).collect();
    let count = |&separator: &u8| unquoted.matches(char::from(separator)).count();
    (b"|\t;,".iter().copied().max_by_key(count).unwrap_or(b','), text, 0)
}

/// A column is numbers or times only if every cell is one beyond doubt, so `007` stays text.
fn typed(column: StringArray, separator: u8) -> ArrayRef {
    let all = |test: fn(&str) -> bool| {
        column.iter().flatten().all(test) && column.iter().any(|cell| cell.is_some())
    };
    let target = if all(is_integer) {
        DataType::Int64
    } else if all(is_decimal) && !(separator == b';' && all(may_have_thousands_point)) {
        DataType::Float64
    } else if all(is_time) {
        time_type()
    } else {
        return Arc::new(column);
    };
    let strict = CastOptions { safe: false, ..CastOptions::default() };
    cast_with_options(&column, &target, &strict).unwrap_or_else(|_| Arc::new(column))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_integer(cell: &str) -> bool {
    let digits = cell.strip_prefix('-').unwrap_or(cell);
    is_digits(digits) && (digits == "0" || !digits.starts_with('0'))
}

fn is_decimal(cell: &str) -> bool {
    match cell.split_once('.') {
        Some((whole, fraction)) => is_integer(whole) && is_digits(fraction) && whole.len() <= FLOAT_DIGITS,
        None => is_integer(cell) && cell.len() <= FLOAT_DIGITS,
    }
}

/// Where cells are split at semicolons, `1.200` is often twelve hundred.
fn may_have_thousands_point(cell: &str) -> bool {
    cell.split_once('.').is_none_or(|(_, fraction)| fraction.len() == 3)
}

/// Whether it starts like `2024-03-05 12:`; the cast judges the rest.
fn is_time(cell: &str) -> bool {
    matches!(cell.as_bytes(), [_, _, _, _, b'-', _, _, b'-', _, _, b'T' | b' ', _, _, b':', ..])
}
