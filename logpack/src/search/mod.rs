//! Finding the lines that may satisfy a filter, without rebuilding any.

mod bounds;
mod finder;
mod needle;
mod spans;
mod stand_ins;

use crate::decode::OpenPart;
use crate::{Error, Filter};
use finder::Finder;
use needle::Needle;

/// Beyond this many needles, rebuilding every line is faster.
const MAX_NEEDLES: usize = 6;
/// A filter is taken as true below this depth, so that no filter can exhaust the stack.
const MAX_DEPTH: usize = 32;

/// A condition that every line satisfying a filter meets.
pub enum Query {
    Needle(Box<Needle>),
    And(Vec<Query>),
    Or(Vec<Query>),
}

impl Query {
    /// The query for `filter`, unless it cannot rule out a line at a fair price.
    pub fn new(filter: &Filter) -> Option<Self> {
        Self::within(filter, &mut { MAX_NEEDLES }, MAX_DEPTH)
    }

    fn within(filter: &Filter, needles: &mut usize, depth: usize) -> Option<Self> {
        let (before, depth) = (*needles, depth.checked_sub(1)?);
        match filter {
            Filter::Any => None,
            Filter::Contains(bytes) => {
                // A newline can only be the line's own, which is no part of its template.
                let bytes = bytes.split(|&byte| byte == b'\n').next().filter(|bytes| !bytes.is_empty())?;
                *needles = needles.checked_sub(1)?;
                Some(Self::Needle(Box::new(Needle::new(bytes))))
            }
            Filter::And(all) => {
                let all: Vec<_> =
                    all.iter().filter_map(|filter| Self::within(filter, needles, depth)).collect();
                (!all.is_empty()).then_some(Self::And(all))
            }
            Filter::Or(any) => {
                let any: Option<_> = any.iter().map(|filter| Self::within(filter, needles, depth)).collect();
                if any.is_none() {
                    *needles = before;
                }
                any.map(Self::Or)
            }
        }
    }
}

#[derive(Default)]
pub struct Searcher {
    finder: Finder,
}

impl Searcher {
    /// The numbers of the lines of `part` that may meet `query`.
    pub fn select(&mut self, query: &Query, part: &mut OpenPart<'_>) -> Result<Vec<u32>, Error> {
        self.finder.start(part);
        let marks = self.mark(query, part)?;
        Ok((0..).zip(marks).filter_map(|(line, marked)| marked.then_some(line)).collect())
    }

    fn mark(&mut self, query: &Query, part: &mut OpenPart<'_>) -> Result<Vec<bool>, Error> {
        let (queries, needs_all) = match query {
            Query::Needle(needle) => return self.finder.mark(needle, part),
            Query::And(all) => (all, true),
            Query::Or(any) => (any, false),
        };
        let mut marks = vec![needs_all; part.line_count];
        for query in queries {
            if !marks.contains(&needs_all) {
                break;
            }
            for (mark, other) in marks.iter_mut().zip(self.mark(query, part)?) {
                *mark = if needs_all { *mark & other } else { *mark | other };
            }
        }
        Ok(marks)
    }
}
