//! Criterion benchmarks of `diskmap`.

fn main() {}
