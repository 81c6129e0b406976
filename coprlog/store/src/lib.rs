#![doc = include_str!("../README.md")]

mod add;
mod charset;
mod error;
mod field;
mod format;
#[cfg(fuzzing)]
pub mod fuzzing;
pub mod limits;
mod lines;
mod live;
mod names;
mod pattern;
mod pipeline;
mod read;
mod search;
mod storage;
mod store;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod time;
mod upkeep;
mod write;

pub use jiff::Timestamp;
pub use logpack::Level;

pub use add::{AddOptions, Added, Input, Shard};
pub use error::{Error, Result, shown};
pub use field::{Condition, Operator, field};
pub use live::{Backlog, Live, LiveBatch, LiveOptions, Receipt};
pub use names::Names;
pub use pattern::{Case, Pattern, PatternBuilder, Syntax};
pub use read::{Listing, Restored, Snapshot, Stats, StoredFile, Template, Templates};
pub use search::{Batch, Line, Order, Pruner, Query, Search, SearchStats, Step};
pub use storage::Traffic;
pub use store::{Event, Store};
pub use time::parse_time;
pub use upkeep::{Changed, CompactOptions, Compacted, Removal, Repair, Repaired, Scrub, Verified};
