//! The kinds of variable. A template marks each variable with [`MARK`] and its kind's byte.

/// Starts a variable in a template. In text, this byte is itself made a variable, so it needs no escape.
pub const MARK: u8 = 0x11;

/// The most digits in a padded number or a decimal.
pub const MAX_DIGITS: usize = 18;

/// Every value is smaller than this in magnitude, so that the difference of two cannot overflow.
pub const VALUE_LIMIT: u64 = 1 << 62;

pub const POWERS_OF_TEN: [u64; 20] = {
    let mut powers = [1; 20];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

/// How a variable's 64-bit value is written as text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    /// The dictionary entry with this index.
    Text,
    /// A signed decimal integer.
    #[default]
    Integer,
    /// An integer with zeros in front up to this width.
    Padded(u8),
    /// A signed count of units of the last place, with this many places.
    Decimal(u8),
    /// `HH:MM:SS`, then a point and this many places if there are any.
    Clock(u8),
    /// The same with a comma.
    CommaClock(u8),
    /// Lower-case hexadecimal of at least this width.
    Hex(u8),
    /// Upper-case hexadecimal of at least this width.
    UpperHex(u8),
}

impl Kind {
    #[inline(always)]
    pub const fn to_byte(self) -> u8 {
        match self {
            Self::Text => 0x20,
            Self::Integer => 0x21,
            Self::Padded(width) => 0x40 + width,
            Self::Decimal(places) => 0x60 + places,
            Self::Clock(places) => 0x80 + places,
            Self::CommaClock(places) => 0x90 + places,
            Self::Hex(width) => 0xa0 + width,
            Self::UpperHex(width) => 0xc0 + width,
        }
    }

    #[inline(always)]
    pub const fn from_byte(byte: u8) -> Option<Self> {
        Some(match byte {
            0x20 => Self::Text,
            0x21 => Self::Integer,
            0x42..=0x52 => Self::Padded(byte - 0x40),
            0x61..=0x71 => Self::Decimal(byte - 0x60),
            0x80..=0x89 => Self::Clock(byte - 0x80),
            0x91..=0x99 => Self::CommaClock(byte - 0x90),
            0xa1..=0xb0 => Self::Hex(byte - 0xa0),
            0xc1..=0xd0 => Self::UpperHex(byte - 0xc0),
            _ => return None,
        })
    }

    /// One kind for all that count in the same unit, and so may share a column.
    #[inline(always)]
    pub const fn unit(self) -> Self {
        match self {
            Self::Padded(_) => Self::Integer,
            Self::CommaClock(places) => Self::Clock(places),
            Self::Hex(_) | Self::UpperHex(_) => Self::Hex(1),
            other => other,
        }
    }

    /// Whether a number of this kind, or of its unit, can hold text of this shape: lower case, with
    /// each digit written as `0`.
    pub fn may_hold(self, shape: &[u8]) -> bool {
        let digits = |run: &[u8], most: usize| run.len() <= most && run.iter().all(|&byte| byte == b'0');
        let unsigned = shape.strip_prefix(b"-").unwrap_or(shape);
        match self {
            Self::Text => false,
            Self::Integer | Self::Padded(_) => digits(unsigned, MAX_DIGITS + 1),
            Self::Decimal(places) => match unsigned.iter().position(|&byte| byte == b'.') {
                Some(point) => {
                    digits(&unsigned[..point], MAX_DIGITS) && digits(&unsigned[point + 1..], places.into())
                }
                None => digits(unsigned, MAX_DIGITS),
            },
            Self::Clock(places) | Self::CommaClock(places) => {
                let len = if places == 0 { 8 } else { 9 + usize::from(places) };
                let forms = [b"00:00:00.000000000", b"00:00:00,000000000"];
                forms.iter().any(|form| form[..len].windows(shape.len()).any(|window| window == shape))
            }
            Self::Hex(_) | Self::UpperHex(_) => digits(shape, 16),
        }
    }
}
