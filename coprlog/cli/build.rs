//! Links the command at a fixed address on Linux.
//!
//! Moving it to a random one at each start writes to 150 pages, which takes a sixth of a search for one id.
//! Its stack, its heap and its libraries still move. Build with `COPRLOG_PIE=1` to have all of it move.

use std::env;

fn main() {
    println!("cargo::rerun-if-env-changed=COPRLOG_PIE");
    let setting = |name| env::var(name).unwrap_or_default();
    let is_usual_linux = setting("CARGO_CFG_TARGET_OS") == "linux"
        && setting("CARGO_CFG_TARGET_ENV") == "gnu"
        && !setting("CARGO_CFG_TARGET_FEATURE").contains("crt-static");
    if is_usual_linux && setting("COPRLOG_PIE").is_empty() {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
}
