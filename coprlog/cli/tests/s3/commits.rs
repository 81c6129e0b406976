//! Commits whose answer is lost, and what is cleared away afterwards.

use std::fs::{self, File};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, SystemTime};

use coprlog_test_s3::{Fault, Kind};

use crate::site::{SHORT_TIMEOUT, Site, is_commit, log, wait_until};

const DAY: Duration = Duration::from_secs(86_400);

fn age(path: &Path, days: u32) {
    File::open(path).unwrap().set_modified(SystemTime::now() - days * DAY).unwrap();
}

/// Loses the answer to the next commit, and lets another machine work before the writer goes on.
fn lose_answer_and_then(site: &Site, commands: &[&str]) {
    let (is_lost, interlude) = (AtomicBool::new(false), site.interlude(|_| true, commands));
    site.server.intercept(move |request| {
        if is_lost.load(Ordering::SeqCst) {
            return interlude(request);
        }
        is_lost.store(is_commit(request), Ordering::SeqCst);
        is_commit(request).then_some(Fault::LoseAnswer)
    });
}

#[test]
fn a_commit_whose_answer_is_lost_counts_once() {
    for attempts in ["1", "3"] {
        for fault in [Fault::LoseAnswer, Fault::StatusAfterApplying(500), Fault::StatusAfterApplying(412)] {
            let site = Site::new();
            site.write("a.log", log(1, 50));
            site.write("b.log", log(2, 50));
            // The first commit of the first makes the store.
            for change in ["add STORE a.log", "add STORE b.log", "compact --all STORE", "rm STORE a.log"] {
                site.server.fail(fault, 1, is_commit);
                site.run_with(&[("AWS_MAX_ATTEMPTS", attempts)], change).ok();
            }
            site.assert_holds(&["b.log"]);
            assert_eq!(site.segments().len(), 1);
        }
    }
}

#[test]
fn a_commit_that_is_never_answered_counts_once() {
    let site = Site::with_two_files();
    site.server.fail(Fault::WithholdAnswer, 1, is_commit);
    site.run_with(&[SHORT_TIMEOUT, ("AWS_MAX_ATTEMPTS", "8")], "add STORE c.log").ok();
    site.assert_holds(&["a.log", "b.log", "c.log"]);
}

#[test]
fn a_writer_finds_its_commit_even_after_others_have_undone_it() {
    let site = Site::with_two_files();
    lose_answer_and_then(&site, &["rm STORE c.log", "compact --all STORE"]);
    site.ok("add STORE c.log");
    site.assert_holds(&["a.log", "b.log"]);

    // This one adds no segment by which it could know itself.
    lose_answer_and_then(&site, &["add STORE c.log"]);
    site.ok("rm STORE a.log b.log");
    site.assert_holds(&["c.log"]);
    assert_eq!(site.segments().len(), 1);
}

#[test]
fn a_commit_that_failed_and_was_then_overtaken_is_made_again() {
    let site = Site::with_two_files();
    let (has_failed, interlude) = (AtomicBool::new(false), site.interlude(is_commit, &["rm STORE a.log"]));
    site.server.intercept(move |request| {
        if is_commit(request) && !has_failed.swap(true, Ordering::SeqCst) {
            return Some(Fault::CutRequest);
        }
        interlude(request)
    });
    site.ok("add STORE c.log");
    site.assert_holds(&["b.log", "c.log"]);
}

#[test]
fn a_commit_that_arrives_after_its_writer_gave_up_finds_its_segment() {
    let site = Site::with_two_files();
    let (release, released) = std::sync::mpsc::channel::<()>();
    let released = std::sync::Mutex::new(released);
    site.server.intercept(move |request| {
        let _ = is_commit(request).then(|| released.lock().unwrap().recv());
        None
    });
    let hasty = [("AWS_TIMEOUT", "5s"), ("AWS_MAX_ATTEMPTS", "1")];
    // On a busy machine, an earlier request may run out of time instead.
    assert!((0..20).any(|_| {
        let ran = site.run_with(&hasty, "add STORE c.log");
        ran.fails("timed out");
        ran.err.contains("may or may not be made")
    }));
    drop(release);
    wait_until(|| site.stat("files") == 3);
    site.assert_holds(&["a.log", "b.log", "c.log"]);
}

#[test]
fn a_commit_that_clashes_with_one_that_fails_is_made_again() {
    let site = Site::new();
    site.write("a.log", log(1, 50));
    site.write("b.log", log(2, 50));
    for change in ["add STORE a.log", "add STORE b.log"] {
        site.server.fail(Fault::Status(409), 2, is_commit);
        site.ok(change);
    }
    site.assert_holds(&["a.log", "b.log"]);
}

#[test]
fn a_refused_commit_leaves_nothing_behind() {
    let site = Site::with_two_files();
    site.server.fail(Fault::Status(403), 1, is_commit);
    site.run("add STORE c.log").fails("cannot write the manifest");
    assert_eq!(site.segments().len(), 2);
}

#[test]
fn scrubbed_text_that_could_not_be_deleted_goes_with_the_next_writer() {
    let site = Site::with_two_files();
    site.ok("compact --all STORE");
    let old = site.segments();
    site.server.fail(Fault::Status(403), 1, |request| request.kind == Kind::Delete);
    site.run("scrub user=u3 --with X STORE").fails("the change is made, but the old text is in the bucket");
    assert!(old.iter().all(|path| path.exists()));
    assert_eq!(site.run("scrub user=u3 --with X STORE").status, 1);
    assert!(old.iter().all(|path| !path.exists()));
    site.ok("verify STORE");
}

#[test]
fn leftovers_are_cleared_after_a_week_and_no_sooner() {
    let site = Site::with_two_files();
    site.server.fail(Fault::CutRequest, usize::MAX, is_commit);
    let before = site.segments();
    for _ in 0..2 {
        site.run_with(&[("AWS_MAX_ATTEMPTS", "1")], "add STORE c.log").fails("cannot write the manifest");
    }
    site.server.heal();
    site.server.limit_pages(1);
    let left: Vec<_> = site.segments().into_iter().filter(|path| !before.contains(path)).collect();

    // If all is old, this machine's clock may be the one that is wrong.
    site.segments().iter().for_each(|path| age(path, 9));
    site.ok("compact STORE");
    assert!(left.iter().all(|path| path.exists()));

    age(&left[1], 6);
    site.ok("add STORE c.log");
    site.ok("compact STORE");
    assert!(!left[0].exists() && left[1].exists());
    site.assert_holds(&["a.log", "b.log", "c.log"]);
}

#[test]
fn segments_that_an_old_manifest_lacks_are_kept_for_a_repair() {
    let site = Site::with_two_files();
    let manifest = site.server.folder("logs/manifest");
    let old = fs::read(&manifest).unwrap();
    site.write("d.log", log(4, 5));
    site.ok("add STORE c.log");
    site.ok("add STORE d.log");
    age(&site.segments()[2], 9);
    fs::write(&manifest, old).unwrap();
    site.run("compact STORE").fails("it is older than the segments; delete it");
    fs::remove_file(&manifest).unwrap();
    site.ok("verify --repair STORE");
    site.assert_holds(&["a.log", "b.log", "c.log", "d.log"]);
}
