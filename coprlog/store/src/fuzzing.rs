//! Properties of private parts, for the fuzz targets. This exists only under `--cfg fuzzing`.

use std::cell::RefCell;
use std::sync::Arc;

use copr::DistinctTokens;

use crate::field::markers::Marker;
use crate::pattern::Requirement;
use crate::time::Clock;
use crate::write::tokenizer;
use crate::{Condition, Pattern, lines};

thread_local! {
    static TOKENS: RefCell<DistinctTokens> = RefCell::new(DistinctTokens::new(tokenizer()));
}

fn assert_met(requirement: &Requirement, line: &[u8]) {
    let text = [line, b"\n"].concat();
    let mut tokens = TOKENS.with_borrow_mut(|tokens| tokens.of(&text).to_vec());
    tokens.extend(Marker::all_in(&text).map(Marker::fingerprint));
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
        assert_eq!(pattern.next_line(text, from), Some(span.clone()));
        from = span.end + 1;
    }
    assert_eq!(pattern.next_line(text, from), None);
}

/// A line that passes satisfies the plan and the filter, and is found through both field indexes.
pub fn check_condition(condition: &Condition, line: &[u8]) {
    use crate::field::index;
    if !condition.holds(line) {
        return;
    }
    assert_met(&condition.requirement(), line);
    let (text, only_block) = ([line, b"\n"].concat(), copr::Candidates::Only(vec![0]));
    if condition.operator == crate::Operator::Equal {
        let map = index::value_index([&index::value_hashes(&text, &condition.path)[..]].into_iter()).unwrap();
        assert_eq!(index::blocks_with_value(&map, &condition.value).unwrap(), only_block);
    }
    if let Some(keys) = index::key_range(std::slice::from_ref(condition), &condition.path) {
        assert_eq!(
            index::blocks_in_range(&index::range_entry(&text, &condition.path).unwrap(), 1, &keys).unwrap()
                [1],
            only_block
        );
    }
}

/// A line's time does not depend on the lines that the clock has read before it.
pub fn check_times(text: &[u8], reference_day: i32) {
    let new_clock = || {
        let mut clock = Clock::new(Arc::default()).unwrap();
        clock.set_reference_day(reference_day);
        clock
    };
    let mut used = new_clock();
    text.split(|&byte| byte == b'\n')
        .for_each(|line| assert_eq!(used.own_time(line), new_clock().own_time(line)));
}
