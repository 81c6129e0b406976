//! AND/OR trees of tokens.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

/// What the tokens of a text must include for it to hold a match.
///
/// A plan is necessary, not sufficient: a text that satisfies it may still hold no match.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Plan {
    /// Nothing is known, so every text is a candidate.
    #[default]
    All,
    /// The text has the token with this fingerprint.
    Token(u64),
    /// Every part holds. The parts that are likely to rule out the most come first.
    And(Vec<Plan>),
    /// At least one part holds.
    Or(Vec<Plan>),
}

impl Plan {
    /// The plan that needs all of `parts`: flattened, without repeats, and in the order given.
    pub fn and(parts: impl IntoIterator<Item = Plan>) -> Self {
        let mut flat = Vec::new();
        for part in parts {
            match part {
                Self::All => {}
                Self::And(inner) => flat.extend(inner),
                other => flat.push(other),
            }
        }
        Self::node(flat, Self::And)
    }

    /// The plan that needs one of `parts`: flattened, without repeats, and in the order given.
    ///
    /// No parts give [`Plan::All`], so that an empty list can never hide a match.
    pub fn or(parts: impl IntoIterator<Item = Plan>) -> Self {
        let mut flat = Vec::new();
        for part in parts {
            match part {
                Self::All => return Self::All,
                Self::Or(inner) => flat.extend(inner),
                other => flat.push(other),
            }
        }
        Self::node(flat, Self::Or)
    }

    fn node(mut parts: Vec<Plan>, wrap: fn(Vec<Plan>) -> Self) -> Self {
        let mut seen = BTreeSet::new();
        let is_new: Vec<bool> = parts.iter().map(|part| seen.insert(part)).collect();
        let mut is_new = is_new.into_iter();
        parts.retain(|_| is_new.next() == Some(true));
        if parts.len() > 1 { wrap(parts) } else { parts.pop().unwrap_or(Self::All) }
    }

    /// Whether the plan rules out nothing.
    pub fn is_all(&self) -> bool {
        matches!(self, Self::All)
    }

    /// Whether a text is a candidate, given a test for its tokens. Asks in order and stops early.
    pub fn is_satisfied_by(&self, mut has_token: impl FnMut(u64) -> bool) -> bool {
        self.holds(&mut has_token)
    }

    fn holds(&self, has_token: &mut impl FnMut(u64) -> bool) -> bool {
        match self {
            Self::All => true,
            Self::Token(fingerprint) => has_token(*fingerprint),
            Self::And(parts) => parts.iter().all(|part| part.holds(has_token)),
            Self::Or(parts) => parts.iter().any(|part| part.holds(has_token)),
        }
    }

    /// The fingerprints in the plan from left to right, for fetching them in one batch.
    pub fn tokens(&self) -> impl Iterator<Item = u64> + '_ {
        let mut pending = alloc::vec![self];
        core::iter::from_fn(move || {
            loop {
                match pending.pop()? {
                    Self::All => {}
                    Self::Token(fingerprint) => return Some(*fingerprint),
                    Self::And(parts) | Self::Or(parts) => pending.extend(parts.iter().rev()),
                }
            }
        })
    }

    /// A weaker plan that keeps only the first `parts` parts of each AND, for indexes where a
    /// lookup is costly. It accepts every text that this plan accepts.
    #[must_use]
    pub fn truncated(self, parts: usize) -> Self {
        match self {
            Self::And(all) => Self::and(all.into_iter().take(parts).map(|part| part.truncated(parts))),
            Self::Or(any) => Self::or(any.into_iter().map(|part| part.truncated(parts))),
            leaf => leaf,
        }
    }
}
