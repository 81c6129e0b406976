//! A segment that is being filled.

use std::sync::{Arc, PoisonError, RwLock};

use copr::MutableSketch;

use super::{Prepared, Recipe, tokenizer};
use crate::field::index;
use crate::format::catalog::Catalog;
use crate::format::directory::{self, NewSection};
use crate::format::frame;
use crate::format::manifest::Summary;
use crate::format::settings::Settings;
use crate::format::table::{Block, Extent, Table};
use crate::limits::{SEGMENT_MEMORY_BYTES, SEGMENT_TEXT_BYTES};
use crate::time::{Nanos, Timing};
use crate::{Error, Result};

/// An absent token passes one time in 2^this.
const SIGNATURE_BITS: u32 = 8;

/// The bytes of a segment file, and its entry in the manifest.
pub struct Sealable {
    pub bytes: Vec<u8>,
    pub summary: Summary,
}

pub struct SegmentBuilder {
    settings: Arc<Settings>,
    /// Shared, so that live searches can ask it while it grows.
    pub sketch: Arc<RwLock<MutableSketch>>,
    pub table: Table,
    pub payloads: Vec<Arc<Vec<u8>>>,
    value_hashes: Vec<Vec<Vec<u32>>>,
    range_entries: Vec<Vec<Vec<u8>>>,
    text_bytes: u64,
    held_bytes: usize,
}

impl SegmentBuilder {
    pub fn new(recipe: &Recipe) -> Result<Self> {
        let sketch =
            MutableSketch::builder().rules(tokenizer().rules()).signature_bits(SIGNATURE_BITS).build();
        Ok(Self {
            settings: recipe.settings.clone(),
            sketch: Arc::new(RwLock::new(sketch.map_err(Error::building("a sketch"))?)),
            table: Table::default(),
            payloads: Vec::new(),
            value_hashes: Vec::new(),
            range_entries: Vec::new(),
            text_bytes: 0,
            held_bytes: 0,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.table.blocks.is_empty()
    }

    pub fn is_full(&self) -> bool {
        let sketch_bytes = self.sketch.read().unwrap_or_else(PoisonError::into_inner).memory_bytes();
        self.text_bytes >= SEGMENT_TEXT_BYTES || self.held_bytes + sketch_bytes >= SEGMENT_MEMORY_BYTES
    }

    pub fn push(&mut self, block: Prepared) -> Result<()> {
        let number = self.table.blocks.len() as u32;
        let mut sketch = self.sketch.write().unwrap_or_else(PoisonError::into_inner);
        sketch.insert_fingerprints(number, &block.fingerprints).map_err(Error::building("a sketch"))?;
        drop(sketch);

        let start = self.table.blocks.last().map_or(0, |last| last.payload.end);
        let payload = start..start + block.payload.len() as u64;
        let entry = Block::new(payload, frame::checksum(&block.payload), joined(block.extents));
        let entry = entry.ok_or("its lines are too long").map_err(Error::building("a block"))?;
        self.text_bytes += entry.text_len() as u64;
        self.held_bytes += block.payload.len() + size_of_val(&entry.extents[..]);
        self.held_bytes += block.value_hashes.iter().map(|hashes| size_of_val(&hashes[..])).sum::<usize>();
        self.held_bytes += block.range_entries.iter().map(Vec::len).sum::<usize>();
        self.table.blocks.push(Arc::new(entry));
        self.payloads.push(Arc::new(block.payload));
        self.value_hashes.push(block.value_hashes);
        self.range_entries.push(block.range_entries);
        Ok(())
    }

    pub fn finish(&self, catalog: &Catalog) -> Result<Sealable> {
        let sketch = self.sketch.read().unwrap_or_else(PoisonError::into_inner).to_bytes();
        let sketch = sketch.map_err(Error::building("a sketch"))?;
        let (table, catalog) = (self.table.to_bytes(), catalog.to_bytes());
        let value_index =
            |field: usize| index::value_index(self.value_hashes.iter().map(|block| &block[field][..]));
        let value_indexes =
            (0..self.settings.value_fields.len()).map(value_index).collect::<Result<Vec<_>>>()?;

        let section = |tag, label, pieces| NewSection { tag, label, pieces };
        let mut sections = vec![
            section(directory::TABLE, "", vec![&table[..]]),
            section(directory::BLOCKS, "", self.payloads.iter().map(|payload| &payload[..]).collect()),
            section(directory::SKETCH, "", vec![&sketch]),
        ];
        for (path, index) in self.settings.value_fields.iter().zip(&value_indexes) {
            sections.push(section(directory::VALUE_INDEX, path, vec![index]));
        }
        for (field, path) in self.settings.range_fields.iter().enumerate() {
            sections.push(section(
                directory::RANGE_INDEX,
                path,
                self.range_entries.iter().map(|block| &block[field][..]).collect(),
            ));
        }
        sections.extend([
            section(directory::CATALOG, "", vec![&catalog]),
            section(directory::TABLE, "", vec![&table]),
        ]);
        Ok(Sealable { bytes: directory::assemble(&sections)?, summary: self.table.summary() })
    }
}

/// Settles the extents' times, and joins neighbours where that changes no line's time.
fn joined(extents: Vec<(Extent, Timing)>) -> Vec<Extent> {
    let (mut joined, mut in_force): (Vec<Extent>, Option<Nanos>) = (Vec::new(), None);
    for (mut extent, timing) in extents {
        let same_times = timing.leading_lines == 0 || extent.carry == in_force;
        in_force = timing.settle(&mut extent);
        match joined.last_mut() {
            Some(last)
                if same_times
                    && last.open.is_none()
                    && (last.file, last.end_line()) == (extent.file, extent.first_line)
                    && (&last.clock, last.reference_day) == (&extent.clock, extent.reference_day) =>
            {
                last.lines += extent.lines;
                last.text_len += extent.text_len;
                last.source_len += extent.source_len;
                last.untimed_lines += extent.untimed_lines;
                (last.open, last.span) = (extent.open, last.span.union(extent.span));
            }
            _ => joined.push(extent),
        }
    }
    joined
}
