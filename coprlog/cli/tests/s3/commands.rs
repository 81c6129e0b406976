//! Every command does in a bucket what it does in a folder.

use std::fs;

use coprlog_test_s3::Kind;

use crate::site::{STORE, Site, files_in, id, log};

/// Runs it on both, and gives the status. A bucket's segments are a few bytes longer, so the bytes
/// that were freed are left out, as are the times in JSON.
#[track_caller]
fn on_both(site: &Site, arguments: &str) -> i32 {
    let [folder, bucket] = ["folder", STORE].map(|store| {
        let mut ran = site.run(&arguments.replace("STORE", store));
        ran.out.truncate(ran.out.find(", and freed").unwrap_or(ran.out.len()));
        ran.out = ran.out.split_inclusive('\n').filter(|line| !line.contains("\"elapsed")).collect();
        ran
    });
    assert!(folder == bucket, "`{arguments}` differs: {} and {}", folder.err, bucket.err);
    bucket.status
}

#[track_caller]
fn assert_same_answers(site: &Site) {
    for arguments in ["grep -n ^ STORE", "grep -c ERROR STORE", "ls --json STORE", "verify STORE"] {
        assert_eq!(on_both(site, arguments), 0, "{arguments}");
    }
}

fn filled() -> Site {
    let site = Site::new();
    site.write("in/big.log", log(1, 12_000));
    site.write("in/empty.log", "");
    site.write("in/odd.log", b"no time\r\n\xff\0 bytes\nno ending");
    assert_eq!(on_both(&site, "add --index-field user --range-field status STORE in"), 0);
    site.write("in/big.log", log(1, 12_500));
    site.write("in/later.log", log(2, 300));
    assert_eq!(on_both(&site, "add STORE in"), 0);
    site
}

#[test]
fn reading_gives_the_same_answers() {
    let site = filled();
    site.write("ids", (0..300).map(|line| id(1, line * 41) + "\n").collect::<String>());
    for arguments in [
        &format!("grep -n {} STORE", id(1, 7777)),
        &format!("grep -C 2 {}|{} STORE", &id(1, 12_400)[5..25], id(2, 0)),
        "grep -F -f ids STORE",
        "grep -i -m 3 error STORE",
        "grep -l warehouse STORE *later*",
        "grep -v -c INFO STORE",
        "grep --json --since 2024-03-01T00:19:50Z --until 2024-03-02T00:00:05Z ERROR STORE",
        "grep --sort newest ERROR STORE",
        "grep --sort time --events ERROR STORE",
        "grep --where user=u3 --where status>=500 trace STORE",
        "grep --histogram ERROR STORE",
        "cat STORE in",
        "ls STORE",
        "templates STORE",
    ] {
        assert_eq!(on_both(&site, arguments), 0, "{arguments}");
    }
    assert_eq!(on_both(&site, &format!("grep {} STORE", id(9, 9))), 1);
    assert_eq!(on_both(&site, "cat STORE absent.log"), 2);

    site.ok("extract STORE out");
    let contents =
        |folder| files_in(&site.path(folder)).iter().map(|path| fs::read(path).unwrap()).collect::<Vec<_>>();
    assert!(contents("out") == contents("in"));

    let local: serde_json::Value = serde_json::from_str(&site.ok("stats --json folder")).unwrap();
    for name in ["raw_bytes", "index_bytes", "segments", "blocks", "lines", "files"] {
        assert_eq!(local[name], site.stat(name), "{name}");
    }
    let stored = crate::site::bytes_in(&site.server.folder("logs"));
    assert_eq!(site.stat("data_bytes") + site.stat("index_bytes"), stored);
}

#[test]
fn changing_gives_the_same_store() {
    let site = filled();
    fs::rename(site.path("in/later.log"), site.path("in/later.log.1")).unwrap();
    site.write("in/later.log", log(3, 50));
    for arguments in [
        "grep --add in -c ERROR STORE",
        "rm --dry-run STORE in/odd.log",
        "compact STORE",
        "scrub user=u3 --with user=X STORE",
        "rm --before 2024-03-01T00:10:00Z STORE",
        "rm STORE in/odd.log",
        "compact --all --level fast STORE",
        "verify --repair STORE",
    ] {
        assert_eq!(on_both(&site, arguments), 0, "{arguments}");
        assert_same_answers(&site);
    }
}

#[test]
fn a_copy_of_a_bucket_is_a_folder_store_and_the_other_way_round() {
    let site = Site::with_two_files();
    site.ok("compact STORE");
    let copy = |from: &std::path::Path, to: &std::path::Path| {
        fs::create_dir_all(to.join("segments")).unwrap();
        for path in files_in(from) {
            fs::copy(&path, to.join(path.strip_prefix(from).unwrap())).unwrap();
        }
    };
    copy(&site.server.folder("logs"), &site.path("folder"));
    site.ok("add folder c.log");
    copy(&site.path("folder"), &site.server.folder("back"));
    site.ok("rm s3://bucket/back b.log");
    site.ok("verify s3://bucket/back");
    assert_eq!(site.ok("cat s3://bucket/back *"), site.read("a.log") + &site.read("c.log"));
}

#[test]
fn a_lost_manifest_is_rebuilt_from_a_listing_of_many_pages() {
    let site = Site::new();
    let names: Vec<String> = (0..7).map(|file| format!("{file}.log")).collect();
    for (seed, name) in (0..).zip(&names) {
        site.write(name, log(seed, 20));
        site.ok(&format!("add STORE {name}"));
    }
    // Neither of these neighbours is any part of it.
    site.ok("add s3://bucket/logs/segments/inner 0.log");
    site.ok("add s3://bucket/logs2 0.log");
    fs::remove_file(site.server.folder("logs/manifest")).unwrap();
    site.server.limit_pages(2);
    site.run("grep INFO STORE").fails("it is missing; `verify --repair` rebuilds it");
    site.run("add STORE 0.log").fails("it is missing; `verify --repair` rebuilds it");

    site.server.take_requests();
    site.run("ls STORE").fails("manifest");
    assert_eq!(site.server.take_requests().iter().filter(|request| request.kind == Kind::List).count(), 5);
    assert!(site.ok("verify --repair STORE").contains("rebuilt the manifest"));
    site.assert_holds(&names.iter().map(String::as_str).collect::<Vec<_>>());
}

#[test]
fn a_manifest_is_rebuilt_while_replaced_segments_still_wait_for_readers() {
    let site = Site::with_two_files();
    site.ok("compact STORE");
    site.ok("add STORE c.log");
    site.ok("compact STORE");
    fs::write(site.server.folder("logs/manifest"), "junk").unwrap();
    site.ok("verify --repair STORE");
    site.assert_holds(&["a.log", "b.log", "c.log"]);

    // The segments that the new manifest did not need held the text too.
    let old = site.segments();
    site.ok("scrub user=u3 --with X STORE");
    assert!(old.iter().all(|path| !path.exists()));
}

#[test]
fn damage_in_the_bucket_is_named_and_can_be_given_up() {
    let site = Site::with_two_files();
    site.ok("add STORE c.log");
    let segments = site.segments();
    fs::remove_file(&segments[0]).unwrap();
    fs::File::options().write(true).open(&segments[1]).unwrap().set_len(300).unwrap();
    let ran = site.run("grep -c INFO STORE");
    ran.fails("it is missing");
    ran.fails("it is cut short");
    assert_eq!(ran.out, "c.log:188\n");
    site.run("verify STORE").fails("is damaged");
    site.ok("verify --repair --drop-damaged STORE");
    site.assert_holds(&["c.log"]);
}
