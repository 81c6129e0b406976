//! Encoding.

use alloc::vec::Vec;

use crate::Error;
use crate::bits::BitSink;
use crate::code::{self, MIN_LEN_WITH_CHOICE, codeword};

/// Encodes one strictly increasing list; [`decode`](crate::decode) reads it.
///
/// # Errors
///
/// [`Error::NotIncreasing`] if a value repeats or falls.
pub fn encode(list: &[u32]) -> Result<Vec<u8>, Error> {
    let mut writer = Writer::new();
    writer.push(list)?;
    Ok(writer.into_bytes())
}

/// Packs lists back to back, with no padding between them.
///
/// ```
/// let mut writer = bic::Writer::new();
/// assert_eq!(writer.push(&[2, 3, 5, 7])?, 0);
/// assert_eq!(writer.push(&[9, 4]), Err(bic::Error::NotIncreasing { index: 1 }));
/// # Ok::<(), bic::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Writer {
    sink: BitSink,
    max: Option<u32>,
}

impl Writer {
    /// A writer of lists that each carry their own range. [`Reader::new`](crate::Reader::new) reads them.
    pub fn new() -> Self {
        Self::default()
    }

    /// A writer of lists with no value above `max`, which saves a few bits a list. `max` is not
    /// stored: give the same one to [`Reader::with_max`](crate::Reader::with_max).
    pub fn with_max(max: u32) -> Self {
        Self { sink: BitSink::default(), max: Some(max) }
    }

    /// Appends a strictly increasing list, and returns the bit position at which it starts.
    ///
    /// # Errors
    ///
    /// [`Error::NotIncreasing`] or [`Error::OutOfRange`]. Nothing is written then.
    pub fn push(&mut self, list: &[u32]) -> Result<u64, Error> {
        if let Some(before) = list.windows(2).position(|pair| pair[0] >= pair[1]) {
            return Err(Error::NotIncreasing { index: before + 1 });
        }
        if let (Some(&value), Some(max)) = (list.last(), self.max)
            && value > max
        {
            return Err(Error::OutOfRange { value, max });
        }
        let start = self.bit_len();
        code::write_len(&mut self.sink, list.len() as u64);
        let Some((&last, before_last)) = list.split_last() else { return Ok(start) };
        let slack = self.max.unwrap_or(last) - before_last.len() as u32;
        let body = if self.max.is_some() {
            list
        } else {
            code::write_u32(&mut self.sink, slack);
            before_last
        };
        self.push_body(body, slack.into(), list.len() as u64 >= MIN_LEN_WITH_CHOICE);
        Ok(start)
    }

    fn push_body(&mut self, body: &[u32], slack: u64, has_choice: bool) {
        let mut leftmost_saves = 0;
        if has_choice {
            walk(body, 0, slack, &mut |number, slack| {
                leftmost_saves += i64::from(codeword::<false>(number, slack).1);
                leftmost_saves -= i64::from(codeword::<true>(number, slack).1);
            });
            self.sink.put(u64::from(leftmost_saves > 0), 1);
        }
        if leftmost_saves > 0 {
            self.push_tree::<true>(body, slack);
        } else {
            self.push_tree::<false>(body, slack);
        }
    }

    fn push_tree<const LEFTMOST: bool>(&mut self, body: &[u32], slack: u64) {
        walk(body, 0, slack, &mut |number, slack| {
            let (bits, width) = codeword::<LEFTMOST>(number, slack);
            self.sink.put(bits, width);
        });
    }

    /// The number of bits written.
    pub fn bit_len(&self) -> u64 {
        self.sink.bit_len()
    }

    /// The bytes, the last one padded with zeros.
    pub fn into_bytes(self) -> Vec<u8> {
        self.sink.into_bytes()
    }
}

/// Visits each number to code, with its slack, in stream order. `values` start at `low` or above,
/// and their range has `slack` places that they do not fill.
fn walk(mut values: &[u32], mut low: u64, mut slack: u64, visit: &mut impl FnMut(u64, u64)) {
    while !values.is_empty() && slack != 0 {
        let middle = code::pivot(values.len() as u64) as usize;
        let value = u64::from(values[middle]);
        let number = value - low - middle as u64;
        visit(number, slack);
        match middle {
            0 => {}
            1 => visit(u64::from(values[0]) - low, number),
            _ => walk(&values[..middle], low, number, visit),
        }
        (values, low, slack) = (&values[middle + 1..], value + 1, slack - number);
    }
}
