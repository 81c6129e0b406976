//! Runs the server for a script, until standard input ends.
//!
//! It prints the client's variables as `NAME=VALUE` lines, the bucket's folder as `BUCKET_FOLDER=PATH`
//! and an empty line. It then answers each line of input with the traffic since the last one:
//! requests, bytes uploaded and bytes downloaded.

use std::io::{self, Write};

use coprlog_test_s3::{Server, Traffic};

fn main() -> io::Result<()> {
    let (server, mut out) = (Server::start()?, io::stdout());
    for (name, value) in server.variables() {
        writeln!(out, "{name}={value}")?;
    }
    writeln!(out, "BUCKET_FOLDER={}\n", server.folder("").display())?;
    for line in io::stdin().lines() {
        line?;
        let traffic = Traffic::of(&server.take_requests());
        writeln!(out, "{} {} {}", traffic.requests, traffic.uploaded, traffic.downloaded)?;
    }
    Ok(())
}
