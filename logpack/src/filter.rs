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
    /// The line holds this.
    Literal(Literal),
}

/// Bytes to find in a line, with a say on their case and their neighbours.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Literal {
    pub(crate) bytes: Vec<u8>,
    pub(crate) ignores_case: bool,
    pub(crate) before: Beside,
    pub(crate) after: Beside,
}

/// What may stand right beside a [`Literal`]. The end of the line always may.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Beside {
    /// Any byte.
    #[default]
    Anything,
    /// Any byte but an ASCII letter or digit.
    NoLetterOrDigit,
    /// An ASCII byte that is no letter, digit or underscore, and so surely ends a word.
    NoWordByte,
    /// An ASCII digit, or any byte that is not ASCII and so may belong to a digit of another script.
    Digit,
}

impl Beside {
    pub(crate) fn allows(self, byte: u8) -> bool {
        match self {
            Self::Anything => true,
            Self::NoLetterOrDigit => !byte.is_ascii_alphanumeric(),
            Self::NoWordByte => byte.is_ascii() && !byte.is_ascii_alphanumeric() && byte != b'_',
            Self::Digit => byte.is_ascii_digit() || !byte.is_ascii() || byte == b'\n',
        }
    }
}

impl Literal {
    /// Exactly these bytes, anywhere.
    pub fn new(bytes: impl Into<Vec<u8>>) -> Self {
        Self { bytes: bytes.into(), ignores_case: false, before: Beside::Anything, after: Beside::Anything }
    }

    /// Sets whether ASCII letters match in either case.
    #[must_use]
    pub fn ignoring_case(self, ignores_case: bool) -> Self {
        Self { ignores_case, ..self }
    }

    /// Sets what may stand before and after it.
    #[must_use]
    pub fn between(self, before: Beside, after: Beside) -> Self {
        Self { before, after, ..self }
    }

    /// Whether no letter or digit may touch it.
    pub(crate) fn is_word(&self) -> bool {
        [self.before, self.after]
            .iter()
            .all(|side| matches!(side, Beside::NoLetterOrDigit | Beside::NoWordByte))
    }

    pub(crate) fn is(&self, text: &[u8]) -> bool {
        if self.ignores_case { text.eq_ignore_ascii_case(&self.bytes) } else { text == self.bytes }
    }

    fn is_in(&self, line: &[u8]) -> bool {
        (self.bytes.len()..=line.len()).any(|end| {
            let start = end - self.bytes.len();
            self.is(&line[start..end])
                && line[..start].last().is_none_or(|&byte| self.before.allows(byte))
                && line.get(end).is_none_or(|&byte| self.after.allows(byte))
        })
    }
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
            Self::Literal(literal) => literal.is_in(line),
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

/// The answer of [`Decoder::sift`](crate::Decoder::sift). Lines are counted from 0, and numbers rise.
/// A line that it does not name fails the filter that is needed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sifted {
    /// The lines that satisfy the filter that is enough. They were not rebuilt.
    pub passed: Vec<u32>,
    /// The lines that the caller must test.
    pub undecided: Vec<u32>,
    /// Those lines, each with its own line ending.
    pub text: Vec<u8>,
}
