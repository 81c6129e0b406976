//! `copr` beside tantivy and a Bloom filter a block, all given the same tokens and blocks.

use std::collections::HashSet;
use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{env, fs, process};

use copr::{ImmutableSketch, MutableSketch, Rules, Tokenizer, fingerprint};
use tantivy::schema::{BytesOptions, Field, IndexRecordOption, Schema};
use tantivy::{DocSet, Index, InvertedIndexReader, ReloadPolicy, TERMINATED, TantivyDocument, Term};

use crate::{Corpus, Row, SplitMix64, race};

const QUERIES: usize = 100_000;
const FIELD: Field = Field::from_field_id(0);

/// The distinct tokens of each block under all nine rules. Finding them is outside every timing.
pub struct Blocks(Vec<Vec<Box<[u8]>>>);

impl Blocks {
    /// Tokenizes the corpus.
    pub fn of(corpus: &Corpus) -> Self {
        let tokens_of = |block: &[u8]| {
            let (mut recent, mut seen, mut tokens) = (vec![0; 1 << 16], HashSet::new(), Vec::new());
            Tokenizer::new(Rules::ALL).for_each_token(block, |token| {
                let print = token.fingerprint();
                if std::mem::replace(&mut recent[print as u16 as usize], print) != print && seen.insert(print)
                {
                    tokens.push(token.bytes().to_ascii_lowercase().into());
                }
            });
            tokens
        };
        Self(corpus.blocks().into_iter().map(tokens_of).collect())
    }

    fn insert(&self) -> MutableSketch {
        let mut sketch = MutableSketch::builder().rules(Rules::ALL).build().expect("the choices are valid");
        let mut prints = Vec::new();
        for (block, tokens) in (0..).zip(&self.0) {
            prints.clear();
            prints.extend(tokens.iter().map(|token| fingerprint(token)));
            sketch.insert_fingerprints(block, &prints).expect("nothing spills");
        }
        sketch
    }

    /// Builds a sketch and writes it to `path`.
    pub fn build_sketch(&self, path: &Path) {
        fs::write(path, self.insert().to_bytes().expect("nothing spills")).expect("the folder is writable");
    }

    /// Builds a tantivy index of one segment in `folder`, with one indexing thread: a document a block,
    /// and no frequencies, positions, norms or stored text.
    pub fn build_tantivy(&self, folder: &Path) -> tantivy::Result<()> {
        _ = fs::remove_dir_all(folder);
        fs::create_dir_all(folder)?;
        let mut schema = Schema::builder();
        schema.add_bytes_field("token", BytesOptions::default().set_indexed());
        let index = Index::create_in_dir(folder, schema.build())?;
        let mut writer = index.writer_with_num_threads(1, 2 << 30)?;
        for tokens in &self.0 {
            let mut document = TantivyDocument::new();
            tokens.iter().for_each(|token| document.add_bytes(FIELD, token));
            writer.add_document(document)?;
        }
        writer.commit()?;
        writer.wait_merging_threads()
    }

    /// Tokens drawn evenly from the distinct ones.
    pub fn present_tokens(&self) -> Vec<Vec<u8>> {
        let mut seen = HashSet::new();
        let distinct: Vec<_> =
            self.0.iter().flatten().filter(|token| seen.insert(fingerprint(token))).collect();
        let mut random = SplitMix64(1);
        (0..QUERIES).map(|_| distinct[random.below(distinct.len() as u64) as usize].to_vec()).collect()
    }
}

/// Random ids of 16 hexadecimal digits.
pub fn absent_tokens() -> Vec<Vec<u8>> {
    let mut random = SplitMix64(0x5eed);
    (0..QUERIES).map(|_| format!("{:016x}", random.next_u64()).into_bytes()).collect()
}

/// A sketch and a tantivy index on disk, removed when this is dropped.
pub struct Files {
    folder: PathBuf,
    /// The sketch's file.
    pub sketch: PathBuf,
    /// Tantivy's folder.
    pub tantivy: PathBuf,
}

impl Default for Files {
    fn default() -> Self {
        let folder = env::temp_dir().join(format!("copr-bench-{}", process::id()));
        fs::create_dir_all(&folder).expect("the temporary folder is writable");
        Self { sketch: folder.join("sketch"), tantivy: folder.join("tantivy"), folder }
    }
}

impl Drop for Files {
    fn drop(&mut self) {
        _ = fs::remove_dir_all(&self.folder);
    }
}

impl Files {
    /// Maps the sketch.
    pub fn map_sketch(&self) -> ImmutableSketch<impl AsRef<[u8]> + use<>> {
        // SAFETY: the file is this process's own, and is not written while it is being queried.
        unsafe { ImmutableSketch::map_file(&self.sketch) }.expect("the sketch was built")
    }

    /// Opens tantivy's index, down to its term dictionary.
    pub fn open_tantivy(&self) -> Tantivy {
        let open = || {
            let index = Index::open_in_dir(&self.tantivy)?;
            let searcher = index.reader_builder().reload_policy(ReloadPolicy::Manual).try_into()?.searcher();
            assert_eq!(searcher.segment_readers().len(), 1, "the corpus must fit one segment");
            searcher.segment_reader(0).inverted_index(FIELD)
        };
        Tantivy(open().expect("the index was built"))
    }

    fn tantivy_bytes(&self) -> u64 {
        let files = Corpus::files_under(&self.tantivy).expect("the index was built");
        files.iter().filter_map(|file| Some(file.metadata().ok()?.len())).sum()
    }
}

/// The lowest level at which tantivy answers, with no query, scorer or collector.
pub struct Tantivy(Arc<InvertedIndexReader>);

impl Tantivy {
    /// Tokens in the form that [`Tantivy::postings`] takes.
    pub fn terms(tokens: &[Vec<u8>]) -> Vec<Term> {
        tokens.iter().map(|token| Term::from_field_bytes(FIELD, token)).collect()
    }

    /// The blocks that have `term`.
    pub fn postings(&self, term: &Term) -> Vec<u32> {
        let mut blocks = Vec::new();
        if let Some(mut list) =
            self.0.read_postings(term, IndexRecordOption::Basic).expect("the index is sound")
        {
            while list.doc() != TERMINATED {
                blocks.push(list.doc());
                list.advance();
            }
        }
        blocks
    }
}

/// How many blocks pass `queries` in all, with a Bloom filter a block. The filters share `bytes` by
/// their numbers of tokens, and use the best number of probes.
fn bloom_passes(blocks: &Blocks, bytes: usize, queries: &[Vec<u8>]) -> usize {
    let bits_per_token = bytes as f64 * 8.0 / blocks.0.iter().map(Vec::len).sum::<usize>() as f64;
    let probes = (bits_per_token * 2f64.ln()).round().max(1.0) as usize;
    let passes = |tokens: &Vec<Box<[u8]>>| {
        let bits = (tokens.len() as f64 * bits_per_token).ceil().max(1.0) as u64;
        let places = |token: &[u8]| {
            let mut random = SplitMix64(fingerprint(token));
            (0..probes).map(move |_| random.below(bits) as usize)
        };
        let mut filter = vec![false; bits as usize];
        tokens.iter().flat_map(|token| places(token)).for_each(|place| filter[place] = true);
        queries.iter().filter(|token| places(token).all(|place| filter[place])).count()
    };
    blocks.0.iter().map(passes).sum()
}

/// The rows of the report.
pub fn rows(corpus: &Corpus) -> Vec<Row> {
    let (blocks, files) = (Blocks::of(corpus), Files::default());
    let [build, their_build] = race(
        3,
        [&mut || blocks.build_sketch(&files.sketch), &mut || {
            blocks.build_tantivy(&files.tantivy).expect("tantivy builds its index");
        }],
    );
    let (sketch, tantivy) = (files.map_sketch(), files.open_tantivy());
    let postings = |token: &Vec<u8>| sketch.postings(token).expect("the sketch is sound");
    let bytes = sketch.as_bytes().len();
    let size = format!("Size, {} tokens in {} blocks", sketch.token_count(), blocks.0.len());
    let mut rows = vec![
        Row::lower(size, "MB", bytes as f64 / 1e6, "tantivy", files.tantivy_bytes() as f64 / 1e6),
        Row::lower(
            "Build from each block's distinct tokens",
            "ms",
            build * 1e3,
            "tantivy",
            their_build * 1e3,
        ),
    ];

    let (absent, present) = (absent_tokens(), blocks.present_tokens());
    assert!(
        present
            .iter()
            .zip(Tantivy::terms(&present))
            .all(|(token, term)| postings(token) == tantivy.postings(&term))
    );
    for (what, tokens) in [("Look up an absent token", &absent), ("Look up a present token", &present)] {
        let terms = Tantivy::terms(tokens);
        let [ours, theirs] = race(
            7,
            [&mut || tokens.iter().for_each(|token| _ = black_box(postings(token))), &mut || {
                terms.iter().for_each(|term| _ = black_box(tantivy.postings(term)));
            }],
        );
        rows.push(Row::lower(
            what,
            "ns",
            ours * 1e9 / QUERIES as f64,
            "tantivy",
            theirs * 1e9 / QUERIES as f64,
        ));
    }

    let (first, first_terms) = (&absent[..200], Tantivy::terms(&absent[..200]));
    let read = |token| ImmutableSketch::open_file(&files.sketch)?.postings(token);
    let [by_reads, by_map, theirs] = race(
        5,
        [
            &mut || first.iter().for_each(|token| _ = black_box(read(token).expect("the sketch is sound"))),
            &mut || first.iter().for_each(|token| _ = black_box(files.map_sketch().postings(token))),
            &mut || first_terms.iter().for_each(|term| _ = black_box(files.open_tantivy().postings(term))),
        ],
    )
    .map(|seconds| seconds * 1e6 / first.len() as f64);

    let sample = &absent[..QUERIES / 10];
    let bloom = bloom_passes(&blocks, bytes, sample) as f64 / sample.len() as f64;
    let false_blocks =
        absent.iter().map(|token| postings(token).len()).sum::<usize>() as f64 / QUERIES as f64;
    let passed = absent.iter().filter(|token| !postings(token).is_empty()).count() as f64 / QUERIES as f64;
    rows.extend([
        Row::lower("Open a file, look up one token, close", "us", by_reads, "tantivy", theirs),
        Row::lower("The same with the file mapped", "us", by_map, "tantivy", theirs),
        Row::lower(
            "False blocks for an absent token",
            "blocks",
            false_blocks,
            "a Bloom filter a block",
            bloom,
        ),
        Row::lower("Absent tokens that pass", "%", passed * 100.0, "2^-8", 100.0 / 256.0),
    ]);
    rows
}
