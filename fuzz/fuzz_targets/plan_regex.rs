//! A line that matches a regex, a wildcard or a literal satisfies the pattern's plan.

#![no_main]

use libfuzzer_sys::fuzz_target;
use store::{Case, Pattern, Syntax};

// One byte of options, the pattern up to a line feed, and then lines.
fuzz_target!(|data: &[u8]| {
    let Some((&options, rest)) = data.split_first() else { return };
    let Some(end) = rest.iter().take(48).position(|&byte| byte == b'\n') else { return };
    let (pattern, lines) = (&rest[..end], &rest[end + 1..]);
    // Large counts test only the regex engine's patience.
    if pattern.windows(3).any(|three| three[1..].iter().all(u8::is_ascii_digit) && b"{, ".contains(&three[0]))
    {
        return;
    }
    let builder = Pattern::builder()
        .syntax([Syntax::Regex, Syntax::Regex, Syntax::Wildcard, Syntax::Literal][usize::from(options & 3)])
        .case(
            [Case::Sensitive, Case::Sensitive, Case::Insensitive, Case::Smart][usize::from(options >> 2 & 3)],
        )
        .word(options & 0x30 == 0x30)
        .whole_line(options & 0xc0 == 0xc0);
    if let Ok(compiled) = builder.build([pattern]) {
        // The pattern's own text, with and without its operators, is likely to match.
        let plain: Vec<u8> =
            pattern.iter().copied().filter(|byte| !b"\\^$*+?()[]{}|".contains(byte)).collect();
        store::fuzzing::check_pattern(&compiled, &[pattern, b"\n", &plain, lines, b"\n"].concat());
    }
});
