//! Files as tables. Each is read whole, so a cluster gets its rows with the plan and needs no copy.

mod csv;

use std::error::Error;
use std::fs::File;
use std::io::Read;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use datafusion::arrow::array::{RecordBatch, RecordBatchReader};
use datafusion::arrow::compute::{CastOptions, cast_with_options, concat_batches};
use datafusion::arrow::datatypes::DataType;
use datafusion::arrow::json::ReaderBuilder;
use datafusion::arrow::json::reader::infer_json_schema_from_iterator;
use datafusion::datasource::MemTable;
use datafusion::parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use encoding_rs::{DecoderResult, Encoding, UTF_8};
use serde_json::Value;

use crate::failure::{Failure, Outcome};
use crate::limits::MAX_TABLE_BYTES;
use crate::logs::time_type;

/// Parquet can unpack to many times its size.
const MAX_UNPACKED_BYTES: usize = 4 * MAX_TABLE_BYTES as usize;

const BATCH_ROWS: usize = 8192;

type Parsed<T> = Result<T, Box<dyn Error>>;

#[derive(Clone)]
pub struct Reference {
    name: String,
    path: PathBuf,
}

impl FromStr for Reference {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_name = |name: &str| {
            name.starts_with(|first: char| first.is_ascii_alphabetic())
                && name.chars().all(|one| one.is_ascii_alphanumeric() || one == '_')
        };
        let (name, path) = text
            .split_once('=')
            .filter(|(name, _)| is_name(name))
            .ok_or("write NAME=FILE, with a NAME of letters, digits and _ that starts with a letter")?;
        Ok(Self { name: name.into(), path: path.into() })
    }
}

impl Reference {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn load(&self) -> Outcome<MemTable> {
        let rows = self.read().map_err(Failure::about(self.path.display()))?;
        let slice = |start: usize| rows.slice(start, BATCH_ROWS.min(rows.num_rows() - start));
        Ok(MemTable::try_new(
            rows.schema(),
            vec![(0..rows.num_rows()).step_by(BATCH_ROWS).map(slice).collect()],
        )?)
    }

    /// The content tells the format, so that a pipe will do as well.
    fn read(&self) -> Parsed<RecordBatch> {
        let mut bytes = Vec::new();
        File::open(&self.path)?.take(MAX_TABLE_BYTES + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > MAX_TABLE_BYTES {
            return Err(format!("it is larger than the limit of {} MiB", MAX_TABLE_BYTES >> 20).into());
        }
        if bytes.starts_with(b"PAR1") {
            return parquet(bytes);
        }
        let text = decode(&bytes)?;
        let is_named_csv = self.path.extension().is_some_and(|suffix| suffix.eq_ignore_ascii_case("csv"));
        if text.trim_start().starts_with(['{', '[']) && !is_named_csv {
            json(&text)
        } else {
            csv::read(&text)
        }
    }
}

/// UTF-8, or what a byte-order mark says. Any other encoding would be a guess.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut text =
        String::with_capacity(decoder.max_utf8_buffer_length_without_replacement(bytes.len()).unwrap_or(0));
    let (result, _) = decoder.decode_to_string_without_replacement(&bytes[mark..], &mut text, true);
    let nul = text.find('\0');
    if result == DecoderResult::InputEmpty && nul.is_none() {
        return Ok(text);
    }
    let line = text[..nul.unwrap_or(text.len())].matches('\n').count() + 1;
    Err(format!("line {line} is not {} text; save it as UTF-8", encoding.name()))
}

/// An array of objects, or one object after another.
fn json(text: &str) -> Parsed<RecordBatch> {
    let mut rows = Vec::new();
    for value in serde_json::Deserializer::from_str(text).into_iter() {
        match value? {
            Value::Array(values) => rows.extend(values),
            value => rows.push(value),
        }
    }
    if rows.is_empty() || !rows.iter().all(Value::is_object) {
        return Err("it must hold one object for each row".into());
    }
    let schema = Arc::new(infer_json_schema_from_iterator(rows.iter().map(Ok))?);
    let mut decoder = ReaderBuilder::new(schema).with_coerce_primitive(true).build_decoder()?;
    decoder.serialize(&rows)?;
    Ok(decoder.flush()?.ok_or("it has no rows")?)
}

fn parquet(bytes: Vec<u8>) -> Parsed<RecordBatch> {
    let reader = ParquetRecordBatchReaderBuilder::try_new(prost::bytes::Bytes::from(bytes))?.build()?;
    let (schema, mut batches, mut size) = (reader.schema(), Vec::new(), 0);
    for batch in reader {
        let batch = batch?;
        size += batch.get_array_memory_size();
        if size > MAX_UNPACKED_BYTES {
            return Err(
                format!("it unpacks to more than the limit of {} MiB", MAX_UNPACKED_BYTES >> 20).into()
            );
        }
        batches.push(batch);
    }
    let rows = concat_batches(&schema, &batches)?;
    // Times take the type of `ts` if they fit it, so that a window join can use them.
    let strict = CastOptions { safe: false, ..CastOptions::default() };
    let columns = schema.fields().iter().zip(rows.columns()).map(|(field, column)| {
        let is_time = matches!(field.data_type(), DataType::Timestamp(..));
        let converted = is_time.then(|| cast_with_options(column, &time_type(), &strict).ok()).flatten();
        (field.name(), converted.unwrap_or_else(|| column.clone()))
    });
    Ok(RecordBatch::try_from_iter(columns)?)
}
