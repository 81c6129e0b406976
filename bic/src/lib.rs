//! Binary interpolative coding of increasing integer lists.
