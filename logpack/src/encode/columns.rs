//! Writing all the columns of a part.

use super::choose::Trial;
use super::coder::Coder;
use super::cost::BYTE;
use super::effort::Effort;
use super::sources::Sources;
use crate::kind::Kind;
use crate::layout::Layout;
use crate::plan::{Coding, Plan};
use crate::tokens;
use crate::wire::zigzag;

/// Tokens that cost this much pay for an entropy table of their own.
const WORTH_A_TABLE: u64 = 600 * BYTE;

#[derive(Default)]
pub struct ColumnWriter {
    sources: Sources,
    coder: Coder,
    plans: Vec<Plan>,
    heights: Vec<u8>,
    codes: Vec<u64>,
    listed: Vec<i64>,
    list_codes: Vec<u64>,
    /// The tokens of every column, and then of the listed values.
    pub tokens: Vec<u8>,
    /// Where in `tokens` a new entropy table is likely to pay.
    pub breaks: Vec<usize>,
    pub extras: Vec<u8>,
}

impl ColumnWriter {
    /// Appends the plans to `out`, and fills the public fields. Every column must be placed.
    pub fn write(&mut self, effort: Effort, layout: &Layout, values: &mut [i64], out: &mut Vec<u8>) {
        self.start(layout, values);
        if effort.neighbours > 0 {
            self.sources.survey(layout, values, |column| self.plans[column].coding != Coding::Constant);
        }
        let (mut lister, mut since_break) = (Lister::default(), 0);
        for column in 0..layout.columns.len() {
            self.listed.clear();
            if self.plans[column].coding == Coding::Constant {
                self.listed.push(values[layout.places(column)[0].at as usize]);
            } else {
                let cost = self.plan(effort, layout, values, column);
                if since_break >= WORTH_A_TABLE || (cost >= WORTH_A_TABLE && since_break >= WORTH_A_TABLE / 4)
                {
                    self.breaks.push(self.tokens.len());
                    since_break = 0;
                }
                since_break += cost;
                self.codes.clear();
                self.coder.code(self.plans[column], layout, values, &mut self.codes, &mut self.listed);
                let before = self.extras.len();
                tokens::write(&self.codes, &mut self.tokens, &mut self.extras);
                since_break = since_break.saturating_sub((self.extras.len() - before) as u64 * BYTE);
            }
            self.plans[column].write(column, out);
            lister.list(layout.columns[column].kind, &self.listed, &mut self.list_codes);
        }
        self.breaks.push(self.tokens.len());
        tokens::write(&self.list_codes, &mut self.tokens, &mut self.extras);
    }

    /// Empties the output, and finds the constant columns.
    fn start(&mut self, layout: &Layout, values: &[i64]) {
        self.tokens.clear();
        self.breaks.clear();
        self.extras.clear();
        self.list_codes.clear();
        self.heights.clear();
        self.heights.resize(layout.columns.len(), 0);
        self.plans.clear();
        self.plans.extend((0..layout.columns.len()).map(|column| {
            let mut own = layout.places(column).iter().map(|place| values[place.at as usize]);
            let first = own.next();
            let coding =
                if own.all(|value| Some(value) == first) { Coding::Constant } else { Coding::Offset };
            Plan { coding, source: column as u32, ..Plan::default() }
        }));
    }

    /// Loads a column, settles its plan, and returns about what it costs.
    fn plan(&mut self, effort: Effort, layout: &Layout, values: &mut [i64], column: usize) -> u64 {
        let Self { sources, coder, plans, heights, .. } = self;
        coder.load(layout, column, values);
        let (plan, cost) = Trial { effort, layout, sources, plans, heights, values, coder, column }.choose();
        plans[column] = plan;
        let mut link = column;
        while plans[link].source as usize != link {
            let next = plans[link].source as usize;
            heights[next] = heights[next].max(heights[link] + 1);
            link = next;
        }
        cost
    }
}

/// Codes listed values, each as a step from the one before in its column.
#[derive(Default)]
struct Lister {
    /// Dictionary entries are numbered as they are first listed, so most are this one.
    fresh: i64,
}

impl Lister {
    fn list(&mut self, kind: Kind, listed: &[i64], codes: &mut Vec<u64>) {
        let mut last = if kind == Kind::Text { self.fresh } else { 0 };
        codes.extend(listed.iter().map(|&value| {
            if kind == Kind::Text && value == self.fresh + 1 {
                self.fresh = value;
                return 0;
            }
            zigzag(value - std::mem::replace(&mut last, value)) + u64::from(kind == Kind::Text)
        }));
    }
}
