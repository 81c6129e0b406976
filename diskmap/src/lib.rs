//! A zero-copy map from a hash to its pages.
