//! What each level spends its time on.

use crate::Level;

#[derive(Clone, Copy)]
pub struct Effort {
    /// zstd's level for templates and dictionary text.
    pub text_level: i32,
    /// zstd's level for tokens.
    pub token_level: i32,
    /// zstd's level for text that is not split.
    pub plain_level: i32,
    /// How many values of a column a plan is tried on.
    pub sample: usize,
    /// How many of the variables before a column's are tried as its source.
    pub neighbours: usize,
    /// A column that is cheaper than this many bytes is not worth finding a source for.
    pub worth_a_source: u64,
    /// Whether a column is tried as its own source. zstd finds most such repeats anyway.
    pub tries_own_history: bool,
    /// Whether plain zstd is tried on every part, and not only where it is likely to win.
    pub always_try_plain: bool,
}

impl Effort {
    pub fn of(level: Level) -> Self {
        match level {
            Level::Fast => Self {
                text_level: 1,
                token_level: 1,
                plain_level: 1,
                sample: 48,
                neighbours: 0,
                worth_a_source: u64::MAX,
                tries_own_history: false,
                always_try_plain: false,
            },
            Level::Default => Self {
                text_level: 7,
                token_level: 7,
                plain_level: 3,
                sample: 192,
                neighbours: 3,
                worth_a_source: 16,
                tries_own_history: false,
                always_try_plain: false,
            },
            Level::Archive => Self {
                text_level: 19,
                token_level: 19,
                plain_level: 15,
                sample: 1 << 14,
                neighbours: 12,
                worth_a_source: 6,
                tries_own_history: true,
                always_try_plain: true,
            },
        }
    }
}
