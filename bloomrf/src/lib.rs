//! A point and range filter.
