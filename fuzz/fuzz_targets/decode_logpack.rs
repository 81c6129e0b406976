//! Any bytes give an answer or an error. Most inputs are sound blocks, stored without zstd and then
//! damaged, so that they reach the columns.

#![no_main]

#[path = "../../logpack/tests/common/mod.rs"]
mod common;

use common::{Random, awkward_lines, encode, expand::expand, server_log};
use libfuzzer_sys::arbitrary::{self, Arbitrary};
use libfuzzer_sys::fuzz_target;
use logpack::{Cells, Decoder, Encoder, Filter, Options, Pool};

const LIMIT: usize = 1 << 20;

#[derive(Arbitrary, Debug)]
enum Start<'a> {
    AfterMagic(&'a [u8]),
    ServerLog(u8),
    AwkwardLines(u16),
    /// A block whose templates are in a page. The changes reach both.
    Apart(u16),
}

fuzz_target!(|input: (Start<'_>, &[u8], Vec<(u16, u8)>)| {
    let (start, needle, changes) = input;
    let sound = |text: Vec<u8>| expand(&encode(&text, &Options::default()));
    let mut page = Vec::new();
    let mut block = match start {
        Start::AfterMagic(bytes) => [b"LP\x01", bytes].concat(),
        Start::ServerLog(seed) => sound(server_log(&mut Random(seed.into()), 80)),
        Start::AwkwardLines(seed) => sound(awkward_lines(&mut Random(seed.into()), 40)),
        Start::Apart(seed) => {
            let (text, mut block) = (awkward_lines(&mut Random(seed.into()), 60), Vec::new());
            Encoder::new(&Options::default()).unwrap().encode_apart(&text, &mut block, &mut page).unwrap();
            expand(&block)
        }
    };
    for (at, byte) in changes {
        let at = usize::from(at) % (block.len() + page.len());
        *block.iter_mut().chain(&mut page).nth(at).unwrap() = byte;
    }

    if block.starts_with(b"LP\x02") {
        block.extend(crc32fast::hash(&block).to_le_bytes());
    }

    let (mut decoder, mut text, mut numbers) = (Decoder::new().max_text_bytes(LIMIT), Vec::new(), Vec::new());
    let _ = (decoder.load_page(&page), Pool::new().add(&page), decoder.own_page(&block, &mut Vec::new()));
    let most = if decoder.decode(&block, &mut text).is_ok() { LIMIT } else { 0 };
    assert!(text.len() <= most);
    text.clear();
    match decoder.decode_matching(&block, &Filter::Contains(needle.to_vec()), &mut text, &mut numbers) {
        Ok(_) => assert!(numbers.is_sorted_by(|first, second| first < second)),
        Err(_) => assert!(text.is_empty() && numbers.is_empty()),
    }
    let _ = decoder.decode_abridged(&block, &mut text, |outline, kept| kept.push(0..outline.len() / 2));
    let mut cells = Cells::new(2);
    let filled = decoder.decode_cells(&block, &mut cells, |outline, ranges| {
        ranges[1] = Some(0..outline.len());
        true
    });
    assert!(matches!(filled, Ok(true)) || cells.rows() == 0);
    let is_absent = |row, column: usize| cells.columns()[column].cell(row).text(&mut Vec::new()).is_none();
    assert!((0..cells.rows()).all(|row| is_absent(row, 0) && !is_absent(row, 1)));
    if let Ok(templates) = decoder.templates(&block) {
        assert!(templates.iter().all(|&(_, count)| count > 0));
    }
});
