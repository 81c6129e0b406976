//! A [`Grouping`], checked and turned into indexes, which all threads of one count share.

use std::time::Duration;

use jiff::Timestamp;
use logline::time::Nanos;

use super::Grouping;
use crate::aggregate::summary::{Function, SummaryKind};
use crate::base::{Error, Limit, Result};
use crate::limits::MAX_COUNT_COLUMNS;

const DAY: Nanos = 86_400_000_000_000;

/// 1970 began on a Thursday.
const FIRST_MONDAY: Nanos = 4 * DAY;

/// A field is known by its index in `fields`.
pub struct Plan {
    /// Each field that is read, once.
    pub fields: Vec<String>,
    /// Whether each field's values are read as amounts.
    pub is_measured: Vec<bool>,
    pub by: Vec<usize>,
    pub steps: Option<Steps>,
    /// The summaries that each group has.
    pub summaries: Vec<PlannedSummary>,
    pub statistics: Vec<PlannedStatistic>,
    pub memory_bytes: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub struct PlannedSummary {
    pub kind: SummaryKind,
    pub field: usize,
}

pub struct PlannedStatistic {
    pub function: Function,
    /// An index in `Plan::summaries`.
    pub summary: usize,
}

/// Equal stretches of time, each with a number.
#[derive(Clone, Copy)]
pub struct Steps {
    length: Nanos,
    origin: Nanos,
}

/// The index of `item`, which is added if it is new.
fn index_in<T: PartialEq>(items: &mut Vec<T>, item: T) -> usize {
    items.iter().position(|known| *known == item).unwrap_or_else(|| {
        items.push(item);
        items.len() - 1
    })
}

impl Plan {
    /// The position of a field's summary, if it has just one, and that takes amounts.
    pub fn only_summary_of_amounts(&self, field: usize) -> Option<usize> {
        let mut own = self.summaries.iter().enumerate().filter(|(_, planned)| planned.field == field);
        let (position, planned) = own.next()?;
        (planned.kind != SummaryKind::Distinct && own.next().is_none()).then_some(position)
    }

    pub fn new(grouping: &Grouping) -> Result<Self> {
        if grouping.by.len() + grouping.statistics.len() > MAX_COUNT_COLUMNS {
            return Err(Error::over_limit("count", Limit::CountColumns));
        }
        let (mut fields, mut summaries, mut statistics) = (Vec::new(), Vec::new(), Vec::new());
        let by = grouping.by.iter().map(|name| index_in(&mut fields, name.clone())).collect();
        for statistic in &grouping.statistics {
            let (function, field) =
                (statistic.function(), index_in(&mut fields, statistic.field().to_owned()));
            let summary = index_in(&mut summaries, PlannedSummary { kind: function.summary_kind(), field });
            statistics.push(PlannedStatistic { function, summary });
        }
        let mut is_measured = vec![false; fields.len()];
        for summary in &summaries {
            is_measured[summary.field] |= summary.kind != SummaryKind::Distinct;
        }
        let steps = grouping.step.map(Steps::new).transpose()?;
        Ok(Self {
            fields,
            is_measured,
            by,
            steps,
            summaries,
            statistics,
            memory_bytes: grouping.memory_bytes,
        })
    }
}

impl Steps {
    fn new(step: Duration) -> Result<Self> {
        let length = Nanos::try_from(step.as_nanos()).ok().filter(|&length| length > 0);
        let length =
            length.ok_or_else(|| Error::invalid("step", "it must be from a nanosecond to 292 years"))?;
        Ok(Self { length, origin: if length % (7 * DAY) == 0 { FIRST_MONDAY } else { 0 } })
    }

    #[inline]
    pub fn number_at(self, time: Nanos) -> i64 {
        time.saturating_sub(self.origin).div_euclid(self.length)
    }

    pub fn start_of(self, number: i64) -> Timestamp {
        let start = i128::from(number) * i128::from(self.length) + i128::from(self.origin);
        Timestamp::from_nanosecond(start).expect("a step starts within 600 years of 1970")
    }
}
