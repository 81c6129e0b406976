//! Any bytes are a syslog message, which becomes a line that has lost no letter.

#![no_main]

use libfuzzer_sys::fuzz_target;

const OPENINGS: [&str; 4] =
    ["", "<14>Mar  5 12:00:00 ", "<14>1 2024-03-05T12:00:00Z ", "<14>1 - host app 7 - "];

fuzz_target!(|data: &[u8]| {
    OPENINGS.iter().for_each(|opening| server::fuzzing::check_message(&[opening.as_bytes(), data].concat()));
});
