//! Runs the built `coprlog-sql`. The tests are one program, which keeps linking short.

mod cluster;
mod common;
mod errors;
mod manual;
mod output;
mod pushdown;
mod reference;
mod window;
