//! What every matching line must hold, in terms that both the sketch and the codec can test.

use std::fmt;

use copr::{Edge, Plan, Tokenizer};
use logpack::{Beside, Filter, Literal};

use super::Marker;
use crate::base::shown;

/// So many grams confirm a whole word.
const CONFIRMING_GRAMS: usize = 3;

/// The most alternatives or parts that a description lists.
const MOST_SHOWN: usize = 6;

#[derive(Clone, Debug, PartialEq)]
pub enum Requirement {
    Nothing,
    /// These bytes, in any ASCII case.
    Literal(Vec<u8>, Edge, Edge),
    Marker(Marker),
    All(Vec<Self>),
    Any(Vec<Self>),
}

impl Requirement {
    /// An edge says that no letter or digit follows only where it ends one, as `\b` does.
    pub fn literal(bytes: &[u8], start: Edge, end: Edge) -> Self {
        let (Some(first), Some(last)) = (bytes.first(), bytes.last()) else { return Self::Nothing };
        let settle = |edge, byte: &u8| {
            if edge == Edge::Boundary && !byte.is_ascii_alphanumeric() { Edge::Open } else { edge }
        };
        Self::Literal(bytes.to_ascii_lowercase(), settle(start, first), settle(end, last))
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut parts: Vec<_> = parts.into_iter().filter(|part| *part != Self::Nothing).collect();
        parts.dedup();
        if parts.len() > 1 { Self::All(parts) } else { parts.pop().unwrap_or(Self::Nothing) }
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut parts: Vec<_> = parts.into_iter().collect();
        if parts.contains(&Self::Nothing) {
            return Self::Nothing;
        }
        if parts.len() > 1 { Self::Any(parts) } else { parts.pop().unwrap_or(Self::Nothing) }
    }

    /// The bytes that a line needs at the least: a guess at how much this rules out.
    pub fn strength(&self) -> usize {
        match self {
            Self::Nothing => 0,
            Self::Literal(bytes, ..) => bytes.len(),
            Self::Marker(_) => usize::MAX,
            Self::All(parts) => parts.iter().map(Self::strength).max().unwrap_or(0),
            Self::Any(parts) => parts.iter().map(Self::strength).min().unwrap_or(0),
        }
    }

    pub fn plan(&self, tokenizer: Tokenizer) -> Plan {
        match self {
            Self::Nothing => Plan::All,
            Self::Literal(bytes, start, end) => match tokenizer.plan(bytes, *start, *end) {
                // A whole word is one token, which an absent one may pass for.
                token @ Plan::Token(_) => {
                    Plan::and([token, tokenizer.plan(bytes, *start, Edge::Open).truncated(CONFIRMING_GRAMS)])
                }
                plan => plan,
            },
            Self::Marker(marker) => Plan::and(marker.fingerprints(tokenizer).map(Plan::Token)),
            Self::All(parts) => Plan::and(parts.iter().map(|part| part.plan(tokenizer))),
            Self::Any(parts) => Plan::or(parts.iter().map(|part| part.plan(tokenizer))),
        }
    }

    pub fn filter(&self) -> Filter {
        match self {
            Self::Nothing | Self::Marker(Marker::Exponent) => Filter::Any,
            Self::Literal(bytes, start, end) => {
                let beside = |edge: &Edge| {
                    if *edge == Edge::Open { Beside::Anything } else { Beside::NoLetterOrDigit }
                };
                Filter::Literal(
                    Literal::new(&bytes[..]).ignoring_case(true).between(beside(start), beside(end)),
                )
            }
            Self::Marker(Marker::NeedlessEscape) => Filter::Contains(br"\u00".to_vec()),
            Self::All(parts) => Filter::And(parts.iter().map(Self::filter).collect()),
            Self::Any(parts) => Filter::Or(parts.iter().map(Self::filter).collect()),
        }
    }
}

impl fmt::Display for Requirement {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let open = |edge: &Edge| if *edge == Edge::Open { "*" } else { "" };
        let (parts, joint) = match self {
            Self::Nothing => return out.write_str("any line"),
            Self::Literal(bytes, start, end) => {
                return write!(out, "{}\"{}\"{}", open(start), shown(bytes), open(end));
            }
            Self::Marker(Marker::NeedlessEscape) => return out.write_str("an escaped letter"),
            Self::Marker(Marker::Exponent) => return out.write_str("an exponent"),
            Self::All(parts) => (parts, " AND "),
            Self::Any(parts) => (parts, " OR "),
        };
        let mut listed: Vec<_> = parts.iter().take(MOST_SHOWN).map(Self::to_string).collect();
        listed.extend((parts.len() > MOST_SHOWN).then(|| format!("{} more", parts.len() - MOST_SHOWN)));
        write!(out, "({})", listed.join(joint))
    }
}
