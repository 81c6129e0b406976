//! A segment's indexes of single fields: a `diskmap` of values, and for ranges each block's least
//! and greatest number with a `bloomrf` filter.

use std::ops::RangeInclusive;

use bloomrf::key::from_i64;
use bloomrf::{BloomRf, BloomRfView, Config};
use copr::Candidates;
use diskmap::{DiskMap, DiskMapBuilder, Pages};
use xxhash_rust::xxh3::xxh3_64;

use super::condition::as_plain_number;
use super::{Condition, Number, Operator, field};
use crate::format::wire::{Malformed, Parsed, Put, Reader};
use crate::{Error, Result, lines};

const FILTER_BITS_A_KEY: f64 = 16.0;

/// The widest range that the filters are tuned for. Wider ones are mostly settled by the extremes.
const FILTER_RANGE: u64 = 1 << 16;

/// Equal for values that `=` finds equal.
fn value_hash(value: &[u8]) -> u32 {
    as_plain_number(value).map_or_else(|| xxh3_64(value), |number| xxh3_64(&number.canonical())) as u32
}

fn distinct<T: Ord>(text: &[u8], path: &str, key: impl Fn(&[u8]) -> Option<T>) -> Vec<T> {
    let mut keys: Vec<T> = lines::each(text).filter_map(|line| key(&field(line, path)?)).collect();
    keys.sort_unstable();
    keys.dedup();
    keys
}

/// A block's share of a value index.
pub fn value_hashes(text: &[u8], path: &str) -> Vec<u32> {
    distinct(text, path, |value| Some(value_hash(value)))
}

/// The value index of a segment whose blocks have these hashes.
pub fn value_index<'a>(blocks: impl Iterator<Item = &'a [u32]>) -> Result<Vec<u8>> {
    let mut builder = DiskMapBuilder::new();
    for (block, hashes) in blocks.enumerate() {
        for &hash in hashes {
            builder.insert(hash, block as u32);
        }
    }
    builder.finish().map_err(Error::building("a value index"))
}

pub fn blocks_with_value(index: &[u8], value: &[u8]) -> Parsed<Candidates> {
    let map = DiskMap::open(index).map_err(|_| Malformed("header"))?;
    let Pages::Only(pages) = map.get(value_hash(value)) else { return Err(Malformed("bucket")) };
    Ok(Candidates::Only(pages.collect()))
}

/// A block's entry in a range index, which is the blocks' entries end to end.
pub fn range_entry(text: &[u8], path: &str) -> Result<Vec<u8>> {
    let keys = distinct(text, path, |value| Number::parse(value).map(|number| number.truncated()));
    let mut filter = Vec::new();
    // The extremes alone say all there is to say about two keys.
    if keys.len() > 2 {
        let span = keys[keys.len() - 1].abs_diff(keys[0]);
        let config =
            Config::advise_within(keys.len() as u64, FILTER_BITS_A_KEY, FILTER_RANGE.min(span), span);
        let growing = BloomRf::new(config.map_err(Error::building("a range index"))?);
        keys.iter().for_each(|&key| growing.insert(from_i64(key)));
        filter = growing.to_bytes();
    }
    let mut entry = Vec::new();
    entry.optional(keys.first().zip(keys.last()), |out, (&least, &greatest)| {
        out.signed(least);
        out.signed(greatest);
        out.blob(&filter);
    });
    Ok(entry)
}

/// The range keys of the lines that pass all the conditions on `path`, if those bound a number.
pub fn key_range(conditions: &[Condition], path: &str) -> Option<RangeInclusive<i64>> {
    let bounds = conditions.iter().filter(|condition| condition.path == path).filter_map(|condition| {
        let bound = Number::parse(&condition.value)?;
        let key = bound.truncated();
        // A key drops the fraction, so `> 5` starts at the key 5; but `< 5` does end at 4.
        let is_whole =
            Number::parse(key.to_string().as_bytes()).is_some_and(|whole| whole.compare(&bound).is_eq());
        match condition.operator {
            Operator::Equal => Some(key..=key),
            Operator::Less if is_whole && key > 0 => Some(i64::MIN..=key - 1),
            Operator::Less | Operator::LessOrEqual => Some(i64::MIN..=key),
            Operator::Greater | Operator::GreaterOrEqual => Some(key..=i64::MAX),
            Operator::NotEqual => None,
        }
    });
    bounds.reduce(|a, b| *a.start().max(b.start())..=*a.end().min(b.end()))
}

/// The blocks that the extremes leave, and those of them that the filters leave.
pub fn blocks_in_range(index: &[u8], blocks: u32, keys: &RangeInclusive<i64>) -> Parsed<[Candidates; 2]> {
    let (mut reader, mut by_extremes, mut by_filter) = (Reader(index), Vec::new(), Vec::new());
    for block in 0..blocks {
        let entry = reader.optional("entry", |entry| {
            Ok((entry.signed("least")?, entry.signed("greatest")?, entry.blob("filter")?))
        })?;
        let Some((least, greatest, filter)) = entry else { continue };
        let overlap = least.max(*keys.start())..=greatest.min(*keys.end());
        if overlap.is_empty() {
            continue;
        }
        by_extremes.push(block);
        let inside = || {
            BloomRfView::open(filter)
                .map(|view| view.may_contain_range(from_i64(*overlap.start())..=from_i64(*overlap.end())))
        };
        if keys.contains(&least)
            || keys.contains(&greatest)
            || (!filter.is_empty() && inside().map_err(|_| Malformed("filter"))?)
        {
            by_filter.push(block);
        }
    }
    Ok([Candidates::Only(by_extremes), Candidates::Only(by_filter)])
}
