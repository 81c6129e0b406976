//! Criterion benchmarks of `diskmap`: open and look up.

use copr_benches::suites::diskmap::Workload;
use criterion::{Criterion, Throughput};

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let work = Workload::default();
    for (name, hashes) in &work.queries {
        let mut group = criterion.benchmark_group(format!("diskmap/{name}"));
        group.throughput(Throughput::Elements(hashes.len() as u64));
        group.bench_function("bare", |bench| bench.iter(|| work.bare(hashes)));
        group.bench_function("checked", |bench| bench.iter(|| work.checked(hashes)));
        group.bench_function("checked, buckets of 4", |bench| bench.iter(|| work.small_buckets(hashes)));
        group.bench_function("odht", |bench| bench.iter(|| work.odht(hashes)));
        group.finish();
    }
    criterion.final_summary();
}
