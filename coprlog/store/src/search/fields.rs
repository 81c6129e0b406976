//! What a search asks the indexes about its conditions.

use std::collections::HashSet;
use std::sync::Arc;

use logline::condition::Condition;
use logline::field::{Format, Need};

use crate::format::fields::FileFormats;
use crate::index::{FieldQuestion, Reading};
use crate::query::{Query, Requirement};
use crate::snapshot::{FormatFinder, Snapshot};

/// What every line that passes the query's condition holds, in any of the snapshot's formats.
pub fn requirement(snapshot: &Snapshot, query: &Query, finder: &FormatFinder) -> Requirement {
    let Some(condition) = query.condition.as_ref().filter(|_| !query.ignores_indexes) else {
        return Requirement::Nothing;
    };
    let (mut seen, mut needs) = (HashSet::new(), Vec::new());
    for formats in snapshot.files().all().iter().map(|record| &record.extras.formats) {
        // Formats of the same columns and rules need the same text.
        let columns: Vec<_> = formats.changes.iter().map(|change| change.format.columns()).collect();
        if seen.insert((columns, &formats.rules)) {
            for need in needs_of_file(condition, formats, finder) {
                if !needs.contains(&need) {
                    needs.push(need);
                }
            }
        }
    }
    Requirement::any(needs.iter().map(Requirement::from))
}

fn needs_of_file(condition: &Condition, formats: &FileFormats, finder: &FormatFinder) -> Vec<Need> {
    let rules = finder.with_search_rules(&formats.rules);
    if !formats.is_recorded() {
        return vec![condition.need_in_unknown_format(&rules)];
    }
    formats.changes.iter().map(|change| condition.need(&change.format.with_rules(rules.clone()))).collect()
}

pub fn question(snapshot: &Snapshot, query: &Query, finder: &Arc<FormatFinder>) -> FieldQuestion {
    // No index has seen what the search's own rules find.
    let is_parsed_now = |name: &&str| query.rules.iter().any(|rule| rule.names().any(|given| given == *name));
    let names = query.condition.iter().flat_map(Condition::names).filter(|name| !is_parsed_now(name));
    let (snapshot, finder, search_rules) = (snapshot.clone(), finder.clone(), query.rules.len());
    let is_current = move |reading: &Reading| {
        let as_stored = |format: &Format| format.with_rules(format.rules()[search_rules..].iter().cloned());
        snapshot.files().position(reading.file).is_some_and(|file| {
            finder
                .of_file(file)
                .stretches(reading.lines.clone())
                .all(|(_, format)| reading.is_by(&as_stored(format)))
        })
    };
    FieldQuestion {
        names: names.map(String::from).collect(),
        condition: query.condition.clone(),
        is_current: Box::new(is_current),
    }
}
