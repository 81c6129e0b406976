//! Several machines at work on one store.

use crate::site::{Site, is_commit, is_segment_read, log, run, run_at_once};

#[test]
fn writers_that_all_make_the_store_at_once_lose_nothing() {
    let site = Site::new();
    let names: Vec<String> = (0..10).map(|file| format!("{file}.log")).collect();
    (0..).zip(&names).for_each(|(seed, name)| site.write(name, log(seed, 100)));
    for ran in run_at_once(names.iter().map(|name| site.command(&format!("add STORE {name}")))) {
        ran.ok();
    }
    site.assert_holds(&names.iter().map(String::as_str).collect::<Vec<_>>());
    assert_eq!(site.segments().len(), 10);
}

#[test]
fn adding_removing_compacting_and_searching_at_once_keep_every_line() {
    let site = Site::with_two_files();
    let until_done = |arguments: &str| {
        let done = (0..100).map(|_| site.run(arguments)).find(|ran| {
            (ran.status != 0).then(|| ran.fails("try again"));
            ran.status == 0
        });
        done.unwrap().out
    };
    std::thread::scope(|scope| {
        for (seed, name) in [(4, "d.log"), (5, "e.log")] {
            let site = &site;
            scope.spawn(move || {
                for round in 1..=6 {
                    site.write(name, log(seed, round * 30));
                    site.ok(&format!("add STORE {name}"));
                }
            });
        }
        scope.spawn(|| {
            for _ in 0..3 {
                site.ok("add STORE c.log");
                until_done("rm STORE c.log");
            }
        });
        scope.spawn(|| (0..4).for_each(|_| drop(until_done("compact --all STORE"))));
        (0..8).for_each(|_| assert_eq!(until_done("cat STORE a.log"), site.read("a.log")));
    });
    site.assert_holds(&["a.log", "b.log", "d.log", "e.log"]);
}

#[test]
fn upkeep_that_comes_between_a_put_and_its_commit_spares_the_segment() {
    let site = Site::with_two_files();
    site.ahead_of(is_commit, &["compact --all STORE", "rm STORE a.log", "compact STORE"]);
    site.ok("add STORE c.log");
    site.assert_holds(&["b.log", "c.log"]);
}

#[test]
fn a_compaction_keeps_what_was_added_meanwhile() {
    let site = Site::with_two_files();
    site.write("a.log", log(1, 250));
    site.ahead_of(is_commit, &["add STORE a.log c.log"]);
    site.ok("compact --all STORE");
    site.assert_holds(&["a.log", "b.log", "c.log"]);
}

#[test]
fn of_two_writers_with_the_same_work_one_is_told_and_harms_nothing() {
    for (change, after) in [
        ("add STORE c.log", &["a.log", "b.log", "c.log"][..]),
        ("compact --all STORE", &["a.log", "b.log"]),
        ("rm STORE a.log", &["b.log"]),
    ] {
        let site = Site::with_two_files();
        site.ahead_of(is_commit, &[change]);
        site.run(change).fails("another writer has");
        site.assert_holds(after);
    }
}

#[test]
fn a_compaction_cannot_bring_back_what_was_scrubbed_meanwhile() {
    let site = Site::with_two_files();
    site.ahead_of(is_commit, &["scrub user=u3 --with X STORE"]);
    site.run("compact --all STORE").fails("another writer has replaced");
    assert_eq!(site.run("grep user=u3 STORE").status, 1);
    assert_eq!(site.segments().len() as u64, site.stat("segments"));
}

#[test]
fn a_removal_and_a_growth_of_one_file_do_not_mix() {
    let site = Site::with_two_files();
    site.write("a.log", log(1, 250));
    site.ahead_of(is_commit, &["add STORE a.log"]);
    site.run("rm STORE a.log").fails("try again");
    site.assert_holds(&["a.log", "b.log"]);

    site.write("a.log", log(1, 300));
    site.ahead_of(is_commit, &["rm STORE a.log"]);
    site.run("add STORE a.log").fails("add it again");
    site.assert_holds(&["b.log"]);
}

#[test]
fn a_search_outlives_a_compaction_and_is_told_of_a_removal() {
    let site = Site::new();
    site.write("a.log", log(1, 200));
    site.write("b.log", log(2, 200));
    site.ok("add STORE a.log b.log");
    site.ahead_of(is_segment_read, &["compact --all STORE", "compact STORE"]);
    assert_eq!(site.ok("grep -c ERROR STORE"), "a.log:12\nb.log:12\n");

    site.ok("add s3://bucket/one a.log b.log");
    site.ahead_of(is_segment_read, &["rm s3://bucket/one a.log"]);
    let ran = site.run("grep -c ERROR s3://bucket/one");
    ran.fails("another writer has replaced segment");
    assert!(!ran.err.contains("damaged"), "{}", ran.err);
    assert_eq!(run(&mut site.command("grep -c ERROR s3://bucket/one")).ok(), "b.log:12\n");
}
