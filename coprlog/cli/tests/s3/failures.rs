//! A server that fails, hangs up or stalls.

use std::fs;
use std::sync::atomic::{AtomicUsize, Ordering};

use coprlog_test_s3::{Fault, Kind, Request};

use crate::site::{SHORT_TIMEOUT, Site, id, is_segment_read, log};

const ALWAYS: usize = usize::MAX;

/// Gives `fault` to the request with this number, counted from 0, and the `times - 1` after it.
fn fail_from(site: &Site, first: usize, times: usize, fault: Fault) {
    let seen = AtomicUsize::new(0);
    site.server.fail(fault, times, move |_| seen.fetch_add(1, Ordering::Relaxed) >= first);
}

#[test]
fn a_failure_that_passes_is_not_noticed() {
    for fault in
        [Fault::Status(503), Fault::Status(429), Fault::CutRequest, Fault::CutResponse, Fault::LoseAnswer]
    {
        let site = Site::with_two_files();
        site.server.limit_pages(1);
        // The first request of each kind for each object.
        let seen = std::sync::Mutex::new(Vec::new());
        site.server.fail(fault, ALWAYS, move |request| {
            let (mut seen, this) = (seen.lock().unwrap(), (request.kind, request.key.clone()));
            let is_first = !seen.contains(&this);
            seen.push(this);
            is_first
        });
        site.ok("add STORE c.log");
        assert_eq!(site.ok("grep -c ERROR STORE"), "a.log:12\nb.log:12\nc.log:12\n", "{fault:?}");
        site.ok("compact STORE");
        site.ok("rm STORE b.log");
        site.assert_holds(&["a.log", "c.log"]);
    }
}

#[test]
fn a_stall_that_passes_is_not_noticed() {
    let site = Site::with_two_files();
    let patient = [SHORT_TIMEOUT, ("AWS_MAX_ATTEMPTS", "8")];
    site.server.fail(Fault::StallRequest, 1, |request| request.is(Kind::Put, ".seg"));
    site.run_with(&patient, "add STORE c.log").ok();
    site.server.fail(Fault::StallResponse, 1, is_segment_read);
    assert_eq!(site.run_with(&patient, "cat STORE c.log").ok(), site.read("c.log"));
    site.assert_holds(&["a.log", "b.log", "c.log"]);
}

#[test]
fn a_search_that_loses_its_server_at_any_request_fails_and_blames_no_data() {
    let site = Site::with_two_files();
    let (search, hasty) =
        (format!("grep {} STORE", id(2, 50)), [("AWS_MAX_ATTEMPTS", "1"), ("COPRLOG_CACHE_MIB", "0")]);
    site.run_with(&hasty, &search).ok();
    for first in 0..site.server.take_requests().len() {
        for (fault, cause) in [
            (Fault::Status(500), "answered 500"),
            (Fault::Status(403), "answered 403"),
            (Fault::CutResponse, "the request failed"),
        ] {
            fail_from(&site, first, ALWAYS, fault);
            let ran = site.run_with(&hasty, &search);
            ran.fails(cause);
            assert!(!ran.err.contains("damaged") && !ran.err.contains("repair"), "{}", ran.err);
        }
    }
}

#[test]
fn a_stalled_server_is_waited_for_once_and_not_for_every_segment() {
    let site = Site::new();
    for file in 0..40 {
        site.write("a.log", log(1, file + 1));
        site.ok("add STORE a.log");
    }
    for fault in [Fault::StallResponse, Fault::WithholdAnswer] {
        site.server.take_requests();
        site.server.fail(fault, ALWAYS, is_segment_read);
        let ran = site.run_with(&[SHORT_TIMEOUT, ("AWS_MAX_ATTEMPTS", "1")], "grep INFO STORE");
        ran.fails("timed out after");
        let threads = std::thread::available_parallelism().unwrap().get().max(16);
        assert!(site.server.take_requests().len() <= 1 + threads);
    }
}

#[test]
fn a_request_is_sent_no_more_often_than_allowed() {
    let site = Site::with_two_files();
    site.server.fail(Fault::Status(503), ALWAYS, |_| true);
    site.run("ls STORE").fails("cannot read the manifest of s3://bucket/logs: the server answered 503");
    assert_eq!(site.server.take_requests().len(), 3);
}

/// Cuts a change off at each of its requests in turn. The store must be as before or as after, and
/// the same command must then finish the job.
fn cut_off_everywhere(change: &str, after: &[&str]) {
    let site = Site::with_two_files();
    site.ok(change);
    for first in 0..site.server.take_requests().len() {
        for fault in [Fault::CutRequest, Fault::LoseAnswer] {
            let site = Site::with_two_files();
            fail_from(&site, first, ALWAYS, fault);
            let ran = site.run_with(&[("AWS_MAX_ATTEMPTS", "1")], change);
            ran.fails("cannot ");
            assert!(!ran.err.contains("damaged"), "{}", ran.err);
            site.server.heal();
            let is_done = site.ok("grep -l INFO STORE").lines().eq(after.iter().copied());
            site.assert_holds(if is_done { after } else { &["a.log", "b.log"] });
            if !is_done {
                site.ok(change);
                site.assert_holds(after);
            }
        }
    }
}

#[test]
fn an_add_can_be_cut_off_anywhere() {
    cut_off_everywhere("add STORE c.log", &["a.log", "b.log", "c.log"]);
}

#[test]
fn a_removal_can_be_cut_off_anywhere() {
    cut_off_everywhere("rm STORE a.log", &["b.log"]);
}

#[test]
fn a_compaction_can_be_cut_off_anywhere() {
    cut_off_everywhere("compact --all STORE", &["a.log", "b.log"]);
}

#[test]
fn a_repair_gives_up_nothing_that_is_only_withheld() {
    let site = Site::with_two_files();
    // With its first directory damaged, all hangs on the copy at the segment's end.
    let segment = &site.segments()[0];
    let mut bytes = fs::read(segment).unwrap();
    bytes[20] ^= 1;
    fs::write(segment, &bytes).unwrap();
    let is_at_end =
        move |request: &Request| request.range.as_ref().is_some_and(|range| range.end == bytes.len() as u64);
    site.server.fail(Fault::Status(403), ALWAYS, is_at_end);
    site.run("verify --repair --drop-damaged STORE").fails("answered 403");
    site.server.heal();
    assert_eq!(site.run("verify --repair STORE").status, 0);
    site.assert_holds(&["a.log", "b.log"]);
}

#[test]
fn bytes_that_are_spoilt_on_the_way_are_fetched_again() {
    let site = Site::with_two_files();
    let search = format!("grep -c {} STORE a.log", id(1, 50));
    site.ok(&search);
    for first in 1..site.server.take_requests().len() {
        site.clear_cache();
        fail_from(&site, first, 1, Fault::FlipBit);
        assert_eq!(site.ok(&search), "a.log:1\n");
    }
}
