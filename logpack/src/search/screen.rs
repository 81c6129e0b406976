//! Deciding the lines of a block by their templates, each of which is tried once for its whole page.

use super::formula::{Atoms, Doubt, Family, Formula, Vocabulary};
use super::stand_ins::StandIn;
use super::survey::{Findings, Survey, TextEdges};
use crate::Filter;
use crate::intern::Strings;
use crate::page::Page;
use crate::scan::each_folded_match;

/// Each has a bit of its own, so that one byte tells which a block's lines have.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Fails = 0,
    Passes = 1,
    /// Only the rebuilt line can tell.
    Rebuild = 2,
    /// The values of its variables may rule it out.
    AskColumns = 4,
}

pub struct Screen {
    vocabulary: Vocabulary,
    needed: Formula,
    enough: Formula,
    survey: Survey,
    /// The serial number of the page that was surveyed.
    surveyed: Option<u64>,
    /// The verdicts for a block whose dictionary adds nothing, and whether they are all `Fails`.
    usual: Vec<Verdict>,
    usually_fails: bool,
    /// The findings and verdicts for one whose dictionary does.
    amended: Vec<Findings>,
    unusual: Vec<Verdict>,
}

impl Screen {
    pub fn new(needed: &Filter, enough: &Filter) -> Self {
        let mut vocabulary = Vocabulary::default();
        let needed = vocabulary.formula(needed, Doubt::Holds);
        let enough = vocabulary.formula(enough, Doubt::Fails);
        Self {
            survey: Survey::new(&vocabulary),
            vocabulary,
            needed,
            enough,
            surveyed: None,
            usual: Vec::new(),
            usually_fails: false,
            amended: Vec::new(),
            unusual: Vec::new(),
        }
    }

    /// Whether any line can fail or pass by its template.
    pub fn decides_any(&self) -> bool {
        !self.needed.holds(0) || self.enough.holds(Atoms::MAX)
    }

    /// The verdict on each template of the page, in a block with this dictionary. `None` if all fail.
    pub fn verdicts(&mut self, page: &Page, entries: &Strings) -> Option<&[Verdict]> {
        if self.surveyed.replace(page.serial) != Some(page.serial) {
            self.survey.run(&self.vocabulary, &page.templates);
            let mut usual = std::mem::take(&mut self.usual);
            self.judge_all(&self.survey.findings, self.survey.in_numbers, &mut usual);
            self.usually_fails = usual.iter().all(|&verdict| verdict == Verdict::Fails);
            self.usual = usual;
        }
        self.amended.clear();
        let mut in_entries = 0;
        for (family, edges) in self.vocabulary.families.iter().zip(&self.survey.text_edges) {
            each_folded_match(&entries.bytes, &family.needle.bytes, |start| {
                in_entries |= self.vocabulary.possible_in_entry(family, &entries.bytes, start);
            });
            amend(family, edges, entries, &self.survey.findings, &mut self.amended);
        }
        if in_entries & !self.survey.in_numbers == 0 && self.amended.is_empty() {
            return (!self.usually_fails).then_some(&self.usual);
        }
        let findings = if self.amended.is_empty() { &self.survey.findings } else { &self.amended };
        let mut unusual = std::mem::take(&mut self.unusual);
        self.judge_all(findings, self.survey.in_numbers | in_entries, &mut unusual);
        self.unusual = unusual;
        Some(&self.unusual)
    }

    fn judge_all(&self, findings: &[Findings], in_variables: Atoms, verdicts: &mut Vec<Verdict>) {
        let judge = |findings: Findings| match findings {
            _ if self.enough.holds(findings.sure) => Verdict::Passes,
            _ if self.needed.holds(findings.likely) => Verdict::Rebuild,
            _ if self.needed.holds(findings.likely | findings.crossing | in_variables) => Verdict::AskColumns,
            _ => Verdict::Fails,
        };
        let of_nothing = judge(Findings::default());
        verdicts.clear();
        verdicts.extend(
            findings.iter().map(|&own| if own == Findings::default() { of_nothing } else { judge(own) }),
        );
    }
}

/// Adds to `amended`, which starts as a copy of `usual`, the crossings that these entries allow.
fn amend(
    family: &Family,
    all: &TextEdges,
    entries: &Strings,
    usual: &[Findings],
    amended: &mut Vec<Findings>,
) {
    if all.edges.is_empty() {
        return;
    }
    let any = StandIn::of_entries(&family.needle, entries.iter());
    if all.arriving & any.entering | all.awaited & any.begun == 0 {
        return;
    }
    if amended.is_empty() {
        amended.extend_from_slice(usual);
    }
    for edge in all.edges.iter().filter(|edge| edge.arriving & any.entering | edge.awaited & any.begun != 0) {
        amended[edge.template as usize].crossing |= family.atoms;
    }
}
