//! Following files through rotation. A position is stored with its lines, so none is read twice.

mod position;
mod rotation;

use std::collections::VecDeque;
use std::error::Error;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, io};

use coprlog_store::LiveBatch;

use crate::hub::Hub;
use crate::limits::BODY_BYTES;
use crate::metrics::Input;
use position::{Opened, Position};

const PAUSE: Duration = Duration::from_millis(100);

/// How long a rotated file must have been quiet, since a writer may not have moved on yet.
const QUIET: Duration = Duration::from_secs(1);

const BATCH_BYTES: u64 = 1 << 20;

/// Follows the files until the server stops, and then takes what they hold.
pub fn run(hub: &Hub) {
    let mut followers: Vec<Follower> = Vec::new();
    for follower in hub.options.follow.iter().map(|path| Follower::new(hub, path)) {
        if followers.iter().all(|other| other.path != follower.path) {
            followers.push(follower);
        }
    }
    while !followers.is_empty() {
        let (is_last, mut is_busy) = (hub.is_stopping(), false);
        for follower in &mut followers {
            let stepped = follower
                .step(hub)
                .map_err(|why| format!("cannot follow {} for now: {why}", follower.path.display()));
            is_busy |= stepped == Ok(true);
            let trouble = stepped.err();
            trouble.iter().filter(|_| trouble != follower.trouble).for_each(|trouble| (hub.warn)(trouble));
            follower.trouble = trouble;
        }
        if is_last {
            return;
        } else if !is_busy {
            std::thread::sleep(PAUSE);
        }
    }
}

struct Follower {
    /// Absolute.
    path: PathBuf,
    stream: Vec<u8>,
    bookmark: Vec<u8>,
    /// The file that is being read, and those that have had the path since.
    files: VecDeque<Opened>,
    /// In the first file; `None` at its start.
    position: Option<Position>,
    /// The first file's length when it last had no whole line left, and since when it has had it.
    idle: Option<(u64, Instant)>,
    /// The latest warning, which is not repeated.
    trouble: Option<String>,
}

impl Follower {
    fn new(hub: &Hub, given: &Path) -> Self {
        let path = std::path::absolute(given).unwrap_or_else(|_| given.into());
        let bookmark = [b"follow:", path.as_os_str().as_encoded_bytes()].concat();
        Self {
            position: hub.live.bookmark(&bookmark).and_then(|bytes| Position::from_bytes(&bytes)),
            stream: given.strip_prefix(".").unwrap_or(given).as_os_str().as_encoded_bytes().to_vec(),
            path,
            bookmark,
            files: VecDeque::new(),
            idle: None,
            trouble: None,
        }
    }

    /// Stores one batch at most, and tells whether more may be waiting.
    fn step(&mut self, hub: &Hub) -> Result<bool, Box<dyn Error>> {
        if let Some(position) = self.position
            && !self.files.front().map_or(Ok(false), |file| file.continues(position))?
        {
            self.find_again(hub, position)?;
        }
        let opened = self.open_successor();
        let Some(file) = self.files.front() else { return Ok(opened.map(|()| false)?) };
        let (len, offset) = (file.len()?, self.position.map_or(0, |position| position.offset));
        let idle_since = self.idle.filter(|&(idle_len, _)| idle_len == len).map(|(_, since)| since);
        let has_moved_on = self.files.iter().skip(1).any(|next| next.len().is_ok_and(|len| len > 0));
        let has_ended = has_moved_on && idle_since.is_some_and(|since| since.elapsed() >= QUIET);
        if idle_since.is_some() && !has_ended {
            // A rotation may leave the path without a file for a while.
            return Ok(opened
                .map(|()| false)
                .or_else(|why| (why.kind() == io::ErrorKind::NotFound).then_some(false).ok_or(why))?);
        }
        if let Some(form) = file.foreign_form()? {
            self.files.pop_front();
            return Err(format!("it is {form}, which only `add` reads").into());
        }
        let text = whole_lines(file, offset, has_ended)?;
        if text.is_empty() {
            self.idle = Some((len, Instant::now())).filter(|_| !has_ended);
            if has_ended {
                self.files.pop_front();
                self.position = None;
            }
            return Ok(has_ended);
        }
        let next = file.position(offset + text.len() as u64)?;
        // If it was truncated meanwhile, the text may be of the new content.
        if !self.position.map_or(Ok(true), |position| file.continues(position))? || file.len()? < next.offset
        {
            return Ok(true);
        }
        let mut batch = LiveBatch::new();
        batch.push(&self.stream[..], text);
        batch.set_bookmark(&self.bookmark[..], next.to_bytes());
        hub.append(Input::Follow, batch)?;
        self.position = Some(next);
        Ok(true)
    }

    /// After a restart, or when the file was copied and truncated.
    fn find_again(&mut self, hub: &Hub, position: Position) -> io::Result<()> {
        let mut found = rotation::since(&self.path, position)?;
        if found.is_empty() {
            // The file may only be out of reach, and forgetting the position would store it twice.
            if self.files.is_empty() {
                Opened::at(&self.path)?;
            }
            (hub.warn)(&format!(
                "{} has new content, which is read from its start; if the old had more lines, they were not found",
                self.path.display()
            ));
            self.position = None;
        }
        self.files.retain(|file| found.iter().all(|other| other.identity != file.identity));
        found.append(&mut self.files);
        (self.files, self.idle) = (found, None);
        Ok(())
    }

    /// Holds on to each file that has the path, however soon it is rotated again.
    fn open_successor(&mut self) -> io::Result<()> {
        let is_new = |identity| self.files.iter().all(|file| file.identity != identity);
        if is_new(position::identity(&fs::metadata(&self.path)?)) {
            let opened = Some(Opened::at(&self.path)?).filter(|file| is_new(file.identity));
            self.files.extend(opened);
        }
        Ok(())
    }
}

/// Some lines from `offset` on. An unfinished one waits, unless the file has ended or it is too long.
fn whole_lines(file: &Opened, offset: u64, has_ended: bool) -> io::Result<Vec<u8>> {
    let mut text = Vec::new();
    loop {
        let more = file.read(offset + text.len() as u64, BATCH_BYTES)?;
        let end = memchr::memrchr(b'\n', &more).map(|last| last + 1);
        text.extend_from_slice(&more[..end.unwrap_or(more.len())]);
        if end.is_some() || text.len() >= BODY_BYTES {
            return Ok(text);
        } else if more.is_empty() {
            return Ok(if has_ended { text } else { Vec::new() });
        }
    }
}
