//! From a block's payload to its text, by the codec that the payload names.

use logline::field::Abridgement;
use logpack::{Cell, CellColumn, Cells, Decoder, Selection, Sifted};

use crate::base::wire::Malformed;
use crate::base::{Error, Result, Site};
use crate::format::payload::Payload;
use crate::format::version::unreadable;
use crate::limits::MAX_BLOCK_BYTES;
use crate::query::Sieve;

/// The newest version of `logpack` blocks that this release reads.
const LOGPACK_VERSION: u32 = 4;

/// Why a block gave no text. Only the caller knows which lines that costs.
pub enum BlockFault {
    Malformed(Malformed),
    Undecodable(logpack::Error),
}

impl From<logpack::Error> for BlockFault {
    fn from(error: logpack::Error) -> Self {
        Self::Undecodable(error)
    }
}

impl BlockFault {
    pub fn at(self, site: Site) -> Error {
        match self {
            Self::Malformed(why) => unreadable(&site, why),
            Self::Undecodable(logpack::Error::UnsupportedVersion(found)) => Error::NewerFormat {
                object: site.to_string(),
                found: found.into(),
                supported: LOGPACK_VERSION,
            },
            Self::Undecodable(why) => Error::damaged(site, why),
        }
    }
}

/// One thread's decoders.
pub struct BlockDecoder {
    logpack: Decoder,
}

impl BlockDecoder {
    pub fn new() -> Self {
        Self { logpack: Decoder::new().max_text_bytes(MAX_BLOCK_BYTES) }
    }

    /// Expands the page that the next blocks need.
    pub fn load_page(&mut self, page: &[u8]) -> Result<(), BlockFault> {
        Ok(self.logpack.load_page(page)?)
    }

    /// The page of this block alone, with which it can go into another segment as it is.
    pub fn own_page(&mut self, payload: &[u8]) -> Result<Vec<u8>, BlockFault> {
        let mut page = Vec::new();
        self.logpack.own_page(encoded(payload)?, &mut page)?;
        Ok(page)
    }

    /// Sorts the block's lines by a sieve. It may give the whole text instead.
    pub fn sift(
        &mut self,
        payload: &[u8],
        sieve: &Sieve,
        sifted: &mut Sifted,
    ) -> Result<Selection, BlockFault> {
        Ok(self.logpack.sift(encoded(payload)?, &sieve.needed, &sieve.enough, sifted)?)
    }

    /// Appends every line to `text`.
    pub fn decode(&mut self, payload: &[u8], text: &mut Vec<u8>) -> Result<(), BlockFault> {
        Ok(self.logpack.decode(encoded(payload)?, text)?)
    }

    /// Appends the lines with these numbers to `text`, or all.
    pub fn lines(
        &mut self,
        payload: &[u8],
        numbers: &[u32],
        text: &mut Vec<u8>,
    ) -> Result<Selection, BlockFault> {
        Ok(self.logpack.decode_lines(encoded(payload)?, numbers, text)?)
    }

    /// Appends every line to `text`, maybe without what `abridgement` does not keep.
    pub fn abridge(
        &mut self,
        payload: &[u8],
        abridgement: &Abridgement,
        text: &mut Vec<u8>,
    ) -> Result<(), BlockFault> {
        Ok(self
            .logpack
            .decode_abridged(encoded(payload)?, text, |outline, kept| abridgement.keep(outline, kept))?)
    }

    /// Fills `cells` with the fields of every line, if `abridgement` can locate them all.
    pub fn cells(
        &mut self,
        payload: &[u8],
        abridgement: &Abridgement,
        cells: &mut Cells,
    ) -> Result<bool, BlockFault> {
        let is_filled = self
            .logpack
            .decode_cells(encoded(payload)?, cells, |outline, ranges| abridgement.locate(outline, ranges))?;
        // Only its line tells whether a `null` is a text or no value.
        let has_null = |column: &CellColumn| column.values().any(|cell| cell == Cell::Text(b"null"));
        Ok(is_filled && !cells.columns().iter().any(has_null))
    }

    /// The text of each template of the block, with the number of its lines.
    pub fn templates(&mut self, payload: &[u8]) -> Result<Vec<(Vec<u8>, u64)>, BlockFault> {
        Ok(self.logpack.templates(encoded(payload)?)?)
    }
}

/// The `logpack` block in a payload, which both codecs have.
fn encoded(payload: &[u8]) -> Result<&[u8], BlockFault> {
    Ok(Payload::parse(payload).map_err(BlockFault::Malformed)?.encoded)
}
