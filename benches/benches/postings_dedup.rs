//! Criterion benchmarks of `postings-dedup`.

fn main() {}
