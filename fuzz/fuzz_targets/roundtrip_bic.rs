//! Lists packed back to back come back unchanged, and exactly the bad ones are refused.
#![no_main]

use bic::{Reader, Writer};

/// A gap, how far to shift it down, and the length of the run that follows it.
type Step = (u32, u8, u8);

libfuzzer_sys::fuzz_target!(|input: (Option<u32>, Vec<Vec<Step>>)| {
    let (max, lists) = input;
    let mut writer = max.map_or_else(Writer::new, Writer::with_max);
    let mut written = Vec::new();
    for steps in lists {
        let (mut list, mut last) = (Vec::new(), 0u32);
        for (gap, shift, run) in steps {
            let first = last.wrapping_add(gap >> (shift % 32));
            last = first.saturating_add(run.saturating_sub(128).into());
            list.extend(first..=last);
        }
        let is_valid = list.is_sorted_by(|a, b| a < b) && last <= max.unwrap_or(u32::MAX);
        let position = writer.push(&list);
        assert_eq!(position.is_ok(), is_valid);
        written.extend(position.map(|position| (position, list)));
    }
    let bytes = writer.into_bytes();
    let mut reader = max.map_or(Reader::new(&bytes), |max| Reader::with_max(&bytes, max));
    for (position, list) in written {
        assert_eq!(reader.position(), position);
        assert_eq!(reader.read_into(&mut vec![0; list.len()]), Ok(&list[..]));
    }
});
