//! Counting lines by readable template.

use std::collections::HashMap;

use crate::intern::Strings;
use crate::kind::MARK;

#[derive(Default)]
pub struct Census {
    counts: HashMap<Vec<u8>, u64>,
}

impl Census {
    /// Counts `lines`, each of which is an index into `templates`.
    pub fn add(&mut self, templates: &Strings, lines: &[u32]) {
        let mut counts = vec![0; templates.len()];
        for &template in lines {
            counts[template as usize] += 1;
        }
        for (template, count) in templates.iter().zip(counts).filter(|&(_, count)| count > 0) {
            *self.counts.entry(readable(template)).or_default() += count;
        }
    }

    /// The commonest first, then in byte order.
    pub fn finish(self) -> Vec<(Vec<u8>, u64)> {
        let mut counts: Vec<_> = self.counts.into_iter().collect();
        counts.sort_unstable_by(|left, right| right.1.cmp(&left.1).then_with(|| left.0.cmp(&right.0)));
        counts
    }
}

fn readable(template: &[u8]) -> Vec<u8> {
    let mut pieces = template.strip_suffix(b"\r").unwrap_or(template).split(|&byte| byte == MARK);
    let mut text = pieces.next().unwrap_or_default().to_vec();
    for piece in pieces {
        text.extend_from_slice(b"<*>");
        text.extend_from_slice(piece.get(1..).unwrap_or_default());
    }
    text
}
