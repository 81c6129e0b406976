//! One pass over two inputs that are sorted by key and time. It holds only the batches of the right
//! input that a left row to come may still reach.

use std::collections::VecDeque;
use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, BooleanArray, RecordBatch, UInt32Array, new_null_array,
};
use datafusion::arrow::buffer::NullBuffer;
use datafusion::arrow::compute::{filter_record_batch, take_arrays};
use datafusion::arrow::datatypes::{SchemaRef, TimestampNanosecondType};
use datafusion::arrow::row::{RowConverter, Rows, SortField};
use datafusion::common::{JoinType, exec_datafusion_err, resources_err};
use datafusion::error::Result;
use datafusion::execution::SendableRecordBatchStream;

use datafusion::physical_expr::PhysicalExprRef;
use datafusion::physical_plan::metrics::Count;
use futures::{StreamExt, TryStreamExt};
use tokio::sync::mpsc::Sender;

use super::WindowJoin;

const LEFT: usize = 0;
const RIGHT: usize = 1;

/// A place in the order of the inputs: a key, and a time.
type Point<'a> = (&'a [u8], i128);

/// A batch of one input.
struct Chunk {
    batch: RecordBatch,
    keys: Option<Rows>,
    /// The number and the time of each row that can match at all.
    joinable: Vec<(u32, i64)>,
    matched: Vec<bool>,
    bytes: usize,
}

impl Chunk {
    /// Where a joinable row lies, if its time is moved by `shift`.
    fn point(&self, index: usize, shift: i64) -> Point<'_> {
        let (row, time) = self.joinable[index];
        let key = self.keys.as_ref().map_or(&[][..], |keys| keys.row(row as usize).data());
        (key, i128::from(time) + i128::from(shift))
    }

    fn last_point(&self, shift: i64) -> Option<Point<'_>> {
        Some(self.point(self.joinable.len().checked_sub(1)?, shift))
    }

    /// The first joinable row from `index` on that is not `before` the place sought.
    fn advance(&self, mut index: usize, before: impl Fn(Point<'_>) -> bool) -> usize {
        while index < self.joinable.len() && before(self.point(index, 0)) {
            index += 1;
        }
        index
    }
}

pub struct Sweep {
    pub join: WindowJoin,
    pub schema: SchemaRef,
    pub pair_schema: SchemaRef,
    pub batch_rows: usize,
    pub most_held_bytes: usize,
    pub output: Sender<Result<RecordBatch>>,
    pub rows: Count,
    pub pairs_tried: Count,
}

impl Sweep {
    pub async fn run(
        self,
        mut lefts: SendableRecordBatchStream,
        rights: SendableRecordBatchStream,
    ) -> Result<()> {
        let mut rights = rights.fuse();
        let [least, most] = self.join.window;
        let mut held: VecDeque<Chunk> = VecDeque::new();
        while let Some(batch) = lefts.try_next().await? {
            let mut left = self.chunk(LEFT, batch)?;
            let mut paired = 0;
            while !left.joinable.is_empty() {
                if paired == held.len() {
                    let is_past =
                        held.back().is_some_and(|right| right.last_point(0) > left.last_point(most));
                    let next = if is_past { None } else { rights.try_next().await? };
                    let Some(batch) = next else { break };
                    if held.len() > 1
                        && held.iter().map(|right| right.bytes).sum::<usize>() > self.most_held_bytes
                    {
                        return resources_err!(
                            "one window of a join holds more than {} MiB of rows",
                            self.most_held_bytes >> 20
                        );
                    }
                    held.push_back(self.chunk(RIGHT, batch)?);
                }
                self.pair(&mut left, &mut held[paired]).await?;
                if held[paired].last_point(0) >= left.last_point(least) {
                    paired += 1;
                } else if let Some(spent) = held.remove(paired) {
                    self.retire(RIGHT, spent).await?;
                }
            }
            self.retire(LEFT, left).await?;
        }
        for right in held {
            self.retire(RIGHT, right).await?;
        }
        while let Some(batch) = rights.try_next().await? {
            self.retire(RIGHT, self.chunk(RIGHT, batch)?).await?;
        }
        Ok(())
    }

    fn chunk(&self, side: usize, batch: RecordBatch) -> Result<Chunk> {
        let evaluate = |expr: &PhysicalExprRef| expr.evaluate(&batch)?.into_array(batch.num_rows());
        let times = evaluate(&self.join.times[side])?;
        let keys = self.join.keys[side].iter().map(evaluate).collect::<Result<Vec<_>>>()?;
        let mut nulls = times.logical_nulls();
        for key in keys.iter().filter(|_| !self.join.null_keys_match) {
            nulls = NullBuffer::union(nulls.as_ref(), key.logical_nulls().as_ref());
        }
        let mut joinable: Vec<(u32, i64)> =
            (0..).zip(times.as_primitive::<TimestampNanosecondType>().values().iter().copied()).collect();
        if let Some(nulls) = nulls {
            joinable.retain(|&(row, _)| nulls.is_valid(row as usize));
        }
        let fields = keys.iter().map(|key| SortField::new(key.data_type().clone())).collect();
        let keys =
            (!keys.is_empty()).then(|| RowConverter::new(fields)?.convert_columns(&keys)).transpose()?;

        // A batch may be a slice of much more, which its sort accounts for.
        let sizes = batch.columns().iter().map(|column| column.to_data().get_slice_memory_size());
        let bytes = sizes.sum::<Result<usize, _>>()?
            + size_of_val(&joinable[..])
            + keys.as_ref().map_or(0, Rows::size);
        Ok(Chunk { matched: vec![false; batch.num_rows()], batch, keys, joinable, bytes })
    }

    fn gives_pairs(&self) -> bool {
        matches!(self.join.kind, JoinType::Inner | JoinType::Left | JoinType::Right | JoinType::Full)
    }

    /// Both ends of the window only move forward, so this takes a step for each row and each pair.
    async fn pair(&self, left: &mut Chunk, right: &mut Chunk) -> Result<()> {
        let [least, most] = self.join.window;
        let only_marks = !self.gives_pairs() && self.join.filter.is_none();
        let (mut start, mut end, mut pairs) = (0, 0, [Vec::new(), Vec::new()]);
        for index in 0..left.joinable.len() {
            let (from, to) = (left.point(index, least), left.point(index, most));
            start = right.advance(start, |point| point < from);
            if start == right.joinable.len() {
                break;
            }
            let first_new = end.max(start);
            end = right.advance(first_new, |point| point <= to);
            let row = left.joinable[index].0;
            if only_marks {
                left.matched[row as usize] |= start < end;
                right.joinable[first_new..end]
                    .iter()
                    .for_each(|&(row, _)| right.matched[row as usize] = true);
                continue;
            }
            pairs[LEFT].extend(std::iter::repeat_n(row, end - start));
            pairs[RIGHT].extend(right.joinable[start..end].iter().map(|&(row, _)| row));
            if pairs[LEFT].len() >= self.batch_rows {
                self.try_pairs(left, right, std::mem::take(&mut pairs)).await?;
            }
        }
        self.try_pairs(left, right, pairs).await
    }

    async fn try_pairs(&self, left: &mut Chunk, right: &mut Chunk, pairs: [Vec<u32>; 2]) -> Result<()> {
        let [lefts, rights] = pairs.map(UInt32Array::from);
        if lefts.is_empty() {
            return Ok(());
        }
        self.pairs_tried.add(lefts.len());
        let mut columns = take_arrays(left.batch.columns(), &lefts, None)?;
        columns.extend(take_arrays(right.batch.columns(), &rights, None)?);
        let mut batch = RecordBatch::try_new(self.pair_schema.clone(), columns)?;
        let test = |filter: &PhysicalExprRef| filter.evaluate(&batch)?.into_array(batch.num_rows());
        let passed = self.join.filter.as_ref().map(test).transpose()?;
        let passed = passed.as_ref().map(|passed| passed.as_boolean());
        if self.join.kind != JoinType::Inner {
            let passes =
                |&pair: &usize| passed.is_none_or(|passed| passed.is_valid(pair) && passed.value(pair));
            for pair in (0..lefts.len()).filter(passes) {
                left.matched[lefts.value(pair) as usize] = true;
                right.matched[rights.value(pair) as usize] = true;
            }
        }
        if !self.gives_pairs() {
            return Ok(());
        }
        if let Some(passed) = passed {
            batch = filter_record_batch(&batch, passed)?;
        }
        self.send(batch.columns().to_vec()).await
    }

    /// Gives what the kind of join owes for rows that can get no further match.
    async fn retire(&self, side: usize, chunk: Chunk) -> Result<()> {
        use JoinType::*;
        let Chunk { batch, matched, .. } = chunk;
        let rows_with = |wanted: bool| {
            let chosen: Vec<_> = matched.iter().map(|&matched| matched == wanted).collect();
            filter_record_batch(&batch, &chosen.into())
        };
        let columns = match (side, self.join.kind) {
            (LEFT, LeftSemi) | (RIGHT, RightSemi) => rows_with(true)?.columns().to_vec(),
            (LEFT, LeftAnti) | (RIGHT, RightAnti) => rows_with(false)?.columns().to_vec(),
            (LEFT, LeftMark) | (RIGHT, RightMark) => {
                [batch.columns(), &[Arc::new(BooleanArray::from(matched)) as ArrayRef]].concat()
            }
            (LEFT, Left) | (RIGHT, Right) | (_, Full) => {
                let (alone, fields) = (rows_with(false)?, self.schema.fields());
                let mut columns: Vec<_> =
                    fields.iter().map(|field| new_null_array(field.data_type(), alone.num_rows())).collect();
                let start = if side == LEFT { 0 } else { fields.len() - alone.num_columns() };
                columns[start..][..alone.num_columns()].clone_from_slice(alone.columns());
                columns
            }
            _ => return Ok(()),
        };
        self.send(columns).await
    }

    async fn send(&self, columns: Vec<ArrayRef>) -> Result<()> {
        let batch = RecordBatch::try_new(self.schema.clone(), columns)?;
        if batch.num_rows() == 0 {
            return Ok(());
        }
        self.rows.add(batch.num_rows());
        self.output.send(Ok(batch)).await.map_err(|_| exec_datafusion_err!("the join was cancelled"))
    }
}
