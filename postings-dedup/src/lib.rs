//! A token map that shares equal posting lists.
