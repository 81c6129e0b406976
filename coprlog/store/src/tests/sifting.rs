//! Searching templates and columns equals decoding and then matching.

use super::*;

const WORDS: [&str; 10] =
    ["Error", "errors", "took", "_took", "tookſ", "TOOKS", "Kelvin", "\u{212a}elvin", "étook", "in"];

/// Few templates with many lines each, as real logs have, so that blocks share them.
fn messages(random: &mut Random, count: usize) -> String {
    let line = |_| {
        let (word, number) = (random.pick(&WORDS), random.pick(&[404, 404, 4040, 7, 1404]));
        match random.below(5) {
            0 => format!("12:00:07.{number:03} job {} {word} {number}ms\n", random.below(9)),
            1 => format!("{word}{} of x{number}{word}9 in ٣ ms\n", random.below(30) + 10),
            2 => format!("{word} 0.{number} at 0x{number:x}\r\n"),
            _ => format!("request {} was answered, and that {word}\n", random.below(1000)),
        }
    };
    (0..count).map(line).collect()
}

fn requests(random: &mut Random, count: usize) -> String {
    let line = |index: usize| {
        let status = random.pick(&["200", "200", "503", "-3", "499.5", "\"404\""]);
        let (user, took) = (random.below(12) + 10, random.below(900));
        let rare =
            if (index / 100).is_multiple_of(3) && random.below(9) == 0 { r#""status":null,"# } else { "" };
        format!("{{{rare}\"status\":{status},\"user\":{{\"id\":\"u{user}\"}},\"took\":\"{took}ms\"}}\n")
    };
    (0..count).map(line).collect()
}

fn some_pattern(random: &mut Random) -> Pattern {
    let others = [
        "404",
        "error|took",
        r"took \d+ ?ms",
        r"in \d ms",
        "took$",
        "[eE]rror",
        "x404E",
        "k 4",
        "7.4",
        "kelvin",
    ];
    let text = if random.below(2) == 0 { random.pick(&WORDS) } else { random.pick(&others) };
    let case = *random.pick(&[Case::Sensitive, Case::Insensitive]);
    Pattern::builder().case(case).word(random.below(3) == 0).build([text]).unwrap()
}

fn some_condition(random: &mut Random) -> Condition {
    let texts = [
        "status>=500",
        "status=404",
        "status!=200",
        "user.id=u17",
        "took>0.5s",
        "user.id~7$ OR status<0",
        "absent=1",
    ];
    random.pick(&texts).parse().unwrap()
}

#[test]
fn patterns_and_conditions_give_the_lines_that_a_test_of_each_line_gives() {
    let (mut random, fixture, mut matches) = (Random::new(21), Fixture::new(), 0);
    let logs = [("a.log", messages(&mut random, 1500)), ("b.json", requests(&mut random, 1500))];
    // The first add ends within a line, which the second replaces.
    for share in [2, 1] {
        logs.iter().for_each(|(name, text)| fixture.write(name, &text.as_bytes()[..text.len() / share]));
        let _ = fixture.add();
    }
    assert!(
        fixture.store.snapshot().unwrap().parts().iter().any(|part| part.table().unwrap().pages.len() > 2)
    );
    for _ in 0..300 {
        let query = match random.below(6) {
            0 => Query::new().not_matching(some_pattern(&mut random)),
            1 => Query::new().matching(some_pattern(&mut random)).matching(some_pattern(&mut random)),
            2 => Query::new().condition(some_condition(&mut random)),
            3 => Query::new().condition(some_condition(&mut random)).condition(some_condition(&mut random)),
            _ => Query::new().matching(some_pattern(&mut random)),
        };
        let lines = logs
            .iter()
            .flat_map(|(name, text)| (1..).zip(text.split_terminator('\n')).map(move |line| (*name, line)));
        let mut expected: Vec<Found> = lines
            .filter(|(_, (_, text))| query.accepts(b"", text.as_bytes()))
            .map(|(name, (number, text))| (name.into(), number, text.into(), None, true))
            .collect();
        let query = query.threads(1 + random.below(3));
        assert!(fixture.search(&query) == expected, "{query:?}");
        expected.iter_mut().for_each(|line| line.2.clear());
        assert!(fixture.search(&query.clone().without_text()) == expected, "{query:?}");
        matches += expected.len();
    }
    assert!(matches > 50_000);
}

#[test]
fn removed_and_scrubbed_words_are_gone_from_the_pages_that_other_blocks_share() {
    let fixture = Fixture::new();
    let log = |word: &str| (0..150).map(|job| format!("job {job} has the word {word}\n")).collect::<String>();
    for (name, word) in [("a.log", "kept"), ("b.log", "removed"), ("c.log", "scrubbed"), ("d.log", "kept")] {
        fixture.write(name, log(word));
    }
    let _ = fixture.add();
    let words_in_pages = || {
        let mut text = Vec::new();
        for part in fixture.store.snapshot().unwrap().parts() {
            for page in 0..part.table().unwrap().pages.len() as u32 {
                let bytes = part.page_bytes(crate::segment::PageId::Shared(page)).unwrap();
                let frames = memchr::memmem::find_iter(&bytes, b"\x28\xb5\x2f\xfd");
                frames.for_each(|start| drop(zstd::stream::copy_decode(&bytes[start..], &mut text)));
                text.extend_from_slice(&bytes);
            }
        }
        ["kept", "removed", "scrubbed"].map(|word| memchr::memmem::find(&text, word.as_bytes()).is_some())
    };
    assert_eq!(words_in_pages(), [true; 3]);
    let _ = fixture.store.remove(&Removal::of(fixture.names("b.log"))).unwrap();
    let _ = fixture.store.scrub(&Scrub::new(Pattern::literal("scrubbed").unwrap(), "X")).unwrap();
    assert_eq!(words_in_pages(), [true, false, false]);
}
