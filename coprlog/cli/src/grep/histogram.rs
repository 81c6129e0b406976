//! Matches over time, drawn as bars.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::ops::ControlFlow;

use coprlog_store::{Line, Timestamp};

use super::Report;
use crate::terminal::counted;

const MOST_ROWS: i64 = 40;
const BAR_CELLS: u64 = 48;
const EIGHTHS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];

const DAY: i64 = 86_400;

/// Each width in seconds divides the next, so that buckets can be joined as the span grows.
const WIDTHS: [(i64, &str); 16] = [
    (1, "1 second"),
    (5, "5 seconds"),
    (15, "15 seconds"),
    (60, "1 minute"),
    (300, "5 minutes"),
    (900, "15 minutes"),
    (3600, "1 hour"),
    (3 * 3600, "3 hours"),
    (6 * 3600, "6 hours"),
    (DAY, "1 day"),
    (5 * DAY, "5 days"),
    (10 * DAY, "10 days"),
    (30 * DAY, "30 days"),
    (90 * DAY, "90 days"),
    (360 * DAY, "360 days"),
    (3600 * DAY, "3600 days"),
];

#[derive(Default)]
pub struct Histogram {
    /// An index into `WIDTHS`.
    scale: usize,
    /// By their first second.
    buckets: BTreeMap<i64, u64>,
    untimed: u64,
}

impl Histogram {
    fn span(&self) -> Option<(i64, i64)> {
        Some((*self.buckets.first_key_value()?.0, *self.buckets.last_key_value()?.0))
    }

    fn add(&mut self, second: i64, count: u64) {
        *self.buckets.entry(second - second.rem_euclid(WIDTHS[self.scale].0)).or_default() += count;
    }
}

impl Report for Histogram {
    fn line(&mut self, line: Line<'_>, _: &mut dyn Write) -> io::Result<ControlFlow<()>> {
        match line.time() {
            Some(time) => self.add(time.as_second(), 1),
            None => self.untimed += 1,
        }
        while self.scale + 1 < WIDTHS.len()
            && self.span().is_some_and(|(first, last)| last - first >= MOST_ROWS * WIDTHS[self.scale].0)
        {
            self.scale += 1;
            std::mem::take(&mut self.buckets).into_iter().for_each(|(second, count)| self.add(second, count));
        }
        Ok(ControlFlow::Continue(()))
    }

    fn finish(&mut self, out: &mut dyn Write) -> io::Result<()> {
        if let Some(((first, last), &most)) = self.span().zip(self.buckets.values().max()) {
            let ((width, label), digits) = (WIDTHS[self.scale], most.to_string().len());
            for second in (first..=last).step_by(width as usize) {
                let count = self.buckets.get(&second).copied().unwrap_or(0);
                let eighths = (count * BAR_CELLS * 8).div_ceil(most) as usize;
                let time = Timestamp::from_second(second).map_err(io::Error::other)?;
                let row =
                    format!("{time} {count:digits$} {}{}", "█".repeat(eighths / 8), EIGHTHS[eighths % 8]);
                writeln!(out, "{}", row.trim_end())?;
            }
            writeln!(out, "{}; a row is {label}", counted(self.buckets.values().sum(), "line"))?;
        }
        if self.untimed > 0 {
            writeln!(out, "{} without a time", counted(self.untimed, "line"))?;
        }
        Ok(())
    }
}
