//! The times of a run of lines, found before the time in force at its start is known.

use super::{Clock, Nanos, Span};
use crate::format::table::Extent;
use crate::lines;

#[derive(Clone, Copy, Debug, Default)]
pub struct Timing {
    /// The lines before the first timestamp.
    pub leading_lines: u32,
    pub span: Span,
    pub last: Option<Nanos>,
}

impl Timing {
    pub fn of(text: &[u8], clock: &mut Clock) -> Self {
        let mut timing = Self::default();
        for line in lines::each(text) {
            match clock.own_time(line) {
                Some(time) => (timing.span, timing.last) = (timing.span.with(time), Some(time)),
                None => timing.leading_lines += u32::from(timing.last.is_none()),
            }
        }
        timing
    }

    /// Fills in the extent's times from its carry, and gives the time in force after it.
    pub fn settle(self, extent: &mut Extent) -> Option<Nanos> {
        let carried = extent.carry.filter(|_| self.leading_lines > 0);
        extent.span = carried.map_or(self.span, |time| self.span.with(time));
        extent.untimed_lines = if carried.is_some() { 0 } else { self.leading_lines };
        self.last.or(extent.carry)
    }
}

/// The last timestamp in `text`.
pub fn last_time(text: &[u8], clock: &mut Clock) -> Option<Nanos> {
    lines::each_backwards(text).find_map(|line| clock.own_time(line))
}
