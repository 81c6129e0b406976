//! Criterion benchmarks of `tokenizer`.

fn main() {}
