//! An S3 server on loopback for the tests: `s3s-fs` in a temporary folder, behind a wrapper that
//! makes writes atomic, records every request and injects faults.
//!
//! ```
//! let server = coprlog_test_s3::Server::start()?;
//! let mut command = std::process::Command::new("coprlog");
//! server.configure(&mut command).args(["ls", &server.url("logs")]);
//! # std::io::Result::Ok(())
//! ```

mod fault;
mod request;
mod server;
mod service;

pub use fault::Fault;
pub use request::{Kind, Request, Traffic};
pub use server::{BUCKET, Server};
