//! Criterion benchmarks of `copr`.

fn main() {}
