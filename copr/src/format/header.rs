//! The header: a magic number, a version, tagged sections and a checksum.

use super::CHECKSUM_BYTES;
use super::rank_code::CodeLengths;
use crate::error::{OrMalformed, ensure};
use crate::{Error, Result, Rules};

const MAGIC: [u8; 4] = *b"COPR";
const VERSION: u16 = 1;
/// The magic number, the version and the header's length.
const PREFIX_BYTES: usize = 8;
/// The longest header of any version, and so the size of the first read.
pub(crate) const MAX_BYTES: usize = 4096;

const SHAPE: u8 = 1;
const RANK_CODE: u8 = 2;
/// A reader skips unknown sections from this tag up, and refuses those below it.
const FIRST_OPTIONAL: u8 = 128;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) rules: Rules,
    pub(crate) signature_bits: u8,
    /// A page of shared lists holds two to this power.
    pub(crate) lists_per_page_log: u8,
    pub(crate) max_posting: u32,
    pub(crate) tokens: u32,
    pub(crate) parts: u32,
    pub(crate) shared_lists: u32,
    /// A digest of the pages, which ties each of them to this sketch.
    pub(crate) id: u32,
    /// The size of all pages together.
    pub(crate) page_bytes: u64,
    pub(crate) code_lengths: CodeLengths,
}

impl Header {
    /// The pages of shared lists come first, then the parts.
    #[inline]
    pub(crate) fn list_pages(&self) -> u64 {
        u64::from(self.shared_lists).div_ceil(1 << self.lists_per_page_log)
    }

    pub(crate) fn pages(&self) -> u64 {
        self.list_pages() + u64::from(self.parts)
    }

    /// The size of an entry of the directory.
    pub(crate) fn offset_bytes(&self) -> usize {
        (self.page_bytes | 1).ilog2() as usize / 8 + 1
    }

    pub(crate) fn directory_bytes(&self) -> u64 {
        (self.pages() + 1) * self.offset_bytes() as u64
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let mut shape = self.rules.bits().to_le_bytes().to_vec();
        shape.extend([self.signature_bits, self.lists_per_page_log]);
        let counts = [self.max_posting, self.tokens, self.parts, self.shared_lists, self.id];
        shape.extend(counts.into_iter().flat_map(u32::to_le_bytes));
        shape.extend(self.page_bytes.to_le_bytes());

        let mut out = [&MAGIC[..], &VERSION.to_le_bytes(), &[0, 0]].concat();
        for (tag, section) in [(SHAPE, shape), (RANK_CODE, self.code_lengths.to_bytes())] {
            out.extend([tag, section.len() as u8]);
            out.extend(section);
        }
        let len = (out.len() + CHECKSUM_BYTES) as u16;
        out[PREFIX_BYTES - 2..PREFIX_BYTES].copy_from_slice(&len.to_le_bytes());
        out.extend(crc32fast::hash(&out).to_le_bytes());
        out
    }

    /// Parses the first [`MAX_BYTES`] of a sketch of `size` bytes. Also gives the header's length.
    pub(crate) fn parse(head: &[u8], size: u64) -> Result<(Self, u64)> {
        let mut rest = head.strip_prefix(&MAGIC).ok_or(Error::NotASketch)?;
        let too_short = |len: usize| Error::WrongLength { expected: len as u64, found: size };
        let [version, len] = [(); 2].map(|()| take(&mut rest).map(u16::from_le_bytes));
        let (Ok(version), Ok(len)) = (version, len.map(usize::from)) else {
            return Err(too_short(PREFIX_BYTES));
        };
        ensure((PREFIX_BYTES + CHECKSUM_BYTES..=MAX_BYTES).contains(&len), "header length")?;
        let (covered, checksum) =
            head.get(..len).ok_or_else(|| too_short(len))?.split_at(len - CHECKSUM_BYTES);
        // The checksum comes first, so that a damaged version is not taken for a later one.
        if crc32fast::hash(covered).to_le_bytes() != checksum {
            return Err(Error::ChecksumMismatch { offset: 0 });
        }
        if version != VERSION {
            return Err(Error::Unsupported { field: "format version", found: version.into() });
        }
        let header = Self::parse_sections(&covered[PREFIX_BYTES..])?;
        let expected = header.page_bytes.saturating_add(len as u64 + header.directory_bytes());
        if expected != size || size == u64::MAX {
            return Err(Error::WrongLength { expected, found: size });
        }
        Ok((header, len as u64))
    }

    fn parse_sections(mut rest: &[u8]) -> Result<Self> {
        let (mut shape, mut code) = (None, None);
        while !rest.is_empty() {
            let [tag, len] = take(&mut rest)?;
            let section = rest.split_off(..usize::from(len)).or_malformed("section length")?;
            match tag {
                SHAPE => shape = Some(section),
                RANK_CODE => code = Some(section),
                FIRST_OPTIONAL.. => {}
                _ => return Err(Error::Unsupported { field: "section", found: tag.into() }),
            }
        }
        let shape = &mut shape.or_malformed("header")?;
        let rules = u16::from_le_bytes(take(shape)?);
        let [signature_bits, lists_per_page_log] = take(shape)?;
        let header = Self {
            rules: Rules::from_bits(rules)
                .ok_or(Error::Unsupported { field: "rules", found: rules.into() })?,
            signature_bits,
            lists_per_page_log,
            max_posting: u32::from_le_bytes(take(shape)?),
            tokens: u32::from_le_bytes(take(shape)?),
            parts: u32::from_le_bytes(take(shape)?),
            shared_lists: u32::from_le_bytes(take(shape)?),
            id: u32::from_le_bytes(take(shape)?),
            page_bytes: u64::from_le_bytes(take(shape)?),
            code_lengths: CodeLengths::parse(code.or_malformed("header")?)?,
        };
        ensure(signature_bits <= 32, "number of signature bits")?;
        ensure(lists_per_page_log < 32, "number of lists on a page")?;
        ensure((header.parts == 0) == (header.tokens == 0), "number of parts")?;
        ensure(header.pages() <= header.page_bytes.min(u32::MAX.into()), "number of pages")?;
        Ok(header)
    }
}

fn take<const N: usize>(rest: &mut &[u8]) -> Result<[u8; N]> {
    let (field, after) = rest.split_first_chunk().or_malformed("header")?;
    *rest = after;
    Ok(*field)
}
