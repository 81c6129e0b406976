//! Counting matches over time, in few enough bars to draw.

use std::collections::BTreeMap;

use coprlog_store::Timestamp;

use crate::json::PutJson;

const MOST_BARS: i64 = 150;

/// How many bars are joined at each step, from a second to 5, 10 and 30, a minute, and so on to
/// a day. After those, two are.
const JOINS: [i64; 12] = [5, 2, 3, 2, 5, 2, 3, 2, 3, 2, 2, 2];

pub struct Bars {
    steps: usize,
    seconds: i64,
    /// By their start, in units of `seconds`.
    counts: BTreeMap<i64, u64>,
    untimed: u64,
}

impl Bars {
    pub fn new() -> Self {
        Self { steps: 0, seconds: 1, counts: BTreeMap::new(), untimed: 0 }
    }

    pub fn count(&mut self, time: Option<Timestamp>) {
        let Some(time) = time else {
            self.untimed += 1;
            return;
        };
        *self.counts.entry(time.as_second().div_euclid(self.seconds)).or_default() += 1;
        while self
            .counts
            .keys()
            .next()
            .zip(self.counts.keys().next_back())
            .is_some_and(|(a, z)| z - a >= MOST_BARS)
        {
            let join = JOINS.get(self.steps).copied().unwrap_or(2);
            (self.steps, self.seconds) = (self.steps + 1, self.seconds * join);
            for (bar, count) in std::mem::take(&mut self.counts) {
                *self.counts.entry(bar.div_euclid(join)).or_default() += count;
            }
        }
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        for (bar, count) in &self.counts {
            let (time, seconds) =
                (Timestamp::from_second(bar * self.seconds).unwrap_or(Timestamp::MIN), self.seconds);
            out.raw(format_args!("{{\"time\":\"{time}\",\"seconds\":{seconds},\"count\":{count}}}\n"));
        }
        if self.untimed > 0 {
            out.raw(format_args!("{{\"time\":null,\"count\":{}}}\n", self.untimed));
        }
    }
}

#[test]
fn bars_widen_to_round_spans_and_keep_their_counts() {
    for (step, seconds) in [(0, 1), (1, 10), (7, 60), (400, 3600), (10_000, 86_400), (20_000, 172_800)] {
        let (mut bars, mut expected) = (Bars::new(), BTreeMap::new());
        for second in (0..1000).map(|index| (index * 387 % 1000 - 500) * step) {
            bars.count(Timestamp::from_second(second).ok());
            *expected.entry(second.div_euclid(seconds)).or_default() += 1;
        }
        assert_eq!((bars.seconds, bars.counts), (seconds, expected));
    }
}
