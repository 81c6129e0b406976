use super::*;
use crate::format::directory::{self, Tag};

fn stored() -> Fixture {
    let (mut random, fixture) = (Random::new(13), Fixture::new());
    for name in ["a.log", "b.log"] {
        fixture.write(name, random_log(&mut random, 70));
        let _ = fixture.add_with(&with_field_indexes());
    }
    fixture
}

/// The first segment's path, and where a section of it lies.
fn section(fixture: &Fixture, tag: Tag) -> (PathBuf, std::ops::Range<usize>) {
    let segment = fixture.store.snapshot().unwrap().segments()[0].clone();
    let bytes = segment.sections().unwrap().iter().find(|section| section.tag == tag).unwrap().bytes.clone();
    (
        fixture.root.path().join("store/segments").join(segment.entry.name.to_string()),
        bytes.start as usize..bytes.end as usize,
    )
}

fn flip(path: &Path, offsets: impl IntoIterator<Item = usize>) {
    let mut bytes = fs::read(path).unwrap();
    offsets.into_iter().for_each(|offset| bytes[offset] ^= 1 << (offset % 8));
    fs::write(path, bytes).unwrap();
}

#[test]
fn a_flipped_bit_is_found_and_never_changes_an_answer() {
    let fixture = stored();
    let having = |condition: &str| Query::new().condition(condition.parse().unwrap());
    let queries = [regex("ERROR request"), having("user.id=u7"), having("status>=500").since(at(START))];
    let (saved, answers) = (fixture.saved(), queries.each_ref().map(|query| fixture.search(query)));
    let (whole, mut repairs) = (fixture.texts(), 0);
    for (path, bytes) in &saved {
        for offset in (0..bytes.len()).step_by(13) {
            fixture.put_back(&saved);
            flip(path, [offset]);
            assert!(!fixture.store.verify().unwrap().problems.is_empty(), "{path:?} at {offset}");
            for (query, answer) in queries.iter().zip(&answers) {
                assert!(
                    fixture.try_search(query).map_or_else(
                        |error| matches!(error, Error::Damaged { .. }),
                        |found| found == *answer
                    )
                );
            }
            if offset % 5 == 0 && (fixture.try_search(&Query::new()).is_ok() || path.ends_with("manifest")) {
                repairs += 1;
                fixture.store.repair(Repair::Mend).unwrap();
                fixture.assert_sound();
                assert_eq!(fixture.texts(), whole);
            }
        }
    }
    assert!(repairs > 30);
}

#[test]
fn a_damaged_sketch_is_scanned_past_with_a_warning_until_it_is_rebuilt() {
    let fixture = stored();
    let (expected, (path, sketch)) = (fixture.search(&regex("ERROR")), section(&fixture, *b"SKCH"));
    flip(&path, sketch.step_by(50));
    assert_eq!(fixture.search(&regex("ERROR")), expected);
    assert!(fixture.take_warnings()[0].contains("the sketch of segment"));
    assert_eq!(fixture.store.repair(Repair::Mend).unwrap().segments, 1);
    assert_eq!((fixture.search(&regex("ERROR")), fixture.take_warnings()), (expected, Vec::new()));
}

#[test]
fn lost_lines_are_named_the_rest_is_served_and_the_original_can_be_added_again() {
    for loses_segment in [false, true] {
        let fixture = stored();
        let (path, blocks) = section(&fixture, directory::BLOCKS);
        if loses_segment {
            fs::remove_file(&path).unwrap()
        } else {
            flip(&path, [blocks.start + 9])
        }
        let (served, errors): (Vec<_>, Vec<_>) =
            fixture.store.snapshot().unwrap().search(&Query::new()).unwrap().partition(Result::is_ok);
        let served = served.into_iter().map(|batch| batch.unwrap().lines().len()).sum::<usize>();
        let message = errors[0].as_ref().unwrap_err().to_string();
        assert!(errors.len() == 1 && (70..140).contains(&served), "{message}");
        assert!(message.contains(if loses_segment { "it is missing" } else { "(lines 1 to " }), "{message}");
        assert!(
            !fixture
                .store
                .snapshot()
                .unwrap()
                .restore(&fixture.names("a.log"), &mut Vec::new())
                .unwrap()
                .problems
                .is_empty()
        );
        assert_eq!(fixture.cat("b.log"), fs::read(fixture.log("b.log")).unwrap());
        assert!(fixture.store.compact(&CompactOptions::default()).is_err());

        assert_eq!(fixture.store.repair(Repair::Mend).unwrap(), Repaired::default());
        assert_eq!(fixture.store.repair(Repair::DropDamaged).unwrap().dropped_lines, 140 - served as u64);
        fixture.assert_sound();
        assert_eq!((fixture.texts().len(), fixture.add().lines), (served, 70));
        assert!(fixture.cat("a.log").ends_with(&fs::read(fixture.log("a.log")).unwrap()));
    }
}

#[test]
fn an_old_manifest_that_is_put_back_costs_no_segment() {
    let fixture = stored();
    let (manifest, whole) = (fixture.root.path().join("store/manifest"), fixture.texts());
    fs::write(&manifest, crate::format::manifest::Manifest::default().to_bytes().unwrap()).unwrap();
    assert!(
        fixture.try_add(&AddOptions::default()).unwrap_err().to_string().contains("older than the segments")
    );
    assert!(fixture.store.repair(Repair::Mend).unwrap().rebuilt_manifest);
    assert_eq!(fixture.texts(), whole);
}

#[test]
fn context_that_lies_in_a_missing_segment_is_named() {
    let fixture = Fixture::new();
    let old = format!("{} old\n", at(START));
    fixture.write("a.log", &old);
    let _ = fixture.add();
    let first = fixture.saved().into_keys().find(|path| path.extension().is_some_and(|kind| kind == "seg"));
    fixture.write("a.log", format!("{old}{} new\n", at(START + 100)));
    let _ = fixture.add();
    fs::remove_file(first.unwrap()).unwrap();
    let query = regex("new").since(at(START + 50));
    assert_eq!(fixture.search(&query.clone().context(0, 2)).len(), 1);
    assert!(fixture.try_search(&query.context(2, 0)).unwrap_err().is_damage());
}

/// A store with several pages, and the bytes of its first page in its file.
fn with_pages() -> (Fixture, PathBuf, std::ops::Range<usize>) {
    let fixture = Fixture::new();
    fixture.write(
        "a.log",
        (0..700)
            .map(|job| format!("job {job} of kind {} is done\n", ["big", "odd"][job % 2]))
            .collect::<String>(),
    );
    let _ = fixture.add();
    let ((path, pages), snapshot) =
        (section(&fixture, directory::TEMPLATES), fixture.store.snapshot().unwrap());
    let first = snapshot.parts()[0].table().unwrap().pages[0].bytes.clone();
    (fixture, path, pages.start..pages.start + first.end as usize)
}

#[test]
fn a_flipped_bit_in_a_page_of_templates_costs_no_line() {
    let (fixture, path, page) = with_pages();
    let (saved, whole) = (fixture.saved(), fixture.texts());
    for offset in page.clone() {
        fixture.put_back(&saved);
        flip(&path, [offset]);
        assert_eq!(fixture.texts(), whole);
        assert!(offset > page.start || fixture.take_warnings().concat().contains("using its parity"));
        assert!(fixture.store.verify().unwrap().problems[0].to_string().contains("its templates"));
        assert_eq!(fixture.store.repair(Repair::Mend).unwrap().segments, 1);
        fixture.assert_sound();
    }
}

#[test]
fn a_lost_page_costs_only_its_own_blocks() {
    let (fixture, path, page) = with_pages();
    flip(&path, page);
    assert!(fixture.try_search(&Query::new()).unwrap_err().to_string().contains("(lines 1 to "));
    let dropped = fixture.store.repair(Repair::DropDamaged).unwrap().dropped_lines as usize;
    assert_eq!(fixture.texts().len(), 700 - dropped);
    assert!((1..=(crate::limits::PAGE_TEXT_BYTES + crate::limits::BLOCK_BYTES) / 26).contains(&dropped));
}
