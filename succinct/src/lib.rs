//! Rank and select bit vectors, packed arrays and prefix sums.
