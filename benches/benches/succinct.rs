//! Criterion benchmarks of `succinct`, on the workloads of the report.

use copr_benches::suites::succinct::contests;
use criterion::{Criterion, Throughput, criterion_group, criterion_main};

fn beside_sux(criterion: &mut Criterion) {
    contests(&mut |contest| {
        let mut group = criterion.benchmark_group(format!("{} ({})", contest.what, contest.peer));
        group.sample_size(20).throughput(Throughput::Elements(contest.operations as u64));
        for (name, call) in ["succinct", contest.peer].into_iter().zip(contest.calls) {
            group.bench_function(name, |bencher| bencher.iter(call));
        }
    });
}

criterion_group!(benches, beside_sux);
criterion_main!(benches);
