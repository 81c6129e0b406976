//! Finding the lines that may satisfy a filter, without rebuilding any.
//!
//! Where a block's templates are in a page, `screen` decides most lines by them, with what `survey` found
//! in that page. `finder` reads columns, for the other lines and for a block that stands alone.

mod bounds;
mod finder;
mod formula;
mod needle;
mod screen;
mod spans;
mod stand_ins;
mod survey;

use crate::block::Home;
use crate::decode::{AjarPart, OpenPart};
use crate::{Error, Filter, Literal};
use finder::Finder;
use needle::Needle;
use screen::{Screen, Verdict};

/// Beyond this many needles, rebuilding every line is faster.
const MAX_NEEDLES: usize = 6;
/// A filter is taken as unknown below this depth, so that no filter can exhaust the stack.
const MAX_DEPTH: usize = 32;

/// A condition that every line satisfying a filter meets.
enum Query {
    Needle(Box<Needle>),
    And(Vec<Query>),
    Or(Vec<Query>),
}

impl Query {
    /// The query for `filter`, unless it cannot rule out a line at a fair price.
    fn new(filter: &Filter) -> Option<Self> {
        Self::within(filter, &mut { MAX_NEEDLES })
    }

    fn within(filter: &Filter, needles: &mut usize) -> Option<Self> {
        let before = *needles;
        match filter {
            Filter::Any => None,
            Filter::Contains(bytes) | Filter::Literal(Literal { bytes, .. }) => {
                // A newline can only be the line's own, which is no part of its template.
                let bytes = bytes.split(|&byte| byte == b'\n').next().filter(|bytes| !bytes.is_empty())?;
                *needles = needles.checked_sub(1)?;
                let is_word =
                    matches!(filter, Filter::Literal(literal) if literal.is_word() && literal.bytes == bytes);
                Some(Self::Needle(Box::new(if is_word {
                    Needle::new(bytes).into_word()
                } else {
                    Needle::new(bytes)
                })))
            }
            Filter::And(all) => {
                let all: Vec<_> = all.iter().filter_map(|filter| Self::within(filter, needles)).collect();
                (!all.is_empty()).then_some(Self::And(all))
            }
            Filter::Or(any) => {
                let any: Option<_> = any.iter().map(|filter| Self::within(filter, needles)).collect();
                if any.is_none() {
                    *needles = before;
                }
                any.map(Self::Or)
            }
        }
    }
}

/// A pair of filters, prepared. It is kept from block to block, with what it has learned of a page.
pub struct Sieve {
    needed: Filter,
    enough: Filter,
    query: Option<Query>,
    screen: Screen,
}

impl Sieve {
    pub fn new(needed: &Filter, enough: &Filter) -> Self {
        let (needed, enough) =
            (shallow(needed, MAX_DEPTH, &Filter::Any), shallow(enough, MAX_DEPTH, &NO_LINE));
        Self { query: Query::new(&needed), screen: Screen::new(&needed, &enough), needed, enough }
    }

    pub fn is_for(&self, needed: &Filter, enough: &Filter) -> bool {
        self.needed == *needed && self.enough == *enough
    }

    /// Whether it can spare any line of a block whose templates are there.
    pub fn is_of_use(&self, home: Home) -> bool {
        self.query.is_some() || (home == Home::InPage && self.screen.decides_any())
    }
}

pub static NO_LINE: Filter = Filter::Or(Vec::new());

/// A copy of `filter` with `deeper` in place of all that lies below `depth`.
fn shallow(filter: &Filter, depth: usize, deeper: &Filter) -> Filter {
    let each = |parts: &[Filter]| parts.iter().map(|part| shallow(part, depth - 1, deeper)).collect();
    match filter {
        _ if depth == 0 => deeper.clone(),
        Filter::And(all) => Filter::And(each(all)),
        Filter::Or(any) => Filter::Or(each(any)),
        leaf => leaf.clone(),
    }
}

#[derive(Default)]
pub struct Searcher {
    finder: Finder,
    /// The lines to rebuild, after a call of `sift`.
    pub undecided: Vec<u32>,
}

impl Searcher {
    /// Fills `passed`, which is empty, with the lines that surely pass, and opens the part if any are left undecided.
    pub fn sift<'a>(
        &mut self,
        sieve: &mut Sieve,
        mut part: AjarPart<'a>,
        passed: &mut Vec<u32>,
    ) -> Result<Option<OpenPart<'a>>, Error> {
        self.undecided.clear();
        let is_in_page = part.key().is_some();
        let mut asks_columns = !is_in_page;
        if is_in_page {
            let Some(verdicts) = sieve.screen.verdicts(part.page(), part.entries()) else { return Ok(None) };
            asks_columns = self.sort_lines(verdicts, part.read_page_lines()?, passed);
            if self.undecided.is_empty() {
                return Ok(None);
            }
        }
        let mut part = part.into_open()?;
        if !is_in_page {
            self.undecided.extend(0..part.line_count as u32);
        }
        if let Some(query) = sieve.query.as_ref().filter(|_| asks_columns) {
            self.finder.start(&part);
            let marks = self.mark(query, &mut part)?;
            self.undecided.retain(|&line| marks[line as usize]);
        }
        Ok(Some(part))
    }

    /// Tells whether the columns may rule out any of the undecided lines.
    fn sort_lines(&mut self, verdicts: &[Verdict], lines: &[u32], passed: &mut Vec<u32>) -> bool {
        let verdict = |template: u32| verdicts[template as usize];
        let met = lines.iter().fold(0, |met, &template| met | verdict(template) as u8);
        if met & Verdict::Passes as u8 != 0 {
            numbers_where(lines, |template| verdict(template) == Verdict::Passes, passed);
        }
        if met > Verdict::Passes as u8 {
            numbers_where(lines, |template| verdict(template) > Verdict::Passes, &mut self.undecided);
        }
        met & Verdict::AskColumns as u8 != 0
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

/// Sets `numbers` to those of the lines whose template is wanted. Such lines come at random, so it has no branch.
fn numbers_where(lines: &[u32], is_wanted: impl Fn(u32) -> bool, numbers: &mut Vec<u32>) {
    numbers.resize(lines.len(), 0);
    let mut count = 0;
    for (line, &template) in (0..).zip(lines) {
        numbers[count] = line;
        count += usize::from(is_wanted(template));
    }
    numbers.truncate(count);
}
