//! A block that is being filled.

use std::borrow::{Borrow, Cow};
use std::ops::Range;

use crate::format::charset::Charset;
use crate::format::payload::Originals;
use crate::format::table::Extent;
use crate::limits::{BLOCK_BYTES, BLOCK_EXTENTS};

/// Consecutive lines of one file, with their text.
#[derive(Clone, Debug, Default)]
pub struct Run<'a> {
    pub extent: Extent,
    pub text: Cow<'a, [u8]>,
    pub originals: Originals,
}

impl Run<'_> {
    pub fn into_owned(self) -> Run<'static> {
        Run { text: Cow::Owned(self.text.into_owned()), ..self }
    }

    /// Some of its lines, which lie at `bytes` of its text.
    pub fn part(&self, lines: Range<u32>, bytes: Range<usize>, charset: Charset) -> Run<'static> {
        let extent = Extent {
            first_line: self.extent.first_line + u64::from(lines.start),
            lines: lines.len() as u32,
            open: self.extent.open.filter(|_| lines.end == self.extent.lines),
            scanned: None,
            ..self.extent.clone()
        };
        let text = Cow::Owned(self.text[bytes].to_vec());
        Run { extent, text, originals: self.originals.within(lines) }.measured(charset)
    }

    /// The run with the source lengths that its text has.
    pub fn measured(mut self, charset: Charset) -> Self {
        let source = charset.restore(&self.text, &self.originals, self.extent.open.is_some());
        self.extent.source_len = source.len() as u32;
        if let Some(open) = &mut self.extent.open {
            open.source_len = (source.len() - charset.closed_len(&source)) as u32;
        }
        self
    }
}

/// A block's text in encoded form.
pub struct Encoded {
    pub payload: Vec<u8>,
    /// Its templates. It is empty if the payload has them.
    pub page: Vec<u8>,
}

#[derive(Default)]
pub struct BlockDraft {
    pub text: Vec<u8>,
    pub extents: Vec<Extent>,
    pub originals: Originals,
    /// A stored block with the same text, which saves encoding it.
    pub encoded: Option<Encoded>,
}

impl BlockDraft {
    pub fn push(&mut self, run: &Run<'_>) {
        let line_start = self.extents.last().map_or(0, |last| last.line_range().end);
        let (text_start, text_len) = (self.text.len() as u32, run.text.len() as u32);
        self.extents.push(Extent { line_start, text_start, text_len, ..run.extent.clone() });
        self.originals
            .0
            .extend(run.originals.0.iter().map(|(line, bytes)| (line_start + line, bytes.clone())));
        self.text.reserve_exact(if self.text.is_empty() {
            run.text.len().max(BLOCK_BYTES + BLOCK_BYTES / 16)
        } else {
            0
        });
        self.text.extend_from_slice(&run.text);
    }

    /// The bytes that it takes before it is full.
    pub fn room(&self, block_bytes: usize) -> usize {
        if self.extents.len() < BLOCK_EXTENTS { block_bytes.saturating_sub(self.text.len()) } else { 0 }
    }

    /// Packs whole runs into blocks of about equal size, near `block_bytes`.
    pub fn pack<'a, R: Borrow<Run<'a>>>(
        block_bytes: usize,
        runs: impl Iterator<Item = R> + Clone,
    ) -> impl Iterator<Item = Self> {
        let total: usize = runs.clone().map(|run| run.borrow().text.len()).sum();
        let target = total.div_ceil(((total + block_bytes / 2) / block_bytes).max(1));
        let mut runs = runs.peekable();
        std::iter::from_fn(move || {
            let mut draft = Self::default();
            draft.push(runs.next()?.borrow());
            while draft.extents.len() < BLOCK_EXTENTS
                && let Some(run) =
                    runs.next_if(|run| draft.text.len() + run.borrow().text.len() / 2 <= target)
            {
                draft.push(run.borrow());
            }
            Some(draft)
        })
    }
}
