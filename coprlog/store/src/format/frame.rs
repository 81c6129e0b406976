//! The envelope of every file's root: magic number, version, length, body and checksum.

use super::wire::{Parsed, Put, Reader};
use crate::{Error, Result};

/// The format version that this release writes, and the newest that it reads.
pub const VERSION: u32 = 1;

/// The bytes before the body.
pub const HEAD_BYTES: usize = 16;

/// The bytes around the body.
pub const OVERHEAD: usize = HEAD_BYTES + 4;

pub type Magic = [u8; 8];

pub fn checksum(bytes: &[u8]) -> u32 {
    crc32fast::hash(bytes)
}

/// A fuzzer cannot guess checksums, and its work lies behind them.
pub fn is_intact(bytes: &[u8], expected: u32) -> bool {
    cfg!(fuzzing) || checksum(bytes) == expected
}

pub fn seal(magic: &Magic, body: &[u8]) -> Result<Vec<u8>> {
    let len = u32::try_from(body.len()).map_err(Error::building("a table of more than 4 GiB"))?;
    let mut frame = Vec::with_capacity(body.len() + OVERHEAD);
    frame.extend(magic);
    frame.fixed32(VERSION);
    frame.fixed32(len);
    frame.extend_from_slice(body);
    frame.fixed32(checksum(&frame));
    Ok(frame)
}

/// The length that the frame at the start of `bytes` claims.
pub fn claimed_len(bytes: &[u8]) -> Option<u64> {
    let body = Reader(bytes.get(12..)?).fixed32("length").ok()?;
    Some(u64::from(body) + OVERHEAD as u64)
}

/// The body of `frame`, which `object` names in an error.
pub fn open<'a>(magic: &Magic, frame: &'a [u8], object: &str) -> Result<&'a [u8]> {
    let split = |mut reader: Reader<'a>| -> Parsed<_> {
        let (found, version) = (reader.array::<8>("magic number")?, reader.fixed32("version")?);
        let len = reader.fixed32("length")?;
        Ok((found, version, reader.take(len as usize, "body")?, reader.fixed32("checksum")?, reader.0))
    };
    let (found, version, body, expected, rest) =
        split(Reader(frame)).map_err(|why| Error::damaged(object, why))?;
    if found != *magic {
        return Err(Error::damaged(object, "its magic number is wrong"));
    }
    if !rest.is_empty() || !is_intact(&frame[..HEAD_BYTES + body.len()], expected) {
        let claim =
            if version == VERSION { String::new() } else { format!(" (it claims format version {version})") };
        return Err(Error::damaged(object, format!("its checksum is wrong{claim}")));
    }
    if version > VERSION {
        return Err(Error::NewerFormat { object: object.into(), found: version, supported: VERSION });
    }
    Ok(body)
}

#[cfg(test)]
mod tests {
    use super::*;

    const MAGIC: &Magic = b"TESTTEST";

    #[test]
    fn every_flipped_bit_and_every_cut_is_found() {
        let frame = seal(MAGIC, b"body").unwrap();
        assert_eq!(open(MAGIC, &frame, "it").unwrap(), b"body");
        for bit in 0..frame.len() * 8 {
            let mut flipped = frame.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            assert!(matches!(open(MAGIC, &flipped, "it"), Err(Error::Damaged { .. })));
            assert!(open(MAGIC, &frame[..bit / 8], "it").is_err());
        }
    }

    #[test]
    fn a_newer_version_is_refused_by_name() {
        let mut frame = seal(MAGIC, b"body").unwrap();
        frame[8] = 7;
        frame.truncate(frame.len() - 4);
        frame.fixed32(checksum(&frame));
        let message = open(MAGIC, &frame, "the manifest").unwrap_err().to_string();
        assert_eq!(message, "the manifest has format version 7, but this release reads up to version 1");
    }
}
