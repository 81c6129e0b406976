//! Any line of any file, for the lines around a match.

use std::collections::{HashSet, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use logline::time::Nanos;

use super::matches::SearchJob;
use crate::base::{BlockId, Error, Result, lines};
use crate::segment::TimestampParsers;
use crate::snapshot::{BlockReader, ExtentRef};

/// Context reaches back into one extent and on into another.
const KEPT_EXTENTS: usize = 3;

#[derive(Clone, Copy, Default)]
pub struct LineTime {
    pub in_force: Option<Nanos>,
    pub is_own: bool,
}

struct Decoded {
    file: usize,
    lines: Range<u64>,
    text: Vec<u8>,
    spans: Vec<Range<usize>>,
    /// Empty if the query needs none.
    times: Vec<LineTime>,
}

pub struct Fetcher {
    job: Arc<SearchJob>,
    reader: BlockReader,
    /// The block whose text the reader holds.
    current: Option<BlockId>,
    parsers: TimestampParsers,
    kept: VecDeque<Decoded>,
    /// Blocks that could not be read; their lines count as absent.
    pub problems: Vec<Error>,
    /// The problems that the search has named already; `None` once all unreadable tables are named.
    named: Option<HashSet<String>>,
}

impl Fetcher {
    pub fn new(job: &Arc<SearchJob>, named: &[Error]) -> Self {
        let (reader, problems) = (BlockReader::new(&job.snapshot), Vec::new());
        Self {
            job: job.clone(),
            reader,
            current: None,
            parsers: TimestampParsers::default(),
            kept: VecDeque::new(),
            problems,
            named: Some(named.iter().map(Error::to_string).collect()),
        }
    }

    /// The extent that holds `line`, or else the next one.
    fn place_from(&mut self, file: usize, line: u64) -> Option<ExtentRef> {
        let extents = self.job.snapshot.extents_of(file);
        let end = |place: &ExtentRef| {
            place.extent().first_line + u64::from(place.extent().live_lines(place.record(&self.job.snapshot)))
        };
        let place = extents.get(extents.partition_point(|place| end(place) <= line)).cloned();
        let is_missing = line < self.job.snapshot.files().all()[file].lines
            && place.as_ref().is_none_or(|place| place.extent().first_line > line);
        // The line may be in an unreadable segment that the search for matches did not need.
        if let Some(named) = self.named.take_if(|_| is_missing) {
            let damage = self.job.snapshot.table_damage().into_iter();
            self.problems.extend(damage.filter(|problem| !named.contains(&problem.to_string())));
        }
        place
    }

    /// The first stored line from `line` on. Age can leave holes in a file.
    pub fn first_from(&mut self, file: usize, line: u64) -> Option<u64> {
        if self.kept.iter().any(|kept| kept.file == file && kept.lines.contains(&line)) {
            return Some(line);
        }
        self.place_from(file, line).map(|place| line.max(place.extent().first_line))
    }

    pub fn line(&mut self, file: usize, line: u64) -> Option<(&[u8], LineTime)> {
        let holds = |kept: &Decoded| kept.file == file && kept.lines.contains(&line);
        if !self.kept.iter().any(holds) {
            let place = self.place_from(file, line).filter(|place| place.extent().first_line <= line)?;
            let extent = place.extent();
            let lines = extent.first_line
                ..extent.first_line + u64::from(extent.live_lines(place.record(&self.job.snapshot)));
            let mut decoded = Decoded { file, lines, text: Vec::new(), spans: Vec::new(), times: Vec::new() };
            if let Err(error) = self.decode(&place, &mut decoded) {
                self.problems.extend(self.job.once(&place, error));
            }
            self.kept.truncate(KEPT_EXTENTS - 1);
            self.kept.push_front(decoded);
        }
        let kept = self.kept.iter().find(|kept| holds(kept))?;
        let index = (line - kept.lines.start) as usize;
        Some((&kept.text[kept.spans.get(index)?.clone()], kept.times.get(index).copied().unwrap_or_default()))
    }

    fn decode(&mut self, place: &ExtentRef, decoded: &mut Decoded) -> Result<()> {
        if self.current.take() != Some(place.block_id()) {
            self.job.note_read(place);
            self.reader.whole(place)?;
        }
        self.current = Some(place.block_id());
        let (query, extent, text) =
            (&self.job.query, place.extent(), place.live_text(&self.job.snapshot, &self.reader.last.text));
        if query.events || query.span.is_some() || query.gives_times() {
            let parser = self.parsers.of(extent)?;
            let time_of = |in_force: &mut Option<Nanos>, line| {
                let own = parser.own_time(line);
                *in_force = own.or(*in_force);
                Some(LineTime { in_force: *in_force, is_own: own.is_some() })
            };
            decoded.times = lines::each(text).scan(extent.carry, time_of).collect();
        }
        (decoded.text, decoded.spans) = (text.to_vec(), lines::spans(text).collect());
        Ok(())
    }
}
