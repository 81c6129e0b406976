//! Reading a store as it was at one moment.

mod block;
mod extract;
mod listing;
mod part;
mod restore;
mod segment;
mod snapshot;
mod sparing;
mod templates;
mod tour;

pub use block::{BlockReader, Place};
pub use listing::{Listing, Stats, StoredFile};
pub use part::{Content, Part};
pub use restore::{Replay, Restored, stored_lines};
pub use segment::Segment;
pub use snapshot::Snapshot;
pub use templates::{Template, Templates};
pub use tour::{Tour, Weighed};
