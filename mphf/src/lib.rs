//! BBHash minimal perfect hashing.
