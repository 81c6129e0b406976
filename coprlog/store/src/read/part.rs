//! What a search needs of a segment, and of live lines that are in no segment yet.

use std::borrow::Cow;

use copr::{Candidates, Plan};

use crate::Result;
use crate::format::directory::Tag;
use crate::format::manifest::Summary;
use crate::format::table::{Block, Table};

/// A block's bytes, checked.
pub enum Content<'a> {
    Payload(Cow<'a, [u8]>),
    Text(Vec<u8>),
}

pub trait Part: Send + Sync {
    /// What a message calls it.
    fn title(&self) -> String;

    fn summary(&self) -> Summary;

    fn table(&self) -> Result<&Table>;

    /// The bytes of the block that has this number and this entry in the table.
    fn content(&self, number: u32, block: &Block) -> Result<Content<'_>>;

    fn candidates(&self, _plan: &Plan) -> Result<Candidates> {
        Ok(Candidates::All)
    }

    /// The index of this kind for the field at `path`, if there is one that is worth reading.
    fn field_index(&self, _kind: Tag, _path: &str, _blocks_left: usize) -> Result<Option<Cow<'_, [u8]>>> {
        Ok(None)
    }
}
