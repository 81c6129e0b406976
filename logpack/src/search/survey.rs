//! What the templates of a page say about some literals, whatever values their variables have.
//!
//! A literal lies in a template's text, within one variable, or across the edge of one. This finds the
//! first, and notes where the others are possible. `screen` then adds what a block's dictionary allows.

use super::formula::{Atoms, Family, Vocabulary, each_bit};
use super::needle::State;
use super::stand_ins::StandIns;
use crate::intern::Strings;
use crate::kind::{Kind, MARK};
use crate::scan::{EdgeBytes, each_folded_match};
use crate::{Beside, Literal};

/// The widest kind of each family of numbers. It can hold all that the others can.
const WIDEST: [Kind; 4] = [Kind::Integer, Kind::Decimal(17), Kind::Clock(9), Kind::Hex(1)];

/// What is known of the lines of one template.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Findings {
    /// The atoms that they all hold.
    pub sure: Atoms,
    /// Those, and the atoms that are in the template's text beside a variable, which may spoil them.
    pub likely: Atoms,
    /// The atoms that may cross the edge of a number.
    pub crossing: Atoms,
}

/// A match can cross the edge of a text variable, if the dictionary has an entry that does its part.
pub struct TextEdge {
    pub template: u32,
    /// The partial matches that reach the variable, and those that the text after it would go on with.
    pub arriving: State,
    pub awaited: State,
}

/// The edges of one needle, with all their partial matches together.
#[derive(Default)]
pub struct TextEdges {
    pub edges: Vec<TextEdge>,
    pub arriving: State,
    pub awaited: State,
}

pub struct Survey {
    pub findings: Vec<Findings>,
    /// The atoms that a number may hold whole.
    pub in_numbers: Atoms,
    /// For each family.
    pub text_edges: Vec<TextEdges>,
    stand_ins: Vec<StandIns>,
    edge_bytes: EdgeBytes,
}

/// Finds the templates of rising positions.
struct Cursor<'a> {
    starts: &'a [u32],
    template: usize,
}

impl Cursor<'_> {
    fn template_at(&mut self, position: usize) -> usize {
        if self.starts[self.template + 1] as usize <= position {
            let is_passed = |start: &u32| *start as usize <= position;
            let ahead = &self.starts[self.template + 1..];
            // Doubling keeps a near step cheap.
            let reach = (2..).map(|power| 1 << power).find(|&reach| !ahead.get(reach).is_some_and(is_passed));
            self.template += ahead[..ahead.len().min(reach.unwrap_or(0))].partition_point(is_passed);
        }
        self.template
    }
}

impl Survey {
    pub fn new(vocabulary: &Vocabulary) -> Self {
        let mut edge_bytes = EdgeBytes::default();
        vocabulary.families.iter().for_each(|family| edge_bytes.add(&family.needle.bytes));
        let fits = |family: &&Family| WIDEST.iter().any(|&kind| family.needle.fits(kind));
        let of_numbers = |family: &Family| StandIns::new(&family.needle, [].into_iter(), WIDEST.into_iter());
        Self {
            findings: Vec::new(),
            in_numbers: vocabulary.families.iter().filter(fits).fold(0, |all, family| all | family.atoms),
            text_edges: vocabulary.families.iter().map(|_| TextEdges::default()).collect(),
            stand_ins: vocabulary.families.iter().map(of_numbers).collect(),
            edge_bytes,
        }
    }

    pub fn run(&mut self, vocabulary: &Vocabulary, templates: &Strings) {
        self.findings.clear();
        self.findings.resize(templates.len(), Findings::default());
        self.text_edges.fill_with(TextEdges::default);
        // In text, the mark is itself a variable.
        for family in vocabulary.families.iter().filter(|family| !family.needle.bytes.contains(&MARK)) {
            self.find_in_text(family, &vocabulary.atoms, templates);
        }
        self.find_edges(&vocabulary.families, templates);
    }

    fn find_in_text(&mut self, family: &Family, atoms: &[Literal], templates: &Strings) {
        let (bytes, mut cursor) = (&templates.bytes[..], Cursor { starts: &templates.starts, template: 0 });
        each_folded_match(bytes, &family.needle.bytes, |start| {
            let end = start + family.needle.bytes.len();
            let byte_before = |back: usize| start.checked_sub(back).map_or(b'\n', |at| bytes[at]);
            if byte_before(1) == MARK {
                return;
            }
            // A template ends in a newline, so a match is never last.
            let before = (byte_before(2) != MARK).then(|| byte_before(1));
            let after = Some(bytes[end]).filter(|&byte| byte != MARK);
            let findings = &mut self.findings[cursor.template_at(start)];
            for atom in each_bit(family.atoms).filter(|&atom| atoms[atom].is(&bytes[start..end])) {
                let sides = [(atoms[atom].before, before), (atoms[atom].after, after)];
                let is_likely = sides.iter().all(|(rule, byte)| byte.is_none_or(|byte| rule.allows(byte)));
                let is_known = sides.iter().all(|(rule, byte)| byte.is_some() || *rule == Beside::Anything);
                findings.likely |= Atoms::from(is_likely) << atom;
                findings.sure |= Atoms::from(is_likely && is_known) << atom;
            }
        });
    }

    /// Looks at each variable as the first that a match touches.
    fn find_edges(&mut self, families: &[Family], templates: &Strings) {
        let (bytes, mut cursor) = (&templates.bytes[..], Cursor { starts: &templates.starts, template: 0 });
        { self.edge_bytes }.each_mark(bytes, |mark| {
            // Only damage puts a mark at the end of a template.
            if mark + 2 < bytes.len() {
                (0..)
                    .zip(families)
                    .for_each(|(index, family)| self.note_edge(index, family, bytes, mark, &mut cursor));
            }
        });
    }

    #[inline]
    fn note_edge(
        &mut self,
        index: usize,
        family: &Family,
        bytes: &[u8],
        mark: usize,
        cursor: &mut Cursor<'_>,
    ) {
        let number = |byte| Kind::from_byte(byte).filter(|&kind| kind != Kind::Text);
        let stand_in = |byte| number(byte).map(|kind| self.stand_ins[index].of(kind));
        let arriving = family.needle.begin(&bytes[..mark]);
        let entering = |byte| stand_in(byte).map_or(State::MAX, |number| number.entering);
        let awaited = family.needle.continued_by(&bytes[mark + 2..], entering);
        if arriving | awaited == 0 {
            return;
        }
        if let Some(number) = stand_in(bytes[mark + 1]) {
            if arriving & number.entering | awaited & number.begun != 0 {
                self.findings[cursor.template_at(mark)].crossing |= family.atoms;
            }
            return;
        }
        let all = &mut self.text_edges[index];
        all.edges.push(TextEdge { template: cursor.template_at(mark) as u32, arriving, awaited });
        (all.arriving, all.awaited) = (all.arriving | arriving, all.awaited | awaited);
    }
}
