//! Turning a mutable sketch's tokens into the stored form, from memory or from spilled runs.

mod catalog;
mod run;
mod seal;
mod spill;

pub(crate) use seal::{Settings, seal_map, seal_runs};
pub(crate) use spill::Spill;
