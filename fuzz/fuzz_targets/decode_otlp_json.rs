//! Any text, as an OTLP export or in a place within one, gives a refusal or lines of JSON.

#![no_main]

use libfuzzer_sys::fuzz_target;

/// Each `@` in turn takes the input, and the others take `null`.
const EXPORT: &str = r#"{"resourceLogs": [{
    "resource": {"attributes": [{"key": "service.name", "value": {"stringValue": @}}]},
    "scopeLogs": [{"scope": @, "logRecords": [{
        "timeUnixNano": @, "severityNumber": @, "traceId": @, "attributes": @,
        "body": {"arrayValue": {"values": [{"intValue": @}, {"doubleValue": @}, {"kvlistValue": @}]}}
    }]}]
}]}"#;

fuzz_target!(|text: &str| {
    server::fuzzing::check_export(true, text.as_bytes());
    for (at, _) in EXPORT.match_indices('@') {
        let [before, after] = [&EXPORT[..at], &EXPORT[at + 1..]].map(|part| part.replace('@', "null"));
        server::fuzzing::check_export(true, format!("{before}{text}{after}").as_bytes());
    }
});
