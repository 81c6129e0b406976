//! Criterion benchmarks of `bloomrf`.

fn main() {}
