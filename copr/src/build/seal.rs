//! Sealing: count the lists, deal the tokens into parts, write the pages, and put a header in front.

use std::collections::HashMap;

use postings_dedup::{ListId, PostingsMap};

use super::catalog::{Catalog, Ranking};
use super::run::RunWriter;
use super::spill::Spill;
use crate::error::OrMalformed;
use crate::format::header::Header;
use crate::format::part::{self, PartTokens};
use crate::format::stream::StreamWriter;
use crate::format::{CHECKSUM_BYTES, key_of, page_checksum, part_of};
use crate::{Error, Result, Rules};

/// A part of so many tokens takes about 24 KB: small enough to check in a microsecond or two, and
/// large enough that its headers cost under 1%.
const PART_TOKENS: u32 = 8192;
/// Pages of shared lists average at most so many bytes, unless single lists are longer.
const LIST_PAGE_BYTES: u64 = 16 << 10;
/// How many parts are in memory at once when they come from disk.
const PARTS_IN_FLIGHT: u32 = 8;

/// What a sketch's bytes depend on, apart from its tokens.
#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub(crate) rules: Rules,
    pub(crate) signature_bits: u8,
    pub(crate) max_posting: u32,
}

/// The sketch of a map.
pub(crate) fn seal_map(map: &PostingsMap, settings: Settings) -> Vec<u8> {
    let mut catalog = Catalog::new(settings.max_posting);
    let (mut shared, mut postings) = (Vec::new(), Vec::new());
    for (list, tokens) in map.shared_lists() {
        if let ListId::Shared(id) = list.id() {
            postings.clear();
            list.iter().for_each(|posting| postings.push(posting));
            shared.resize(shared.len().max(id as usize + 1), 0);
            shared[id as usize] = catalog.add(&postings, tokens);
        }
    }

    // The lists of one posting. Postings are mostly small, and then a table is faster than hashing.
    let mut near = vec![None; map.len().min(settings.max_posting as usize) + 1];
    let mut far = HashMap::new();
    let count = (map.len() as u32).div_ceil(PART_TOKENS);
    let room = map.len().min(PART_TOKENS as usize * 17 / 16);
    let mut parts: Vec<_> = (0..count).map(|_| PartTokens::with_capacity(room)).collect();
    map.iter().for_each(|(fingerprint, list)| {
        let number = match list.id() {
            ListId::Shared(id) => shared[id as usize],
            ListId::Single(posting) => {
                let known = near.get_mut(posting as usize).unwrap_or_else(|| far.entry(posting).or_default());
                let number = *known.get_or_insert_with(|| catalog.add(&[posting], 0));
                catalog.count_token(number);
                number
            }
        };
        let key = key_of(fingerprint);
        parts[part_of(key, count) as usize].push(key, number);
    });

    let mut assembly = Assembly::new(&catalog, settings, map.len() as u32);
    assembly.add_parts(parts);
    assembly.finish()
}

/// The sketch of spilled runs and a map together: the same bytes as if all had been one map.
///
/// Ranks are known only once every list is counted, so tokens wait in one more temporary file.
pub(crate) fn seal_runs(spill: &Spill, map: &PostingsMap, settings: Settings) -> Result<Vec<u8>> {
    let mut catalog = Catalog::new(settings.max_posting);
    let mut numbers = HashMap::<Box<[u8]>, u32>::new();
    let mut waiting = RunWriter::new(spill.folder())?;
    let mut tokens = 0u32;
    spill.merge_with(map, |key, encoded| {
        tokens = tokens.checked_add(1).ok_or(Error::TooManyTokens)?;
        let number = match numbers.get(encoded) {
            Some(&number) => number,
            None => *numbers.entry(encoded.into()).or_insert(catalog.add(&Spill::decode(encoded)?, 0)),
        };
        catalog.count_token(number);
        Ok(waiting.push(key, &number.to_le_bytes())?)
    })?;
    drop(numbers);

    let (waiting, count) = (waiting.finish()?, tokens.div_ceil(PART_TOKENS));
    let mut cursor = waiting.cursor()?;
    let mut assembly = Assembly::new(&catalog, settings, tokens);
    for first in (0..count).step_by(PARTS_IN_FLIGHT as usize) {
        let mut parts: Vec<_> =
            (first..count.min(first + PARTS_IN_FLIGHT)).map(|_| PartTokens::default()).collect();
        while let Some((key, number)) = cursor.peek()
            && let Some(part) = parts.get_mut((part_of(key, count) - first) as usize)
        {
            part.push(key, u32::from_le_bytes(number.try_into().or_malformed("spilled token")?));
            cursor.advance()?;
        }
        assembly.add_parts(parts);
    }
    Ok(assembly.finish())
}

/// A sketch whose pages are being written.
struct Assembly<'a> {
    catalog: &'a Catalog,
    ranking: Ranking,
    header: Header,
    /// Each with its CRC.
    pages: Vec<(Vec<u8>, u32)>,
}

impl<'a> Assembly<'a> {
    /// Ranks the lists, and writes the pages of the shared ones.
    fn new(catalog: &'a Catalog, settings: Settings, tokens: u32) -> Self {
        let ranking = catalog.rank();
        let shared = &ranking.shared;
        let list_bytes: u64 = shared.iter().map(|&number| catalog.list(number).bits.div_ceil(8) + 1).sum();
        let lists_per_page_log =
            (LIST_PAGE_BYTES * shared.len() as u64 / list_bytes.max(1)).max(1).ilog2() as u8;
        let pages = write_pages(shared.chunks(1 << lists_per_page_log).collect(), |numbers| {
            let (mut stream, mut page) = (StreamWriter::default(), Vec::new());
            for &number in numbers {
                stream.mark();
                stream.push_list(catalog.list(number));
            }
            stream.finish(&mut page);
            page
        });
        let header = Header {
            rules: settings.rules,
            signature_bits: settings.signature_bits,
            lists_per_page_log,
            max_posting: settings.max_posting,
            tokens,
            parts: tokens.div_ceil(PART_TOKENS),
            shared_lists: shared.len() as u32,
            id: 0,
            page_bytes: 0,
            code_lengths: ranking.code_lengths.clone(),
        };
        Self { catalog, ranking, header, pages }
    }

    fn add_parts(&mut self, parts: Vec<PartTokens>) {
        let (bits, names, catalog) = (self.header.signature_bits, &self.ranking.names, self.catalog);
        self.pages.extend(write_pages(parts, |tokens| {
            part::write(&tokens, bits, names, |list| catalog.list(list))
        }));
    }

    fn finish(self) -> Vec<u8> {
        let Self { mut header, pages, .. } = self;
        let (mut digest, mut offsets) = (crc32fast::Hasher::new(), vec![0]);
        for (page, crc) in &pages {
            digest.update(&crc.to_le_bytes());
            header.page_bytes += (page.len() + CHECKSUM_BYTES) as u64;
            offsets.push(header.page_bytes);
        }
        header.id = digest.finalize();
        let mut out = header.to_bytes();
        out.reserve_exact((header.directory_bytes() + header.page_bytes) as usize);
        offsets.iter().for_each(|offset| out.extend(&offset.to_le_bytes()[..header.offset_bytes()]));
        for (number, (page, crc)) in (0..).zip(pages) {
            out.extend(page);
            out.extend(page_checksum(crc, header.id, number));
        }
        out
    }
}

/// The page of each item with its CRC, in order.
fn write_pages<T: Send>(items: Vec<T>, write: impl Fn(T) -> Vec<u8> + Sync) -> Vec<(Vec<u8>, u32)> {
    let with_crc = |item| {
        let mut page = write(item);
        page.shrink_to_fit();
        let crc = crc32fast::hash(&page);
        (page, crc)
    };
    // A small sketch is not worth starting a thread pool for.
    #[cfg(feature = "rayon")]
    if items.len() > 2 {
        use rayon::prelude::*;
        return items.into_par_iter().map(with_crc).collect();
    }
    items.into_iter().map(with_crc).collect()
}
