//! One share of a search, as Arrow batches.

use std::sync::Arc;

use coprlog_store::{Line, Order, Query, Search, Snapshot, Timestamp};
use datafusion::arrow::array::{
    ArrayRef, Int64Array, RecordBatch, RecordBatchOptions, StringBuilder, TimestampNanosecondArray,
};
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::error::{DataFusionError, Result};
use datafusion::physical_plan::metrics::Count;
use tokio::sync::mpsc::Sender;

use super::{LINE, NAME, Request, TEXT, TS, UTC, as_text};

pub struct Reader {
    pub request: Arc<Request>,
    pub schema: SchemaRef,
    pub batch_rows: usize,
    pub output: Sender<Result<RecordBatch>>,
    pub rows: Count,
    pub blocks_read: Count,
}

/// A search, and whether only the lines without a time at its start are wanted.
struct Pass {
    query: Query,
    only_untimed: bool,
}

fn failed(error: coprlog_store::Error) -> DataFusionError {
    DataFusionError::External(error.to_string().into())
}

impl Reader {
    /// Blocks until the share is read or nobody wants more. Any damage ends it with an error.
    pub fn read(self, snapshot: Option<Snapshot>, share: u32) -> Result<()> {
        let snapshot = snapshot.map_or_else(|| self.request.source.open(), Ok).map_err(failed)?;
        let mut wanted = self.request.limit.map_or(usize::MAX, |limit| limit as usize);
        for pass in self.passes(share) {
            let search = snapshot.search(&pass.query).map_err(failed)?;
            self.send(search, pass.only_untimed, &mut wanted)?;
        }
        Ok(())
    }

    fn has(&self, column: &str) -> bool {
        self.schema.column_with_name(column).is_some()
    }

    fn query(&self, share: u32) -> Query {
        let request = &self.request;
        let mut query = request.selection.query().share(share as usize, request.shares as usize);
        // The shares already fill the cores, but a bucket needs many requests under way.
        if !request.source.is_bucket() {
            query = query.threads(1);
        }
        if let Some(fraction) = request.sample {
            query = query.sample(fraction);
        }
        if request.ignores_indexes {
            query = query.without_indexes();
        }
        if self.has(TS) {
            query = query.with_times();
        }
        if self.has(TEXT) { query } else { query.without_text() }
    }

    /// SQL may want the lines without a time at either end, so they get a pass of their own.
    fn passes(&self, share: u32) -> Vec<Pass> {
        let query = self.query(share);
        let Some(order) = self.request.order else {
            return vec![Pass { query: query.order(Order::Any), only_untimed: false }];
        };
        let direction = if order.descending { Order::TimeReversed } else { Order::Time };
        let mut passes =
            vec![Pass { query: query.clone().since(Timestamp::MIN).order(direction), only_untimed: false }];
        if !self.request.selection.needs_time() {
            let untimed = Pass { query: query.order(Order::Time), only_untimed: true };
            passes.insert(usize::from(!order.nulls_first), untimed);
        }
        passes
    }

    fn send(&self, mut search: Search, only_untimed: bool, wanted: &mut usize) -> Result<()> {
        let mut counted = 0;
        while *wanted > 0
            && !self.output.is_closed()
            && let Some(batch) = search.next()
        {
            let batch = batch.map_err(failed)?;
            let read = search.stats().blocks_read;
            self.blocks_read.add((read - std::mem::replace(&mut counted, read)) as usize);

            let belongs = |line: &Line<'_>| !only_untimed || line.time().is_none();
            let lines: Vec<_> = batch.lines().take_while(belongs).take(*wanted).collect();
            *wanted -= lines.len();
            self.rows.add(lines.len());
            for lines in lines.chunks(self.batch_rows) {
                // A closed channel ends the loop.
                drop(self.output.blocking_send(Ok(self.record_batch(lines)?)));
            }
            if lines.len() < batch.lines().len() {
                break;
            }
        }
        Ok(())
    }

    fn record_batch(&self, lines: &[Line<'_>]) -> Result<RecordBatch> {
        let columns = self.schema.fields().iter().map(|field| column(field.name(), lines)).collect();
        let options = RecordBatchOptions::new().with_row_count(Some(lines.len()));
        Ok(RecordBatch::try_new_with_options(self.schema.clone(), columns, &options)?)
    }
}

fn column(name: &str, lines: &[Line<'_>]) -> ArrayRef {
    match name {
        NAME => strings(lines.iter().map(Line::name)),
        LINE => Arc::new(Int64Array::from_iter_values(lines.iter().map(|line| line.number() as i64))),
        TS => {
            let times = lines.iter().map(|line| line.time().map(|time| time.as_nanosecond() as i64));
            Arc::new(TimestampNanosecondArray::from_iter(times).with_timezone(UTC))
        }
        _ => strings(lines.iter().map(|line| line.text().strip_suffix(b"\r").unwrap_or(line.text()))),
    }
}

fn strings<'a>(values: impl ExactSizeIterator<Item = &'a [u8]> + Clone) -> ArrayRef {
    let mut strings = StringBuilder::with_capacity(values.len(), values.clone().map(<[u8]>::len).sum());
    values.for_each(|value| strings.append_value(as_text(value)));
    Arc::new(strings.finish())
}
