//! Timestamps and fields of any line: no panic, and no index hides a line that passes a condition.

#![no_main]

use libfuzzer_sys::fuzz_target;
use store::{Condition, Operator, Timestamp};

const OPERATORS: [Operator; 6] = [
    Operator::Equal,
    Operator::NotEqual,
    Operator::Less,
    Operator::LessOrEqual,
    Operator::Greater,
    Operator::GreaterOrEqual,
];

fuzz_target!(|data: &[u8]| {
    store::fuzzing::check_times(data, 19_787 + data.len() as i32);
    let mut lines = data.split(|&byte| byte == b'\n');
    let (line, typed) =
        (lines.next().unwrap_or_default(), String::from_utf8_lossy(lines.next().unwrap_or_default()));
    let _ = store::parse_time(&typed, Timestamp::UNIX_EPOCH);
    for line in [
        line.to_vec(),
        [b"a=", line].concat(),
        [br#"{"a":"#, line, b"}"].concat(),
        [br#"{"a":{"b":""#, line, br#""}}"#].concat(),
    ] {
        let mut conditions: Vec<Condition> = typed.parse().into_iter().collect();
        for path in ["a", "a.b"] {
            conditions
                .extend(store::field(&line, path).map(|value| Condition::new(path, Operator::Equal, value)));
            conditions.extend(OPERATORS.map(|operator| Condition::new(path, operator, typed.as_bytes())));
        }
        conditions.iter().for_each(|condition| store::fuzzing::check_condition(condition, &line));
    }
});
