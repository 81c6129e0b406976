//! The stored form. The README has the table of its fields.

use alloc::vec::Vec;

use crate::config::{MAX_LAYERS, MAX_SEGMENTS, segments_used};
use crate::{Config, Error, Layer};

const MAGIC: [u8; 2] = *b"RF";
const VERSION: u8 = 1;
const CHECKSUM_BYTES: usize = 4;
const MAX_VARINT_BYTES: usize = 5;
const MAX_HEADER_BYTES: usize = 6 + MAX_LAYERS + MAX_SEGMENTS * MAX_VARINT_BYTES;

pub(crate) fn write(config: &Config, words: impl Iterator<Item = u64>) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(MAX_HEADER_BYTES + 8 * config.words() + CHECKSUM_BYTES);
    bytes.extend(MAGIC);
    bytes.extend([VERSION, config.exact_levels, config.early_stop, config.layers().len() as u8]);
    bytes.extend(
        config.layers().iter().map(|layer| layer.height | (layer.hashes - 1) << 3 | layer.segment << 6),
    );
    for bits in config.segment_bits() {
        let mut rest = bits / 64;
        while rest >= 0x80 {
            bytes.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        bytes.push(rest as u8);
    }
    words.for_each(|word| bytes.extend_from_slice(&word.to_le_bytes()));
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// The configuration and the header's length, once the length of `bytes` agrees with them.
pub(crate) fn read_header(bytes: &[u8]) -> Result<(Config, usize), Error> {
    if !bytes.starts_with(&MAGIC) {
        return Err(Error::NotAFilter);
    }
    let mut reader = Reader { bytes, at: MAGIC.len() };
    let version = reader.byte()?;
    if version != VERSION {
        return Err(Error::UnsupportedVersion(version));
    }
    let (exact_levels, early_stop, layer_count) = (reader.byte()?, reader.byte()?, reader.byte()?);
    Error::check("layer count", layer_count.into(), 0, MAX_LAYERS as u64)?;

    let layers = &mut [Layer::default(); MAX_LAYERS][..layer_count.into()];
    for layer in layers.iter_mut() {
        let packed = reader.byte()?;
        *layer = Layer::new(packed & 7).with_hashes((packed >> 3 & 7) + 1).in_segment(packed >> 6);
    }
    let segments = &mut [0; MAX_SEGMENTS][..segments_used(layers)];
    for words in segments.iter_mut() {
        *words = reader.varint()?;
    }
    let config = Config::new(layers, segments, exact_levels, early_stop)?;

    let (expected, found) = ((reader.at + CHECKSUM_BYTES) as u64 + config.bits() / 8, bytes.len() as u64);
    if expected == found { Ok((config, reader.at)) } else { Err(Error::WrongLength { expected, found }) }
}

pub(crate) fn verify(bytes: &[u8]) -> Result<(), Error> {
    let (covered, &stored) = bytes.split_last_chunk().ok_or(Error::NotAFilter)?;
    let (expected, found) = (u32::from_le_bytes(stored), crc32fast::hash(covered));
    if expected == found { Ok(()) } else { Err(Error::ChecksumMismatch { expected, found }) }
}

struct Reader<'bytes> {
    bytes: &'bytes [u8],
    at: usize,
}

impl Reader<'_> {
    fn byte(&mut self) -> Result<u8, Error> {
        self.at += 1;
        let cut_short = Error::WrongLength { expected: self.at as u64, found: self.bytes.len() as u64 };
        self.bytes.get(self.at - 1).copied().ok_or(cut_short)
    }

    /// One that is too long gives a value that no segment may have.
    fn varint(&mut self) -> Result<u64, Error> {
        let mut value = 0;
        for index in 0..MAX_VARINT_BYTES {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << (7 * index);
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Ok(u64::MAX)
    }
}
