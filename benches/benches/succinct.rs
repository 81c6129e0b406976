//! Criterion benchmarks of `succinct`.

fn main() {}
