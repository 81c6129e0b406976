//! From a pattern over the text that SQL sees to one over the bytes that are stored.

use regex_syntax::escape;
use regex_syntax::hir::{Class, Hir, HirKind, Look};

/// The stored bytes that one U+FFFD may stand for, itself among them.
const REPLACED: &str = r"(?-u:[\x80-\xFF]{1,3})";

/// How JSON may spell even a plain character.
pub const ESCAPED_LETTER: &str = r"\\u00";

/// Matches each stored line whose text `tree` matches. The store's `$` allows for a carriage return.
pub fn over_stored_line(tree: &Hir) -> String {
    let each = |parts: &[Hir]| parts.iter().map(over_stored_line).collect::<Vec<_>>();
    match tree.kind() {
        HirKind::Literal(literal) => {
            escape(&String::from_utf8_lossy(&literal.0)).replace(char::REPLACEMENT_CHARACTER, REPLACED)
        }
        HirKind::Class(class) if holds_replacement(class) => format!("(?:{tree}|{REPLACED})"),
        HirKind::Class(_) => tree.to_string(),
        HirKind::Look(Look::Start | Look::StartLF) => "^".into(),
        HirKind::Look(Look::End | Look::EndLF) => "$".into(),
        // Other assertions may judge invalid bytes or a carriage return differently, so they go.
        HirKind::Look(_) | HirKind::Empty => String::new(),
        HirKind::Repetition(repetition) => {
            let most = repetition.max.map(|most| most.to_string()).unwrap_or_default();
            format!("(?:{}){{{},{most}}}", over_stored_line(&repetition.sub), repetition.min)
        }
        HirKind::Capture(capture) => over_stored_line(&capture.sub),
        HirKind::Concat(parts) => each(parts).concat(),
        HirKind::Alternation(parts) => format!("(?:{})", each(parts).join("|")),
    }
}

fn holds_replacement(class: &Class) -> bool {
    let Class::Unicode(class) = class else { return false };
    class.iter().any(|range| (range.start()..=range.end()).contains(&char::REPLACEMENT_CHARACTER))
}

/// Matches each line with a field that `tree` matches, unless it holds an [`ESCAPED_LETTER`].
/// Other characters may be escaped in other ways, so only runs of plain ones count.
pub fn over_line_with_field(tree: &Hir) -> Option<String> {
    match tree.kind() {
        HirKind::Literal(literal) => {
            let runs = literal.0.split(|byte| !byte.is_ascii_alphanumeric() && !b"._-:@ ".contains(byte));
            let longest = runs.max_by_key(|run| run.len()).filter(|run| !run.is_empty())?;
            Some(escape(str::from_utf8(longest).ok()?))
        }
        HirKind::Repetition(repetition) if repetition.min > 0 => over_line_with_field(&repetition.sub),
        HirKind::Capture(capture) => over_line_with_field(&capture.sub),
        HirKind::Concat(parts) => parts.iter().filter_map(over_line_with_field).max_by_key(String::len),
        HirKind::Alternation(parts) => {
            Some(parts.iter().map(over_line_with_field).collect::<Option<Vec<_>>>()?.join("|"))
        }
        _ => None,
    }
}
