//! Where the rows go, and in which format. Each batch is written as it comes.

mod csv;
mod table;

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::arrow::json::WriterBuilder;
use datafusion::arrow::json::writer::LineDelimited;
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use datafusion::parquet::arrow::ArrowWriter;
use datafusion::parquet::basic::Compression;
use datafusion::parquet::file::properties::WriterProperties;
use tempfile::TempPath;

use crate::failure::{Failure, Outcome};

/// A Parquet row group is held in memory until it is this large.
const ROW_GROUP_BYTES: usize = 64 << 20;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    /// Columns for people to read
    Table,
    /// With a header row
    Csv,
    /// One object a line
    Json,
    /// Compressed with zstd
    Parquet,
}

#[derive(Args)]
pub struct Destination {
    /// How to write the rows [default: by the suffix of --output, or else table]
    #[arg(long)]
    format: Option<Format>,
    /// Write to FILE, which is replaced only once the answer is whole
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// In CSV, do not put ' before text that a spreadsheet would run as a formula
    #[arg(long)]
    exact: bool,
}

/// Turns batches into bytes.
trait Encoder {
    fn encode(&mut self, batch: &RecordBatch, out: &mut Vec<u8>) -> Outcome;

    fn finish(&mut self, _out: &mut Vec<u8>) -> Outcome {
        Ok(())
    }
}

pub struct Output {
    encoder: Box<dyn Encoder>,
    sink: Box<dyn Write>,
    /// The file that is being written, and the name that it gets in the end.
    draft: Option<(TempPath, PathBuf)>,
}

impl Destination {
    fn format(&self) -> Format {
        let suffix =
            self.output.as_deref().and_then(Path::extension).map(|suffix| suffix.to_ascii_lowercase());
        self.format.unwrap_or(match suffix.as_ref().and_then(|suffix| suffix.to_str()) {
            Some("csv") => Format::Csv,
            Some("json" | "jsonl" | "ndjson") => Format::Json,
            Some("parquet") => Format::Parquet,
            _ => Format::Table,
        })
    }

    pub fn open(&self, schema: SchemaRef, is_plan: bool) -> Outcome<Output> {
        let is_terminal = self.output.is_none() && io::stdout().is_terminal();
        let encoder: Box<dyn Encoder> = match self.format() {
            Format::Table if is_plan => Box::new(table::PlanText),
            Format::Table => Box::new(table::Table::new(&schema)),
            Format::Csv => Box::new(csv::Csv::new(schema, self.exact, is_terminal)),
            Format::Json => Box::new(Json),
            Format::Parquet if is_terminal => {
                return Err("Parquet is not for a terminal; use --output".into());
            }
            Format::Parquet => Box::new(Parquet::new(schema)?),
        };
        let Some(path) = &self.output else {
            return Ok(Output { encoder, sink: Box::new(io::stdout()), draft: None });
        };
        let (file, draft) =
            create(path).map_err(Failure::about(format!("cannot write {}", path.display())))?;
        Ok(Output { encoder, sink: Box::new(file), draft })
    }
}

/// A device or a pipe is written in place, and a link is followed.
fn create(path: &Path) -> io::Result<(File, Option<(TempPath, PathBuf)>)> {
    let old = path.metadata().ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return Ok((File::create(path)?, None));
    }
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().unwrap_or(&path);
    let (file, draft) =
        tempfile::Builder::new().make_in(folder, |draft| File::create_new(draft))?.into_parts();
    old.into_iter().try_for_each(|old| file.set_permissions(old.permissions()))?;
    Ok((file, Some((draft, path))))
}

impl Output {
    pub fn write(&mut self, batch: &RecordBatch) -> Outcome {
        let mut bytes = Vec::new();
        self.encoder.encode(batch, &mut bytes)?;
        Ok(self.sink.write_all(&bytes)?)
    }

    pub fn finish(self) -> Outcome {
        let (Self { mut encoder, mut sink, draft }, mut bytes) = (self, Vec::new());
        encoder.finish(&mut bytes)?;
        sink.write_all(&bytes)?;
        sink.flush()?;
        drop(sink);
        Ok(draft.into_iter().try_for_each(|(draft, path)| draft.persist(path)).map_err(io::Error::from)?)
    }
}

/// Text that cannot drive a terminal, break a line or turn the direction of what follows.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_active =
        |one: char| one.is_control() || matches!(one, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(is_active) {
        return Cow::Borrowed(text);
    }
    let mut shown = String::new();
    for one in text.chars() {
        if is_active(one) { shown.extend(one.escape_default()) } else { shown.push(one) }
    }
    Cow::Owned(shown)
}

fn formatters<'a>(batch: &'a RecordBatch, null: &'a str) -> Outcome<Vec<ArrayFormatter<'a>>> {
    let options = FormatOptions::new().with_null(null).with_display_error(false);
    Ok(batch
        .columns()
        .iter()
        .map(|column| ArrayFormatter::try_new(column, &options))
        .collect::<Result<_, _>>()?)
}

struct Json;

impl Encoder for Json {
    fn encode(&mut self, batch: &RecordBatch, out: &mut Vec<u8>) -> Outcome {
        // Of two equal keys in an object, readers keep only one.
        let fields = batch.schema_ref().fields();
        for (index, name) in fields.iter().map(|field| field.name()).enumerate() {
            if fields[..index].iter().any(|earlier| earlier.name() == name) {
                return Err(format!("two columns are named `{name}`; rename one with AS").into());
            }
        }
        Ok(WriterBuilder::new().with_explicit_nulls(true).build::<_, LineDelimited>(out).write(batch)?)
    }
}

struct Parquet(ArrowWriter<Vec<u8>>);

impl Parquet {
    fn new(schema: SchemaRef) -> Outcome<Self> {
        let properties =
            WriterProperties::builder().set_compression(Compression::ZSTD(Default::default())).build();
        ArrowWriter::try_new(Vec::new(), schema, Some(properties))
            .map(Self)
            .map_err(Failure::about("cannot write Parquet"))
    }
}

impl Encoder for Parquet {
    fn encode(&mut self, batch: &RecordBatch, out: &mut Vec<u8>) -> Outcome {
        self.0.write(batch).map_err(Failure::about("cannot write Parquet"))?;
        if self.0.memory_size() >= ROW_GROUP_BYTES {
            self.0.flush().map_err(Failure::about("cannot write Parquet"))?;
        }
        // The writer keeps its own count of the bytes, so they can be taken from under it.
        out.append(self.0.inner_mut());
        Ok(())
    }

    fn finish(&mut self, out: &mut Vec<u8>) -> Outcome {
        self.0.finish().map_err(Failure::about("cannot write Parquet"))?;
        out.append(self.0.inner_mut());
        Ok(())
    }
}
