//! The stored bytes, as `docs/format.md` describes them.

pub mod catalog;
pub mod directory;
pub mod frame;
pub mod log;
pub mod manifest;
pub mod payload;
pub mod record;
pub mod settings;
pub mod table;
pub mod wire;
