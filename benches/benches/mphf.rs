//! Criterion benchmarks of `mphf`, on the workloads of the report.

use copr_benches::suites::mphf::workloads;
use criterion::{Criterion, Throughput, criterion_group, criterion_main};

fn beside_peers(criterion: &mut Criterion) {
    workloads(&mut |what, keys, ours, peer, theirs| {
        criterion
            .benchmark_group(format!("{what} ({peer})"))
            .sample_size(10)
            .throughput(Throughput::Elements(keys as u64))
            .bench_function("mphf", |bencher| bencher.iter(ours))
            .bench_function(peer, |bencher| bencher.iter(theirs));
    });
}

criterion_group!(benches, beside_peers);
criterion_main!(benches);
