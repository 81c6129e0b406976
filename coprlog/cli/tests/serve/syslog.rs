use std::io::{Read, Write};
use std::net::UdpSocket;

use super::*;

#[test]
fn both_transports_and_framings_are_taken() {
    let scratch = Scratch::new();
    let server = scratch.serve("--syslog 127.0.0.1:0");
    let (address, counted) =
        (server.syslog.unwrap(), "<11>1 2024-03-05T12:00:01Z ../db pg 7 - - panic\n  at main");
    let mut stream = client::connect(address).unwrap();
    write!(stream, "<30>2024-03-05T12:00:00Z web1 nginx: up\n{} {counted}<30>no ending", counted.len())
        .unwrap();
    drop(stream);
    UdpSocket::bind("127.0.0.1:0")
        .unwrap()
        .send_to(b"<28>Mar  5 12:00:02 web2 cron[1]: late\n", address)
        .unwrap();
    wait_until(|| server.search("").len() == 5);
    assert_eq!(
        scratch.ok("grep --where severity=err --events panic store"),
        "syslog/.._db:2024-03-05T12:00:01Z ../db facility=user severity=err pg[7]: panic\nsyslog/.._db-  at main\n"
    );
    for (query, name) in
        [("q=nginx", "syslog/web1"), ("q=ending&since=1h", "syslog/127.0.0.1"), ("q=late", "syslog/web2")]
    {
        assert_eq!(server.search(query)[0]["name"], name);
    }
}

#[test]
fn a_stop_stores_all_that_was_sent() {
    let scratch = Scratch::new();
    let server = scratch.serve("--syslog 127.0.0.1:0");
    let mut stream = client::connect(server.syslog.unwrap()).unwrap();
    stream.write_all(b"first\n").unwrap();
    wait_until(|| server.search("").len() == 1);
    stream.write_all(numbered(0..20_000).as_bytes()).unwrap();
    server.stop("TERM");
    assert!(scratch.ok("grep -Io line.* store") == numbered(0..20_000));
}

#[test]
fn half_a_message_is_stored_when_its_sender_stalls() {
    let scratch = Scratch::new();
    let server = scratch.serve("--syslog 127.0.0.1:0 --timeout 2s");
    let mut stream = client::connect(server.syslog.unwrap()).unwrap();
    stream.write_all(b"999999999 <14>half").unwrap();
    assert_eq!(stream.read(&mut [0]).unwrap(), 0);
    wait_until(|| server.search("q=info.half$").len() == 1);
}
