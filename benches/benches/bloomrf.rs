//! Criterion benchmarks of `bloomrf`.

use std::hint::black_box;

use bloomrf::Config;
use copr_benches::suites::bloomrf::{Workload, reported};
use criterion::{Criterion, Throughput};

fn main() {
    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    let work = Workload::default();
    let (ours, grafite) = (work.ours(1024), work.grafite());
    for (place, distance) in [("anywhere", None), ("near keys", Some(64))] {
        for len in [1, 32, 1024] {
            let ranges = work.empty_ranges(len, distance);
            let mut group = criterion.benchmark_group(format!("bloomrf/ranges of {len} {place}"));
            group.throughput(Throughput::Elements(ranges.len() as u64));
            group.bench_function("ours", |bench| {
                bench.iter(|| reported(&ranges, |range| ours.may_contain_range(range)))
            });
            group.bench_function("grafite", |bench| {
                bench.iter(|| reported(&ranges, |range| grafite.query(range)))
            });
            group.finish();
        }
    }
    criterion
        .bench_function("bloomrf/advise", |bench| bench.iter(|| Config::advise(black_box(1000), 16.0, 1024)));
    criterion.final_summary();
}
