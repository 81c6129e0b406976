//! Criterion benchmarks of `bic`.

fn main() {}
