//! A block's bytes: a codec tag, the lines that their text does not restore, and the text.

use std::ops::Range;

use crate::base::wire::{Malformed, Parsed, Put, Reader};
use crate::limits::MAX_BLOCK_BYTES;

/// How a block's text is encoded. Each block names its own, so a segment can mix them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    /// A `logpack` block that stands alone. It falls back to plain zstd by itself.
    Logpack = 1,
    /// A `logpack` block of format 2. Its templates are in the page that the table names, if it names one.
    PagedLogpack = 2,
}

impl Codec {
    /// In the order of their tags, from 1.
    const ALL: [Self; 2] = [Self::Logpack, Self::PagedLogpack];
}

/// The source bytes of lines that encoding their text would not give back, such as a first line
/// with a byte-order mark. Sorted by line, and without line endings.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Originals(pub Vec<(u32, Vec<u8>)>);

impl Originals {
    /// Those among `lines`, counted from the start of that range.
    pub fn within(&self, lines: Range<u32>) -> Self {
        let start = self.0.partition_point(|(line, _)| *line < lines.start);
        let inside = self.0[start..].iter().take_while(|(line, _)| lines.contains(line));
        Self(inside.map(|(line, bytes)| (line - lines.start, bytes.clone())).collect())
    }

    pub fn get(&self, line: u32) -> Option<&[u8]> {
        self.0.binary_search_by_key(&line, |original| original.0).ok().map(|found| &self.0[found].1[..])
    }
}

/// The bytes before the encoded text.
pub fn head(codec: Codec, originals: &Originals) -> std::io::Result<Vec<u8>> {
    let mut packed = Vec::new();
    if !originals.0.is_empty() {
        let mut plain = Vec::new();
        plain.list(&originals.0, |out, (line, bytes)| {
            out.varint((*line).into());
            out.blob(bytes);
        });
        packed = zstd::bulk::compress(&plain, 3)?;
    }
    let mut head = vec![codec as u8];
    head.blob(&packed);
    Ok(head)
}

pub struct Payload<'a> {
    pub codec: Codec,
    pub packed_originals: &'a [u8],
    pub encoded: &'a [u8],
}

impl<'a> Payload<'a> {
    pub fn parse(bytes: &'a [u8]) -> Parsed<Self> {
        let mut reader = Reader(bytes);
        let codec = Codec::ALL[reader.variant("codec tag", 1..=Codec::ALL.len() as u32)? as usize - 1];
        Ok(Self { codec, packed_originals: reader.blob("original lines")?, encoded: reader.0 })
    }

    /// The original lines of a block that has `text_len` bytes of text.
    pub fn originals(&self, text_len: usize) -> Parsed<Originals> {
        use std::io::Read;
        const FIELD: &str = "original lines";
        if self.packed_originals.is_empty() {
            return Ok(Originals::default());
        }
        // A line of one byte of text has at most ten of framing and a few of source.
        let most = (text_len as u64 * 16 + 64).min(2 * MAX_BLOCK_BYTES as u64);
        let mut plain = Vec::new();
        zstd::Decoder::with_buffer(self.packed_originals)
            .and_then(|decoder| decoder.take(most).read_to_end(&mut plain))
            .map_err(|_| Malformed::Field(FIELD))?;
        Reader(&plain).list(FIELD, |one| Ok((one.varint(FIELD)?, one.blob(FIELD)?.to_vec()))).map(Originals)
    }
}
