//! What a search asks of a block, and how it was answered.

/// A condition on one line, for [`Decoder::decode_matching`](crate::Decoder::decode_matching).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Filter {
    /// Every line.
    Any,
    /// The line holds these bytes, compared without regard to ASCII case.
    Contains(Vec<u8>),
    /// All of these hold; true if there are none.
    And(Vec<Filter>),
    /// One of these holds; false if there are none.
    Or(Vec<Filter>),
}

impl Filter {
    /// Whether `line` satisfies the filter. This is the plain definition, not a fast matcher.
    pub fn matches(&self, line: &[u8]) -> bool {
        match self {
            Self::Any => true,
            Self::Contains(bytes) => {
                bytes.is_empty() || line.windows(bytes.len()).any(|window| window.eq_ignore_ascii_case(bytes))
            }
            Self::And(all) => all.iter().all(|filter| filter.matches(line)),
            Self::Or(any) => any.iter().any(|filter| filter.matches(line)),
        }
    }
}

/// What [`Decoder::decode_matching`](crate::Decoder::decode_matching) appended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selection {
    /// The whole text, and no line numbers: selecting would not have paid.
    Whole,
    /// Every line that satisfies the filter and maybe others, in order, and the number of each.
    Lines,
}
