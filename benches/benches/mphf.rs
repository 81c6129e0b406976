//! Criterion benchmarks of `mphf`.

fn main() {}
