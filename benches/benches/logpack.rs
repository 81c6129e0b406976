//! Criterion benchmarks of `logpack`.

fn main() {}
