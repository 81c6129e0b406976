//! Criterion benchmarks of `postings-dedup`.

use std::hash::RandomState;

use copr_benches::Corpus;
use copr_benches::suites::postings_dedup::{Pairs, Unhashed};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};

fn insert(criterion: &mut Criterion) {
    let pairs = Pairs::of(&Corpus::from_env());
    let mut group = criterion.benchmark_group("insert");
    group.sample_size(10).throughput(Throughput::Elements(pairs.count() as u64));
    group.bench_function("batches", |bencher| bencher.iter_with_large_drop(|| pairs.insert_batches()));
    group.bench_function("singly", |bencher| bencher.iter_with_large_drop(|| pairs.insert_singly()));
    group.bench_function("HashMap", |bencher| {
        bencher.iter_with_large_drop(|| pairs.insert_into_hash_map::<RandomState>());
    });
    group.bench_function("HashMap, keys not hashed", |bencher| {
        bencher.iter_with_large_drop(|| pairs.insert_into_hash_map::<Unhashed>());
    });
}

criterion_group!(benches, insert);
criterion_main!(benches);
