//! `succinct` beside its peers.

use crate::{Corpus, Row};

/// The rows of the report.
pub fn rows(_corpus: &Corpus) -> Vec<Row> {
    Vec::new()
}
