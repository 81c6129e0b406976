//! Properties of private parts, for the fuzz targets. This exists only under `--cfg fuzzing`.

use std::cell::RefCell;
use std::sync::Arc;

use copr::DistinctTokens;

use logline::time::TimestampParser;

use crate::base::lines;
use crate::format::settings::Settings;
use crate::index::{self, tokenizer};
use crate::query::{Condition, Marker, Pattern, Requirement};

thread_local! {
    static TOKENS: RefCell<DistinctTokens> = RefCell::new(DistinctTokens::new(tokenizer()));
}

fn assert_met(requirement: &Requirement, line: &[u8]) {
    let text = [line, b"\n"].concat();
    let mut tokens = TOKENS.with_borrow_mut(|tokens| tokens.of(&text).to_vec());
    tokens.extend(Marker::all_in(&text).flat_map(|marker| marker.fingerprints(tokenizer())));
    assert!(
        requirement.plan(tokenizer()).is_satisfied_by(|token| tokens.contains(&token)),
        "the plan of {requirement}"
    );
    assert!(requirement.filter().matches(line), "the filter of {requirement}");
}

/// Each line of `text` that matches satisfies the plan and the filter, and is found among the others.
pub fn check_pattern(pattern: &Pattern, text: &[u8]) {
    let mut from = 0;
    for span in lines::spans(text).filter(|span| pattern.is_match(&text[span.clone()])) {
        assert_met(pattern.requirement(), &text[span.clone()]);
        assert!(pattern.sieve().needed.matches(&text[span.clone()]));
        assert_eq!(pattern.next_line(text, from), Some(span.clone()));
        from = span.end + 1;
    }
    assert_eq!(pattern.next_line(text, from), None);
    assert!(lines::each(text).all(|line| pattern.is_match(line) || !pattern.sieve().enough.matches(line)));
}

/// A line that passes satisfies the plan and the filter, and is found through both field indexes.
pub fn check_condition(condition: &Condition, line: &[u8]) {
    if !condition.holds(line) {
        return;
    }
    assert_met(&(&condition.0.need(&logline::field::Format::default())).into(), line);
    let fields = || condition.0.names().into_iter().map(String::from).collect();
    let settings = Settings { value_fields: fields(), range_fields: fields(), ..Settings::default() };
    assert!(index::in_memory::keeps_block(&settings, &[line, b"\n"].concat(), condition).unwrap());
}

/// A line's time does not depend on the lines that the parser has read before it.
pub fn check_times(text: &[u8], reference_day: i32) {
    let new_parser = || {
        let mut parser = TimestampParser::new(Arc::default()).unwrap();
        parser.set_reference_day(reference_day);
        parser
    };
    let mut used = new_parser();
    text.split(|&byte| byte == b'\n')
        .for_each(|line| assert_eq!(used.own_time(line), new_parser().own_time(line)));
}
