//! The COPR log sketch.
