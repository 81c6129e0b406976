//! Guessing a column's values. The encoder and the decoder run this same code.

use crate::kind::POWERS_OF_TEN;
use crate::layout::Place;
use crate::plan::{Plan, Predictor};

/// No variable has this value.
const UNSEEN: i64 = i64::MIN;

/// Walks a source column beside another.
pub struct Beside<'a> {
    source: &'a [Place],
    passed: usize,
}

impl<'a> Beside<'a> {
    pub fn new(source: &'a [Place]) -> Self {
        Self { source, passed: 0 }
    }

    /// The source's places before `place`, which must not move backwards between calls.
    #[inline(always)]
    pub fn before(&mut self, place: Place) -> &'a [Place] {
        let is_before = |index: usize| self.source.get(index).is_some_and(|other| other.at < place.at);
        if is_before(self.passed + 4) {
            // Doubling keeps a short column cheap beside a long one.
            let mut step = 8;
            while is_before(self.passed + step) {
                step *= 2;
            }
            let ahead = &self.source[self.passed..self.source.len().min(self.passed + step)];
            self.passed += ahead.partition_point(|other| other.at < place.at);
        } else {
            self.passed += (0..4).map(|ahead| usize::from(is_before(self.passed + ahead))).sum::<usize>();
        }
        &self.source[..self.passed]
    }

    #[inline(always)]
    fn latest(&mut self, place: Place, values: &[i64]) -> i64 {
        self.before(place).last().map_or(0, |latest| values[latest.at as usize])
    }
}

#[inline(always)]
fn scaled(value: i64, shift: i8) -> i64 {
    let power = POWERS_OF_TEN[usize::from(shift.unsigned_abs())] as i64;
    if shift < 0 { value / power } else { value.wrapping_mul(power) }
}

/// What the predictors remember within a column.
#[derive(Default)]
pub struct Memory {
    by_slot: Vec<i64>,
    by_key: Vec<(i64, i64)>,
}

impl Memory {
    pub fn fit(&mut self, slots: usize) {
        self.by_slot.resize(slots.max(self.by_slot.len()), 0);
    }

    /// Calls `settle` with the index, the guess and the cell in `values` of each of `places`, in
    /// order. It leaves the true value in the cell. Predictors without exactly one guess give 0.
    #[inline(always)]
    pub fn guess(
        &mut self,
        plan: Plan,
        column_len: usize,
        places: &[Place],
        source: &[Place],
        values: &mut [i64],
        mut settle: impl FnMut(usize, i64, &mut i64),
    ) {
        let mut source = Beside::new(source);
        let mut previous = 0;
        let mut step = |index: usize, guess: i64, values: &mut [i64]| {
            let cell = &mut values[places[index].at as usize];
            settle(index, guess, cell);
            *cell
        };
        let each = places.iter().copied().enumerate();
        match plan.predictor {
            Predictor::Nothing | Predictor::Recent => each.for_each(|(index, _)| _ = step(index, 0, values)),
            Predictor::Previous => each.for_each(|(index, _)| previous = step(index, previous, values)),
            Predictor::Slot => {
                places.iter().for_each(|place| self.by_slot[place.slot as usize] = UNSEEN);
                for (index, place) in each {
                    let last = &mut self.by_slot[place.slot as usize];
                    previous = step(index, if *last == UNSEEN { previous } else { *last }, values);
                    *last = previous;
                }
            }
            Predictor::Copy => {
                for (index, place) in each {
                    step(index, scaled(source.latest(place, values), plan.shift), values);
                }
            }
            Predictor::Follow => {
                let mut lead = 0i64;
                for (index, place) in each {
                    let base = scaled(source.latest(place, values), plan.shift);
                    lead = step(index, base.wrapping_add(lead), values).wrapping_sub(base);
                }
            }
            Predictor::Keyed => {
                let bits = (column_len.max(1).ilog2() + 2).min(12);
                self.by_key.clear();
                self.by_key.resize(1 << bits, (UNSEEN, 0));
                for (index, place) in each {
                    let key = source.latest(place, values);
                    let home = (key as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - bits);
                    let entry = &mut self.by_key[home as usize];
                    previous = step(index, if entry.0 == key { entry.1 } else { previous }, values);
                    *entry = (key, previous);
                }
            }
        }
    }
}
