//! The `coprlog` command.

fn main() {}
