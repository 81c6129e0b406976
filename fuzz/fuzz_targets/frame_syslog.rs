//! A TCP stream of syslog gives the same bounded messages however it is cut, and loses no text.

#![no_main]

use libfuzzer_sys::fuzz_target;

fuzz_target!(|data: &[u8]| {
    if let [piece_len, stream @ ..] = data {
        server::fuzzing::check_framing(stream, usize::from(*piece_len));
    }
});
