//! Whole stores against naive oracles. Blocks and segments are tiny here, so that every border is met.
