//! Any bytes, as an OTLP export or as a record within one, give a refusal or lines of JSON.

#![no_main]

use libfuzzer_sys::fuzz_target;

/// The field of this number, with a length of two bytes.
fn field(number: u8, bytes: &[u8]) -> Vec<u8> {
    [&[number << 3 | 2, bytes.len() as u8 | 0x80, (bytes.len() >> 7) as u8], bytes].concat()
}

fuzz_target!(|data: &[u8]| {
    server::fuzzing::check_export(false, data);
    server::fuzzing::check_export(false, &field(1, &field(2, &field(2, data))));
});
