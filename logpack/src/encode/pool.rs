//! Gathering the templates of several blocks.

use std::fmt;

use crate::Error;
use crate::intern::StringIds;
use crate::page::{Draft, MAX_PAGE_BLOCKS, MAX_PAGE_BYTES, Page};
use crate::section::SectionReader;

const UNSEEN: u32 = u32::MAX;

/// A line's code takes at most this many times the bytes in a pool that it takes in its own page.
const CODE_GROWTH: usize = 4;

/// The templates of several blocks, each once, on their way into one page.
///
/// [`Encoder::encode_page`](crate::Encoder::encode_page) writes it. The crate's README has an example.
pub struct Pool {
    pub(super) templates: StringIds,
    pub(super) draft: Draft,
    /// The page that is being added, the lines of one of its blocks, and the pool's number for each template.
    added: Page,
    lines: Vec<u32>,
    numbers: Vec<u32>,
    sections: SectionReader,
}

impl Pool {
    /// A pool without blocks.
    pub fn new() -> Self {
        let mut templates = StringIds::default();
        templates.clear();
        Self {
            templates,
            draft: Draft::default(),
            added: Page::default(),
            lines: Vec::new(),
            numbers: Vec::new(),
            sections: SectionReader::default(),
        }
    }

    /// Takes in the blocks of a page. It gives `false`, and is as it was, if it has an equal block
    /// already or might pass a limit of pages. An empty pool takes the page of any one block.
    ///
    /// # Errors
    /// If the page is damaged or of a later version. The pool is then as it was.
    pub fn add(&mut self, page: &[u8]) -> Result<bool, Error> {
        self.added.load(page, &mut self.sections)?;
        let Self { templates, draft, added, lines, numbers, .. } = self;
        let is_known = |key| draft.members.iter().any(|member| member.key == key);
        let most_bytes = templates.strings.bytes.len() + draft.codes.len() + CODE_GROWTH * added.len();
        let fits = draft.members.is_empty()
            || (most_bytes <= MAX_PAGE_BYTES && draft.members.len() + added.members.len() <= MAX_PAGE_BLOCKS);
        if !fits || added.members.iter().any(|member| is_known(member.key)) {
            return Ok(false);
        }
        // The first member is checked below, before anything changes.
        added.members.iter().skip(1).try_for_each(|member| added.lines_of(member, lines))?;
        numbers.clear();
        numbers.resize(added.templates.len(), UNSEEN);
        for member in &added.members {
            added.lines_of(member, lines)?;
            for line in lines.iter_mut() {
                let number = &mut numbers[*line as usize];
                if *number == UNSEEN {
                    *number = templates.id(added.templates.get(*line as usize));
                }
                *line = *number;
            }
            draft.push(member.key, lines);
        }
        Ok(true)
    }

    /// The number of its blocks.
    pub fn blocks(&self) -> usize {
        self.draft.members.len()
    }

    /// The bytes that its page expands to, which a reader of any of its blocks pays for.
    pub fn expanded_bytes(&self) -> usize {
        self.templates.strings.bytes.len() + self.draft.codes.len()
    }
}

impl Default for Pool {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Pool {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Pool").field("blocks", &self.blocks()).finish_non_exhaustive()
    }
}
