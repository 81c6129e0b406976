//! The manifest, its segments and the live lines, taken together.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::{Part, Place, Segment};
use crate::format::frame::{self, Magic};
use crate::format::manifest::{Files, Manifest};
use crate::format::wire::{Parsed, Put, Reader};
use crate::live::Unsealed;
use crate::storage::Freshness;
use crate::{Error, Result, Store};

const PIN_MAGIC: &Magic = b"COPRLOGP";

/// How often a reader starts again because a writer deleted a segment before it was opened.
const ATTEMPTS: usize = 20;

/// A store as it was at one moment. Later changes do not show in it. Clones are cheap.
#[derive(Clone)]
pub struct Snapshot(Arc<State>);

struct State {
    store: Store,
    manifest: Arc<Manifest>,
    /// The manifest's files with the live lines counted in, if there are any.
    files: Option<Files>,
    segments: Vec<Arc<Segment>>,
    /// The segments, and then the live lines.
    parts: Vec<Arc<dyn Part>>,
    /// The sequence number of the last live lines, or 0.
    live_sequence: u64,
    log_damage: Vec<Error>,
    places: OnceLock<(Vec<Place>, Vec<Error>)>,
}

impl Store {
    /// The store as it is now, with the lines that a server has taken but not yet sealed.
    pub fn snapshot(&self) -> Result<Snapshot> {
        Snapshot::take(self, &Unsealed::read(self)?, Freshness::Cached)
    }

    /// The snapshot that gave this [`pin`](Snapshot::pin). If the store has since dropped what that
    /// needs, this or the reads fail; they never give another answer.
    pub fn snapshot_at(&self, pin: &[u8]) -> Result<Snapshot> {
        let split = |mut body: Reader<'_>| -> Parsed<_> {
            Ok((body.count("sequence")?, Manifest::from_bytes(body.0)))
        };
        let body = frame::open(PIN_MAGIC, pin, "the pin")?;
        let (sequence, manifest) = split(Reader(body)).map_err(|why| Error::damaged("the pin", why))?;
        let unsealed =
            if sequence == 0 { Unsealed::default() } else { Unsealed::read(self)?.up_to(sequence) };
        let snapshot = Snapshot::of(self, Arc::new(manifest?), &unsealed, Freshness::Cached);
        if snapshot.0.live_sequence != sequence {
            return Err(Error::Conflict("live lines were sealed since the query began; try again".into()));
        }
        Ok(snapshot)
    }
}

impl Snapshot {
    /// The live lines must be taken first: if they are sealed in between, the manifest says so.
    pub(crate) fn take(store: &Store, unsealed: &Unsealed, freshness: Freshness) -> Result<Self> {
        let mut manifest = store.manifest()?.0;
        store.storage.keep_cached(&mut manifest.segments.iter().map(|entry| entry.name));
        for _ in 0..ATTEMPTS {
            let snapshot = Self::of(store, Arc::new(manifest), unsealed, freshness);
            if !snapshot.0.segments.iter().any(|segment| segment.is_missing()) {
                return Ok(snapshot);
            }
            manifest = store.manifest()?.0;
            if manifest.generation == snapshot.0.manifest.generation {
                return Ok(snapshot);
            }
        }
        Ok(Self::of(store, Arc::new(manifest), unsealed, freshness))
    }

    pub(crate) fn of(
        store: &Store,
        manifest: Arc<Manifest>,
        unsealed: &Unsealed,
        freshness: Freshness,
    ) -> Self {
        let segments: Vec<_> =
            manifest.segments.iter().map(|&entry| Arc::new(Segment::open(store, entry, freshness))).collect();
        let live = unsealed.beyond(&manifest);
        let sealed = segments.iter().map(|segment| segment.clone() as Arc<dyn Part>);
        Self(Arc::new(State {
            store: store.clone(),
            files: (!live.records.is_empty()).then(|| manifest.files.with(live.records)),
            manifest,
            parts: sealed.chain(live.parts).collect(),
            segments,
            live_sequence: live.sequence,
            log_damage: live.damage,
            places: OnceLock::new(),
        }))
    }

    /// Bytes with which [`Store::snapshot_at`] gives this snapshot in another process.
    pub fn pin(&self) -> Result<Vec<u8>> {
        let mut body = Vec::new();
        body.varint(self.0.live_sequence);
        body.extend(self.0.manifest.to_bytes()?);
        frame::seal(PIN_MAGIC, &body)
    }

    /// The name of each stored file. Unlike [`list`](Self::list), this reads nothing.
    pub fn names(&self) -> impl Iterator<Item = &[u8]> {
        self.files().all().iter().map(|file| &file.name[..])
    }

    /// The number of blocks.
    pub fn blocks(&self) -> u64 {
        self.parts().iter().map(|part| u64::from(part.summary().blocks)).sum()
    }

    pub(crate) fn store(&self) -> &Store {
        &self.0.store
    }

    pub(crate) fn manifest(&self) -> &Manifest {
        &self.0.manifest
    }

    pub(crate) fn files(&self) -> &Files {
        self.0.files.as_ref().unwrap_or(&self.0.manifest.files)
    }

    /// The first parts, in the same order.
    pub(crate) fn segments(&self) -> &[Arc<Segment>] {
        &self.0.segments
    }

    pub(crate) fn parts(&self) -> &[Arc<dyn Part>] {
        &self.0.parts
    }

    pub(crate) fn log_damage(&self) -> Vec<Error> {
        self.0.log_damage.iter().map(Error::again).collect()
    }

    /// The extents of one part's blocks.
    pub(crate) fn places_in(&self, part: usize, blocks: impl IntoIterator<Item = u32>) -> Result<Vec<Place>> {
        let (table, mut places) = (self.parts()[part].table()?, Vec::new());
        for (number, block) in
            blocks.into_iter().filter_map(|number| Some((number, table.blocks.get(number as usize)?)))
        {
            for (index, extent) in block.extents.iter().enumerate() {
                let unknown = || {
                    Error::damaged(
                        self.parts()[part].title(),
                        "it has lines of a file that the manifest lacks",
                    )
                };
                let file = self.files().position(extent.file).ok_or_else(unknown)?;
                places.push(Place { file, part, number, block: block.clone(), index });
            }
        }
        Ok(places)
    }

    pub(crate) fn all_places_in(&self, part: usize) -> Result<Vec<Place>> {
        self.places_in(part, 0..self.parts()[part].table()?.blocks.len() as u32)
    }

    fn all_places(&self) -> &(Vec<Place>, Vec<Error>) {
        self.0.places.get_or_init(|| {
            let (mut places, mut problems) = (Vec::new(), self.log_damage());
            self.fetch_ahead(0..self.segments().len(), |segment| segment.table().is_ok());
            for part in 0..self.parts().len() {
                self.all_places_in(part)
                    .map_or_else(|error| problems.push(error), |found| places.extend(found));
            }
            places.sort_unstable_by_key(Place::file_order);
            (places, problems)
        })
    }

    /// The extents of the file at this position, in order, as far as the tables can be read.
    pub(crate) fn places_of(&self, file: usize) -> &[Place] {
        let places = &self.all_places().0;
        &places[places.partition_point(|place| place.file < file)
            ..places.partition_point(|place| place.file <= file)]
    }

    /// Why [`Self::places_of`] may leave some out.
    pub(crate) fn table_damage(&self) -> Vec<Error> {
        self.all_places().1.iter().map(Error::again).collect()
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut out = out.debug_struct("Snapshot");
        out.field("store", self.store())
            .field("generation", &self.manifest().generation)
            .finish_non_exhaustive()
    }
}
