//! A run: records in key order, in a temporary file that the system removes when it is closed.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use crate::{FileSource, Source};

/// A chunk ends with the first record that reaches this size.
const CHUNK_BYTES: usize = 8 << 10;
/// A record is a key and the length of its value, eight bytes each, and then the value.
const RECORD_HEADER_BYTES: usize = 16;

/// What memory keeps of a chunk.
struct Fence {
    last_key: u64,
    end: u64,
    crc: u32,
}

pub(super) struct RunWriter {
    file: File,
    chunk: Vec<u8>,
    last_key: u64,
    fences: Vec<Fence>,
}

impl RunWriter {
    /// Starts a run in `folder`, or in the system's temporary folder.
    pub(super) fn new(folder: Option<&Path>) -> io::Result<Self> {
        let file = folder.map_or_else(tempfile::tempfile, tempfile::tempfile_in)?;
        Ok(Self { file, chunk: Vec::new(), last_key: 0, fences: Vec::new() })
    }

    pub(super) fn push(&mut self, key: u64, value: &[u8]) -> io::Result<()> {
        self.chunk.extend(key.to_le_bytes());
        self.chunk.extend((value.len() as u64).to_le_bytes());
        self.chunk.extend(value);
        self.last_key = key;
        if self.chunk.len() >= CHUNK_BYTES { self.end_chunk() } else { Ok(()) }
    }

    fn end_chunk(&mut self) -> io::Result<()> {
        self.file.write_all(&self.chunk)?;
        let end = self.fences.last().map_or(0, |fence| fence.end) + self.chunk.len() as u64;
        self.fences.push(Fence { last_key: self.last_key, end, crc: crc32fast::hash(&self.chunk) });
        self.chunk.clear();
        Ok(())
    }

    pub(super) fn finish(mut self) -> io::Result<Run> {
        if !self.chunk.is_empty() {
            self.end_chunk()?;
        }
        Ok(Run { file: FileSource::new(self.file)?, fences: self.fences.into() })
    }
}

pub(super) struct Run {
    file: FileSource,
    fences: Box<[Fence]>,
}

impl Run {
    pub(super) fn memory_bytes(&self) -> usize {
        size_of_val(&*self.fences)
    }

    /// A cursor at the first record.
    pub(super) fn cursor(&self) -> io::Result<Cursor<'_>> {
        self.seek(0)
    }

    /// A cursor at the first record with at least this key, for one read.
    pub(super) fn seek(&self, key: u64) -> io::Result<Cursor<'_>> {
        let mut cursor = self.cursor_in(self.fences.partition_point(|fence| fence.last_key < key))?;
        while cursor.peek().is_some_and(|(found, _)| found < key) {
            cursor.advance()?;
        }
        Ok(cursor)
    }

    fn cursor_in(&self, chunk: usize) -> io::Result<Cursor<'_>> {
        let mut bytes = Vec::new();
        if let Some(fence) = self.fences.get(chunk) {
            let start = chunk.checked_sub(1).map_or(0, |before| self.fences[before].end);
            bytes = self.file.read(start..fence.end)?.into_owned();
            if crc32fast::hash(&bytes) != fence.crc {
                return Err(io::Error::new(io::ErrorKind::InvalidData, "a spill file changed on disk"));
            }
        }
        Ok(Cursor { run: self, chunk, bytes, position: 0 })
    }
}

pub(super) struct Cursor<'a> {
    run: &'a Run,
    chunk: usize,
    bytes: Vec<u8>,
    position: usize,
}

impl Cursor<'_> {
    /// The current record, or `None` at the end of the run.
    #[inline]
    pub(super) fn peek(&self) -> Option<(u64, &[u8])> {
        let (key, rest) = self.bytes.get(self.position..)?.split_first_chunk()?;
        let (len, rest) = rest.split_first_chunk()?;
        Some((u64::from_le_bytes(*key), rest.get(..u64::from_le_bytes(*len) as usize)?))
    }

    pub(super) fn advance(&mut self) -> io::Result<()> {
        self.position += self.peek().map_or(0, |(_, value)| RECORD_HEADER_BYTES + value.len());
        if self.position == self.bytes.len() {
            *self = self.run.cursor_in(self.chunk + 1)?;
        }
        Ok(())
    }
}
