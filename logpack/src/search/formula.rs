//! Two filters as formulas over a short list of literals, so that a template's answer is a few bits.

use super::needle::{MAX_NEEDLE_BYTES, Needle};
use crate::{Beside, Filter, Literal};

/// Each needle costs a pass over a page.
const MAX_NEEDLES: usize = 16;

/// A bit for each atom.
pub type Atoms = u32;

pub enum Formula {
    Constant(bool),
    /// One of these atoms holds.
    AnyAtom(Atoms),
    And(Vec<Formula>),
    Or(Vec<Formula>),
}

impl Formula {
    pub fn holds(&self, atoms: Atoms) -> bool {
        match self {
            Self::Constant(holds) => *holds,
            Self::AnyAtom(own) => own & atoms != 0,
            Self::And(all) => all.iter().all(|part| part.holds(atoms)),
            Self::Or(any) => any.iter().any(|part| part.holds(atoms)),
        }
    }
}

/// The atoms that are the same but for their case and neighbours, and what finds them all.
pub struct Family {
    pub needle: Needle,
    pub atoms: Atoms,
}

#[derive(Default)]
pub struct Vocabulary {
    pub atoms: Vec<Literal>,
    pub families: Vec<Family>,
}

/// How a part of a filter that cannot be followed is taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Doubt {
    Holds,
    Fails,
}

impl Vocabulary {
    pub fn formula(&mut self, filter: &Filter, doubt: Doubt) -> Formula {
        let mut each = |parts: &[Filter]| parts.iter().map(|part| self.formula(part, doubt)).collect();
        let literal = match filter {
            Filter::Any => return Formula::Constant(true),
            Filter::And(all) => return Formula::And(each(all)),
            Filter::Or(any) => return Formula::Or(each(any)),
            Filter::Contains(bytes) => Literal::new(&bytes[..]).ignoring_case(true),
            Filter::Literal(literal) => literal.clone(),
        };
        self.atom(literal, doubt).map_or(Formula::Constant(doubt == Doubt::Holds), Formula::AnyAtom)
    }

    /// The family's atoms that may hold where its needle starts in the entries of a dictionary.
    pub fn possible_in_entry(&self, family: &Family, entries: &[u8], start: usize) -> Atoms {
        // The newlines around an entry are allowed beside any atom, as its unknown neighbours may be.
        let (end, before) = (start + family.needle.bytes.len(), entries[..start].last().unwrap_or(&b'\n'));
        let may_hold = |atom: &Literal| {
            atom.is(&entries[start..end]) && atom.before.allows(*before) && atom.after.allows(entries[end])
        };
        each_bit(family.atoms).fold(0, |all, atom| all | Atoms::from(may_hold(&self.atoms[atom])) << atom)
    }

    fn atom(&mut self, mut literal: Literal, doubt: Doubt) -> Option<Atoms> {
        let usable = literal.bytes.iter().take(MAX_NEEDLE_BYTES).take_while(|&&byte| byte != b'\n').count();
        if usable == 0 || (usable < literal.bytes.len() && doubt == Doubt::Fails) {
            return None;
        }
        if usable < literal.bytes.len() {
            literal.bytes.truncate(usable);
            literal.after = Beside::Anything;
        }
        if let Some(known) = self.atoms.iter().position(|atom| *atom == literal) {
            return Some(1 << known);
        }
        let atom = Atoms::checked_shl(1, self.atoms.len() as u32)?;
        let is_kin = |family: &Family| family.needle.bytes.eq_ignore_ascii_case(&literal.bytes);
        match self.families.iter().position(is_kin) {
            Some(kin) => self.families[kin].atoms |= atom,
            None if self.families.len() == MAX_NEEDLES => return None,
            None => self.families.push(Family { needle: Needle::new(&literal.bytes), atoms: atom }),
        }
        self.atoms.push(literal);
        Some(atom)
    }
}

/// The positions of the set bits, rising.
pub fn each_bit(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = std::num::NonZero::new(bits)?.trailing_zeros() as usize;
        bits &= bits - 1;
        Some(bit)
    })
}
