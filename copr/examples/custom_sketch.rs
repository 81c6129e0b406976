//! A sketch of one's own, made from the primitives and nothing of `copr`.
//!
//! It indexes lines and not blocks, words only, with 16 signature bits, a faster and larger perfect
//! hash, and fixed-width references. Its lists are Elias-Fano, which can be searched without decoding.
//!
//! ```text
//! cargo run -p copr --example custom_sketch                     # a built-in log
//! cargo run -p copr --example custom_sketch -- FILE WORD...     # the lines that have all the words
//! ```

use std::collections::HashMap;
use std::error::Error;
use std::{env, fs};

use mphf::SignedMphf;
use postings_dedup::PostingsMap;
use succinct::{EliasFano, PackedArray, bit_width};
use tokenizer::{Rule, Rules, Tokenizer, folded_fingerprint};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const LOG: &str = "GET /index.html 200\nPOST /login 500 timeout\nGET /login 200\nPOST /upload 500 Timeout\n";

/// Writes the hash function, each slot's offset into the lists, and the distinct lists, back to back.
fn build(lines: &[&[u8]]) -> Result<Vec<u8>> {
    let words = Tokenizer::new(Rules::NONE.with(Rule::Words));
    let mut map = PostingsMap::new();
    for (number, line) in (0..).zip(lines) {
        words.for_each_fingerprint(line, |word| _ = map.insert(word, number));
    }

    let keys: Vec<u64> = map.iter().map(|(word, _)| word).collect();
    let function = mphf::Builder::new().gamma(2.0).build_signed(&keys, 16)?;
    let (mut lists, mut written) = (Vec::new(), HashMap::new());
    let mut offsets = vec![0u64; keys.len()];
    for (word, postings) in map.iter() {
        let end = lists.len() as u64;
        let offset = *written.entry(postings.id()).or_insert(end);
        if offset == end {
            EliasFano::write(&postings.to_vec(), &mut lists)?;
        }
        offsets[function.get(word).ok_or("every key has a slot")?] = offset;
    }

    let mut bytes = function.into_inner();
    PackedArray::write(&offsets, bit_width(lists.len() as u64), &mut bytes)?;
    bytes.extend(lists);
    Ok(bytes)
}

/// A view of what [`build`] wrote.
struct WordSketch<'a> {
    function: SignedMphf<&'a [u8]>,
    offsets: PackedArray<&'a [u8]>,
    lists: &'a [u8],
}

impl<'a> WordSketch<'a> {
    fn open(bytes: &'a [u8]) -> Result<Self> {
        let function = SignedMphf::open(bytes)?;
        let offsets = PackedArray::open_at(bytes, function.byte_len())?;
        Ok(Self { lists: &bytes[function.byte_len() + offsets.byte_len()..], function, offsets })
    }

    /// The numbers of the lines that may have all of `words`.
    fn lines_with(&self, words: &[&str]) -> Result<Vec<u64>> {
        let mut lists = Vec::new();
        for word in words {
            let slot = self.function.get(folded_fingerprint(word.as_bytes()));
            let Some(offset) = slot.and_then(|slot| self.offsets.get(slot)) else { return Ok(Vec::new()) };
            lists.push(EliasFano::open_at(self.lists, offset.try_into()?)?);
        }
        lists.sort_by_key(EliasFano::len);
        let (shortest, others) = lists.split_first().ok_or("give at least one word")?;
        let has = |list: &EliasFano<_>, line| list.successor(line).is_some_and(|(_, next)| next == line);
        Ok(shortest.iter().filter(|&line| others.iter().all(|list| has(list, line))).collect())
    }
}

fn main() -> Result<()> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let (text, words) = match arguments.split_first() {
        Some((file, words)) => (fs::read(file)?, words.iter().map(String::as_str).collect()),
        None => (LOG.into(), vec!["post", "timeout"]),
    };
    let lines: Vec<&[u8]> = text.split(|&byte| byte == b'\n').collect();
    let bytes = build(&lines)?;
    eprintln!("{} bytes of text, {} bytes of sketch", text.len(), bytes.len());
    for number in WordSketch::open(&bytes)?.lines_with(&words)? {
        println!("{}: {}", number + 1, String::from_utf8_lossy(lines[number as usize]));
    }
    Ok(())
}

#[test]
fn finds_the_lines_that_have_all_the_words() -> Result<()> {
    let bytes = build(&LOG.lines().map(str::as_bytes).collect::<Vec<_>>())?;
    let sketch = WordSketch::open(&bytes)?;
    assert_eq!(sketch.lines_with(&["POST", "timeout"])?, [1, 3]);
    assert_eq!(sketch.lines_with(&["login", "200"])?, [2]);
    assert_eq!(sketch.lines_with(&["login", "absent"])?, []);
    Ok(())
}
