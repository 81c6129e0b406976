//! Addresses, keys and variables that are wrong or odd.

use crate::site::{Site, log, run};

const COMMANDS: [&str; 5] =
    ["add STORE a.log", "grep x STORE", "verify STORE", "rm STORE a.log", "compact STORE"];

#[test]
fn a_missing_bucket_or_store_is_named() {
    let site = Site::new();
    site.write("a.log", "x\n");
    for command in COMMANDS {
        let ran = site.run(&command.replace("STORE", "s3://absent/logs"));
        ran.fails("s3://absent/logs: there is no such bucket");
    }
    for command in &COMMANDS[1..] {
        site.run(command).fails("s3://bucket/logs is not a store");
    }
    assert!(!site.server.folder("logs").exists());
}

#[test]
fn wrong_keys_are_refused_at_once_and_not_shown() {
    let site = Site::with_two_files();
    for variable in ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"] {
        for command in COMMANDS {
            let ran = site.run_with(&[(variable, "hunter2")], command);
            ran.fails("answered 403");
            ran.fails("check AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY");
            assert!(!ran.err.contains("hunter2") && ran.err.lines().count() == 1, "{}", ran.err);
            assert_eq!(site.server.take_requests().len(), 1);
        }
    }
}

#[test]
fn a_variable_that_cannot_be_used_is_named() {
    let site = Site::new();
    let endpoint = site.server.endpoint();
    for (variable, value) in [
        ("AWS_MAX_ATTEMPTS", "0"),
        ("AWS_TIMEOUT", "soon"),
        ("AWS_TIMEOUT", "-1s"),
        ("AWS_ACCESS_KEY_ID", "key\r"),
        ("AWS_SESSION_TOKEN", "token\n"),
        ("AWS_REGION", "us-east-1 "),
        ("AWS_ENDPOINT_URL", endpoint.trim_start_matches("http://")),
        ("AWS_ENDPOINT_URL", &format!("{endpoint} ")),
        ("AWS_ENDPOINT_URL", &format!("{endpoint}99999")),
        ("COPRLOG_CACHE_MIB", "1G"),
    ] {
        site.run_with(&[(variable, value)], "ls STORE").fails(&format!("invalid {variable}"));
    }
    assert!(site.server.take_requests().is_empty());
}

#[test]
fn an_address_that_cannot_be_used_is_refused_before_any_request() {
    let site = Site::new();
    site.write("a.log", "x\n");
    for (address, cause) in [
        ("s3://", "write s3://bucket/prefix"),
        ("s3:///logs", "write s3://bucket/prefix"),
        ("s3://../logs", "write s3://bucket/prefix"),
        ("s3://s3://bucket/logs", "write s3://bucket/prefix"),
        ("s3:/bucket/logs", "write s3://bucket/prefix"),
        ("S3://bucket/logs", "write a folder or s3://bucket/prefix"),
        ("gs://bucket/logs", "write a folder or s3://bucket/prefix"),
        ("s3://bucket//logs", "a prefix cannot hold"),
        ("s3://bucket/a//b", "a prefix cannot hold"),
        ("s3://bucket/a/../b", "a prefix cannot hold"),
        ("s3://bucket/a\x1bb", "a\\u{1b}b"),
        (&format!("s3://bucket/{}", "x".repeat(961)), "at most 960 bytes"),
    ] {
        site.run(&format!("add {address} a.log")).fails(cause);
    }
    assert!(site.server.take_requests().is_empty());
    assert_eq!(std::fs::read_dir(site.path("")).unwrap().count(), 1);
}

#[test]
fn odd_prefixes_are_stores_of_their_own_under_those_very_keys() {
    let site = Site::new();
    let prefixes = ["", "deep/er/", "a b", "a+b", "a%20b", "größe/日志", "a?b=c&d#e", "[*]<~>"];
    let on = |command, prefix| run(site.command(command).arg(site.server.url(prefix)).arg("a.log")).ok();
    for (seed, prefix) in (0..).zip(prefixes) {
        site.write("a.log", log(seed, 5));
        on("add", prefix);
    }
    for (seed, prefix) in (0..).zip(prefixes) {
        std::fs::remove_file(site.server.folder(prefix).join("manifest")).unwrap();
        run(site.command("verify --repair").arg(site.server.url(prefix))).ok();
        assert_eq!(on("cat", prefix.trim_end_matches('/')), log(seed, 5), "{prefix}");
        on("rm", prefix);
        assert!(crate::site::files_in(&site.server.folder(prefix).join("segments")).is_empty(), "{prefix}");
    }
}
