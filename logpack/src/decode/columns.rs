//! Reading columns, each only when it is needed.

use crate::Error;
use crate::error::ensure;
use crate::kind::Kind;
use crate::layout::Layout;
use crate::plan::{Coding, MAX_CHAIN, Plan, Predictor, WINDOW};
use crate::predict::{Beside, Memory};
use crate::tokens;
use crate::wire::{Reader, unzigzag};

/// Stands for the first guess until it is known. The later guesses follow it.
const GUESS: i64 = i64::MIN;

/// A column's plan, and where its tokens, extra bits and listed values start.
#[derive(Clone, Copy)]
struct Stored {
    plan: Plan,
    tokens: u32,
    extras: u32,
    listed: u32,
    listed_len: u32,
    is_read: bool,
}

#[derive(Default)]
pub struct Columns {
    /// The expanded sections.
    pub tokens: Vec<u8>,
    pub extras: Vec<u8>,
    /// The placed variables in the order of the text. Those of unread columns mean nothing.
    pub values: Vec<i64>,
    stored: Vec<Stored>,
    listed: Vec<i64>,
    pending: Vec<i64>,
    memory: Memory,
}

impl Columns {
    /// Reads the plans, which are at `start` in the tokens, and the listed values.
    pub fn open(&mut self, layout: &Layout, start: usize) -> Result<(), Error> {
        let mut reader = Reader::new(&self.tokens[start..], "tokens");
        self.stored.clear();
        for column in 0..layout.columns.len() {
            let plan = Plan::read(&mut reader, column, layout.columns.len())?;
            self.stored.push(Stored { plan, tokens: 0, extras: 0, listed: 0, listed_len: 0, is_read: false });
        }
        let (mut extras, mut listed) = (0, 0);
        for (stored, column) in self.stored.iter_mut().zip(&layout.columns) {
            stored.tokens = (self.tokens.len() - reader.rest().len()) as u32;
            let len = if stored.plan.coding == Coding::Constant { 0 } else { column.len };
            let own = reader.take(len as usize)?;
            let next_listed = stored.plan.predictor.guesses() as u8;
            stored.listed_len = match stored.plan.coding {
                Coding::Difference => 0,
                Coding::Constant | Coding::Offset => 1,
                Coding::Index | Coding::Age => own.iter().map(|&token| u32::from(token == next_listed)).sum(),
            };
            (stored.extras, stored.listed) = (extras as u32, listed);
            extras += tokens::extra_bytes(own);
            listed += stored.listed_len;
        }
        let list = reader.rest();
        ensure(list.len() == listed as usize, "tokens")?;
        ensure(extras + tokens::extra_bytes(list) == self.extras.len(), "extra bits")?;
        self.extras.extend([0; tokens::PADDING]);

        self.listed.clear();
        let (mut codes, mut fresh) = (tokens::read(list, &self.extras[extras..]), 0);
        for (stored, column) in self.stored.iter().zip(&layout.columns) {
            let is_text = column.kind == Kind::Text;
            let mut last: i64 = if is_text { fresh } else { 0 };
            self.listed.extend(codes.by_ref().take(stored.listed_len as usize).map(|code| {
                if is_text && code == 0 {
                    fresh += 1;
                    return fresh;
                }
                last = last.wrapping_add(unzigzag(code - u64::from(is_text)));
                last
            }));
        }
        Ok(())
    }

    /// The value of a column that has only one. Such a column is not placed.
    #[inline]
    pub fn constant(&self, column: usize) -> Option<i64> {
        let stored = &self.stored[column];
        (stored.plan.coding == Coding::Constant).then(|| self.listed[stored.listed as usize])
    }

    /// Whether a value that is `wanted` may be in a column, judging by the values that it and its
    /// sources list.
    pub fn may_have(&self, mut column: usize, wanted: impl Fn(i64) -> bool) -> bool {
        for _ in 0..MAX_CHAIN {
            let stored @ Stored { plan, .. } = &self.stored[column];
            let computes = matches!(plan.coding, Coding::Difference | Coding::Offset)
                || plan.predictor == Predictor::Follow
                || plan.shift != 0;
            let listed = &self.listed[stored.listed as usize..][..stored.listed_len as usize];
            if computes || listed.iter().any(|&value| wanted(value)) {
                return true;
            }
            if plan.source as usize == column || plan.predictor == Predictor::Keyed {
                return false;
            }
            column = plan.source as usize;
        }
        true
    }

    /// Places the other columns, which must be done before any is read.
    pub fn place(&mut self, layout: &mut Layout, lines: &[u32]) {
        let count = layout.place(lines, |column| self.stored[column].plan.coding != Coding::Constant);
        self.values.resize(count.max(self.values.len()), 0);
        self.memory.fit(layout.slots.len());
    }

    /// Puts the values of a column in their places, unless that is done.
    #[inline]
    pub fn read(&mut self, layout: &Layout, column: usize) -> Result<(), Error> {
        self.read_within(layout, column, MAX_CHAIN)
    }

    fn read_within(&mut self, layout: &Layout, column: usize, chain: usize) -> Result<(), Error> {
        let stored @ Stored { plan, .. } = self.stored[column];
        if stored.is_read || plan.coding == Coding::Constant {
            return Ok(());
        }
        let source = plan.source as usize;
        if source != column {
            ensure(chain > 1 && self.constant(source).is_none(), "column source")?;
            self.read_within(layout, source, chain - 1)?;
        }
        let (places, source) = (layout.places(column), layout.places(source));
        self.read_codes(stored, places.len())?;
        let (pending, values) = (&self.pending[..], &mut self.values[..]);
        if plan.coding == Coding::Difference {
            self.memory.guess(plan, places, source, values, |index, guess, cell| {
                *cell = guess.wrapping_add(pending[index]);
            });
        } else if plan.predictor == Predictor::Recent {
            let mut source = Beside::new(source);
            for (&place, &value) in places.iter().zip(pending) {
                let (before, age) = (source.before(place), value.wrapping_sub(GUESS) as u64);
                values[place.at as usize] = if age < WINDOW as u64 {
                    let seen = before.iter().nth_back(age as usize).ok_or(Error::Damaged("recent value"))?;
                    values[seen.at as usize]
                } else {
                    value
                };
            }
        } else {
            self.memory.guess(plan, places, source, values, |index, guess, cell| {
                *cell = if pending[index] == GUESS { guess } else { pending[index] };
            });
        }
        self.stored[column].is_read = true;
        Ok(())
    }

    /// Fills `pending` with what the codes say: differences, or else values and stand-ins for guesses.
    fn read_codes(&mut self, stored: Stored, len: usize) -> Result<(), Error> {
        let own = &self.tokens[stored.tokens as usize..][..len];
        let codes = tokens::read(own, &self.extras[stored.extras as usize..]);
        let listed = &self.listed[stored.listed as usize..][..stored.listed_len as usize];
        let guesses = stored.plan.predictor.guesses();
        let mut sound = true;
        self.pending.clear();
        match stored.plan.coding {
            Coding::Constant | Coding::Difference => self.pending.extend(codes.map(unzigzag)),
            Coding::Offset => {
                let base = listed[0].wrapping_sub(guesses as i64);
                let value = |code| if code < guesses { GUESS } else { base }.wrapping_add(code as i64);
                self.pending.extend(codes.map(value));
            }
            coding @ (Coding::Index | Coding::Age) => {
                let mut known = 0u64;
                self.pending.extend(codes.map(|code| {
                    let rank = code.wrapping_sub(guesses);
                    let earlier =
                        if coding == Coding::Age { known.wrapping_sub(rank) } else { rank.wrapping_sub(1) };
                    let index = if rank == 0 { known } else { earlier };
                    known += u64::from(rank == 0);
                    sound &= (code < guesses) | (index < known);
                    let value = listed.get((index as usize).min(listed.len().wrapping_sub(1))).copied();
                    if code < guesses { GUESS + code as i64 } else { value.unwrap_or(0) }
                }));
            }
        }
        ensure(sound, "listed value")
    }
}
