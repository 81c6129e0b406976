//! How far a file has been read, in a form that finds the file again under any name.

use std::fs::{self, File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::time::SystemTime;

use xxhash_rust::xxh3::xxh3_64;

use crate::packing;

/// How much of each end of the read part tells a file from others.
const PROBE_BYTES: u64 = 1024;

/// A file that stays readable after it is renamed or deleted.
pub struct Opened {
    file: File,
    pub identity: u64,
}

/// What stays the same when a file is renamed.
pub fn identity(metadata: &Metadata) -> u64 {
    #[cfg(unix)]
    return std::os::unix::fs::MetadataExt::ino(metadata);
    #[cfg(not(unix))]
    return metadata.created().map_or(0, |time| xxh3_64(format!("{time:?}").as_bytes()));
}

impl Opened {
    pub fn at(path: &Path) -> io::Result<Self> {
        // Opening a pipe would wait for its writer.
        if !fs::metadata(path)?.is_file() {
            return Err(io::Error::other("it is not a file"));
        }
        let file = File::open(path)?;
        Ok(Self { identity: identity(&file.metadata()?), file })
    }

    pub fn len(&self) -> io::Result<u64> {
        Ok(self.file.metadata()?.len())
    }

    pub fn modified(&self) -> SystemTime {
        self.file.metadata().and_then(|metadata| metadata.modified()).unwrap_or(SystemTime::UNIX_EPOCH)
    }

    /// Fewer bytes if the file ends sooner.
    pub fn read(&self, start: u64, len: u64) -> io::Result<Vec<u8>> {
        let (mut file, mut bytes) = (&self.file, Vec::with_capacity(len.min(1 << 20) as usize));
        file.seek(SeekFrom::Start(start))?;
        file.take(len).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// The form that keeps it from being read as lines, if it has one.
    pub fn foreign_form(&self) -> io::Result<Option<&'static str>> {
        let start = self.read(0, 8)?;
        Ok(packing::of(&start)
            .or(matches!(start[..], [0xff, 0xfe, ..] | [0xfe, 0xff, ..]).then_some("UTF-16")))
    }

    pub fn position(&self, offset: u64) -> io::Result<Position> {
        let len = offset.min(PROBE_BYTES);
        let ends = [self.read(0, len)?, self.read(offset - len, len)?].concat();
        Ok(Position { offset, hash: xxh3_64(&ends), identity: self.identity })
    }

    /// Whether it has the content that was read up to `position`.
    pub fn continues(&self, position: Position) -> io::Result<bool> {
        Ok(self.position(position.offset)?.hash == position.hash)
    }

    /// Whether one of the two is a copy of the other, perhaps of an earlier time.
    pub fn is_copy_of(&self, other: &Self) -> io::Result<bool> {
        let shared = self.len()?.min(other.len()?);
        Ok(shared > 0 && self.continues(other.position(shared)?)?)
    }
}

#[derive(Clone, Copy)]
pub struct Position {
    pub offset: u64,
    hash: u64,
    pub identity: u64,
}

impl Position {
    /// The value of a bookmark: the three fields, little-endian. More may follow them.
    pub fn to_bytes(self) -> Vec<u8> {
        [self.offset, self.hash, self.identity].map(u64::to_le_bytes).concat()
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let [offset, hash, identity] = bytes.as_chunks().0.first_chunk()?.map(u64::from_le_bytes);
        Some(Self { offset, hash, identity })
    }
}

#[test]
fn a_position_of_format_1_finds_its_place() {
    let stored = b"\x04\0\0\0\0\0\0\0\xed\xf2\xda\x36\x64\x04\x44\xc8\x07\0\0\0\0\0\0\0";
    let position = Position::from_bytes(stored).unwrap();
    assert_eq!((position.offset, position.identity, &position.to_bytes()[..]), (4, 7, &stored[..]));
    let file = tempfile::NamedTempFile::new().unwrap();
    for (text, continues) in [("one\ntwo\n", true), ("two\none\n", false)] {
        fs::write(&file, text).unwrap();
        assert_eq!(Opened::at(file.path()).unwrap().continues(position).unwrap(), continues);
    }
}
