//! Counting lines by template.

use std::collections::HashMap;

use logpack::{Decoder, Encoder, Level};

use crate::base::{Error, Pipeline, Result};
use crate::query::Names;
use crate::segment::Recipe;
use crate::snapshot::{BlockReader, ExtentRef, Snapshot};

/// Past this much text of templates, the rarer half is forgotten.
const MOST_HELD_BYTES: usize = 128 << 20;

/// The constant text that some lines share.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Template {
    /// The text, with `<*>` for each variable.
    pub text: Vec<u8>,
    /// The number of lines.
    pub lines: u64,
}

/// The answer of [`Snapshot::templates`].
#[derive(Debug)]
#[must_use = "there may be problems"]
#[non_exhaustive]
pub struct Templates {
    /// The commonest first.
    pub templates: Vec<Template>,
    /// What could not be read, and so is not counted.
    pub problems: Vec<Error>,
}

impl Snapshot {
    /// The `most` commonest templates of the chosen files. If the distinct templates exceed
    /// 128 MiB, the counts become lower bounds, with a warning.
    pub fn templates(&self, names: &Names, most: usize) -> Result<Templates> {
        let mut extents: Vec<&ExtentRef> =
            self.chosen(names)?.into_iter().flat_map(|file| self.extents_of(file)).collect();
        extents.sort_by_key(|place| (place.block_id(), place.index));
        self.expect(extents.iter().copied());
        let blocks = extents
            .chunk_by(|a, b| a.block_id() == b.block_id())
            .map(|block| block.iter().copied().cloned().collect());
        let (snapshot, recipe) = (self.clone(), Recipe::new(&self.manifest().settings, Level::Fast)?);
        let pipeline = Pipeline::new(self.handle().traits().read_threads, move || {
            let mut counter = Counter { reader: BlockReader::new(&snapshot), encoder: recipe.encoder() };
            Box::new(move |extents: Vec<ExtentRef>| counter.count(&extents))
        });

        let (mut counts, mut held_bytes, mut problems) = (HashMap::new(), 0, self.table_damage());
        let weight = |text: &[u8]| text.len() + size_of::<Template>();
        for found in pipeline.map(blocks) {
            for (text, lines) in found.map_err(|error| problems.push(error)).unwrap_or_default() {
                *counts.entry(text).or_insert_with_key(|text| {
                    held_bytes += weight(text);
                    0
                }) += lines;
            }
            if held_bytes > MOST_HELD_BYTES {
                self.handle().warn("there are too many templates to hold, so the counts are lower bounds");
                let half = counts.len() / 2;
                counts = commonest(counts, half).into_iter().collect();
                held_bytes = counts.keys().map(|text| weight(text)).sum();
            }
        }
        let templates =
            commonest(counts, most).into_iter().map(|(text, lines)| Template { text, lines }).collect();
        Ok(Templates { templates, problems })
    }
}

fn commonest(counts: HashMap<Vec<u8>, u64>, most: usize) -> Vec<(Vec<u8>, u64)> {
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_unstable_by(|a, b| b.1.cmp(&a.1).then_with(|| a.0.cmp(&b.0)));
    counts.truncate(most);
    counts
}

struct Counter {
    reader: BlockReader,
    encoder: Encoder,
}

impl Counter {
    /// A whole block knows its templates. Some lines of one are encoded anew to learn theirs.
    fn count(&mut self, extents: &[ExtentRef]) -> Result<Vec<(Vec<u8>, u64)>> {
        let (snapshot, first) = (self.reader.snapshot.clone(), &extents[0]);
        let is_current = |place: &ExtentRef| place.extent().replaced_line(place.record(&snapshot)).is_none();
        if extents.len() == first.block.extents.len()
            && extents.iter().all(is_current)
            && let Some(templates) = self.reader.templates(first)?
        {
            return Ok(templates);
        }
        let text = self.reader.runs(extents)?.iter().map(|run| &run.text[..]).collect::<Vec<_>>().concat();
        let mut block = Vec::new();
        let encoded = self.encoder.encode(&text, &mut block);
        encoded.and_then(|()| Decoder::new().templates(&block)).map_err(Error::building("a block"))
    }
}
