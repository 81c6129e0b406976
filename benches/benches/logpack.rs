//! Criterion benchmarks of `logpack`.

use copr_benches::Corpus;
use copr_benches::suites::logpack::{LEVELS, compress, decode, decompress, encode, search, searches};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use logpack::Level;

fn codec(criterion: &mut Criterion) {
    let corpus = Corpus::from_env();
    for (level, zstd_level, step) in LEVELS {
        let texts: Vec<_> = corpus.blocks().into_iter().step_by(step).collect();
        let (blocks, frames) = (encode(&texts, level), compress(&texts, zstd_level));
        let mut group = criterion.benchmark_group(format!("logpack/{level:?}"));
        group.sample_size(10).throughput(Throughput::Bytes(texts.iter().map(|text| text.len() as u64).sum()));
        group.bench_function("encode", |bencher| bencher.iter(|| encode(&texts, level)));
        group.bench_function("zstd encode", |bencher| bencher.iter(|| compress(&texts, zstd_level)));
        group.bench_function("decode", |bencher| bencher.iter(|| decode(&blocks)));
        group.bench_function("zstd decode", |bencher| bencher.iter(|| decompress(&frames, &texts)));
    }
}

fn selection(criterion: &mut Criterion) {
    let corpus = Corpus::from_env();
    let texts = corpus.blocks();
    let blocks = encode(&texts, Level::Default);
    let mut group = criterion.benchmark_group("logpack/select");
    group.sample_size(10).throughput(Throughput::Bytes(corpus.text().len() as u64));
    for (name, filters) in searches(&texts) {
        group.bench_function(name, |bencher| bencher.iter(|| search(&blocks, &filters)));
    }
}

criterion_group!(benches, codec, selection);
criterion_main!(benches);
