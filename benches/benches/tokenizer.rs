//! Criterion benchmarks of `tokenizer`.

use copr_benches::Corpus;
use copr_benches::suites::tokenizer::{Reference, distinct_sum, sampled_blocks, sampled_lines, sum};
use criterion::{Criterion, Throughput};
use tokenizer::Rules;

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let corpus = Corpus::from_env();
    for (name, texts) in [("blocks", sampled_blocks(&corpus)), ("lines", sampled_lines(&corpus))] {
        let (mut whole, mut all) = (Reference::<false>::default(), Reference::<true>::default());
        let mut group = criterion.benchmark_group(format!("tokenizer/{name}"));
        group.throughput(Throughput::Bytes(texts.iter().map(|text| text.len() as u64).sum()));
        group.bench_function("rules 1 to 5/ours", |bench| bench.iter(|| sum(Rules::WHOLE, &texts)));
        group.bench_function("rules 1 to 5/reference", |bench| bench.iter(|| whole.sum(&texts)));
        group.bench_function("distinct/ours", |bench| bench.iter(|| distinct_sum(Rules::ALL, &texts)));
        group.bench_function("distinct/reference", |bench| bench.iter(|| all.distinct_sum(&texts)));
        group.finish();
    }
    criterion.final_summary();
}
