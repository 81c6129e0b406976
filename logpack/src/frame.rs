//! What blocks and pages share: a magic number, a version, and maybe a checksum at the end.

use crate::Error;

pub type Magic = [u8; 2];

/// Starts a frame. Each layout, counted from 1, has two versions: without and with a checksum.
pub fn write_start(magic: Magic, layout: u8, has_checksum: bool, out: &mut Vec<u8>) {
    out.extend(magic);
    out.push(2 * layout - 1 + u8::from(has_checksum));
}

/// Ends the frame that starts at `start`, if its version promised a checksum.
pub fn write_checksum(start: usize, out: &mut Vec<u8>) {
    out.extend(crc32fast::hash(&out[start..]).to_le_bytes());
}

/// A frame whose version and checksum have passed.
pub struct Frame<'a> {
    pub layout: u8,
    pub has_checksum: bool,
    pub contents: &'a [u8],
}

impl<'a> Frame<'a> {
    /// Opens a frame that has one of the first `layouts`.
    pub fn open(magic: Magic, layouts: u8, bytes: &'a [u8]) -> Result<Self, Error> {
        let rest = bytes.strip_prefix(&magic).ok_or(Error::NotABlock)?;
        let (&version, mut contents) = rest.split_first().ok_or(Error::Damaged("header"))?;
        let (layout, has_checksum) = (version.div_ceil(2), version % 2 == 0);
        if !(1..=layouts).contains(&layout) {
            return Err(Error::UnsupportedVersion(version));
        }
        if has_checksum {
            let (rest, stored) = contents.split_last_chunk().ok_or(Error::Damaged("checksum"))?;
            let expected = u32::from_le_bytes(*stored);
            let found = crc32fast::hash(&bytes[..bytes.len() - stored.len()]);
            if expected != found {
                return Err(Error::ChecksumMismatch { expected, found });
            }
            contents = rest;
        }
        Ok(Self { layout, has_checksum, contents })
    }
}
