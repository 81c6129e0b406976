//! Reading blocks.

mod abridge;
mod census;
mod columns;
mod outline;
mod part;
mod render;
mod spell;
mod tabulate;

use std::fmt;
use std::ops::Range;

use crate::block::{Form, Home, MAX_TEXT_BYTES, Part, Parts};
use crate::cells::Cells;
use crate::error::ensure;
use crate::page::Draft;
use crate::parse::{Parsed, Parser};
use crate::search::{NO_LINE, Searcher, Sieve};
use crate::section::Section;
use crate::wire::Reader;
use crate::{Error, Filter, Options, Selection, Sifted};
use abridge::Abridger;
use census::Census;
pub(crate) use part::{AjarPart, OpenPart, Streams};
use render::Renderer;
pub(crate) use spell::{ROOM, spell, split};
use tabulate::Tabulator;

/// Turns blocks back into text. It is cheap to make, and faster when kept: it reuses its buffers.
///
/// After an error, the vectors given to a method are as they were.
pub struct Decoder {
    limit: usize,
    streams: Streams,
    renderer: Renderer,
    searcher: Searcher,
    /// The filters that were last used.
    sieve: Option<Box<Sieve>>,
    abridger: Abridger,
    tabulator: Tabulator,
}

impl Decoder {
    /// A decoder for blocks of any size, written with any options.
    pub fn new() -> Self {
        Self {
            limit: MAX_TEXT_BYTES,
            streams: Streams::default(),
            renderer: Renderer::default(),
            searcher: Searcher::default(),
            sieve: None,
            abridger: Abridger::default(),
            tabulator: Tabulator::default(),
        }
    }

    /// Refuses any block of more than `limit` bytes of text, before allocating for it.
    #[must_use]
    pub fn max_text_bytes(mut self, limit: usize) -> Self {
        self.limit = limit.min(MAX_TEXT_BYTES);
        self
    }

    /// Expands a page, in place of the last. The blocks whose templates it holds can then be read by
    /// every method, and blocks that stand alone still can.
    ///
    /// # Errors
    /// If the page is damaged or of a later version. No page is loaded then.
    pub fn load_page(&mut self, page: &[u8]) -> Result<(), Error> {
        self.streams.page.load(page, &mut self.streams.sections)
    }

    /// Appends a page with the templates of `block` and of no other, as
    /// [`Encoder::encode_apart`](crate::Encoder::encode_apart) gave it. So a block can move to another
    /// [`Pool`](crate::Pool) without being encoded again. A block that stands alone has none.
    ///
    /// # Errors
    /// If the block is damaged, of a later version or too large, or its page is not loaded.
    pub fn own_page(&mut self, block: &[u8], out: &mut Vec<u8>) -> Result<(), Error> {
        let mut parts = Parts::open(block, self.limit)?;
        let Some(part) = parts.next().filter(|part| part.home == Home::InPage) else { return Ok(()) };
        let part = AjarPart::open(part, &mut self.streams)?;
        if let Some(key) = part.key() {
            let part = part.into_open()?;
            Draft::write_alone(key, &part.templates, &part.lines, parts.has_checksum, out);
        }
        Ok(())
    }

    /// Appends the text of `block` to `out`.
    pub fn decode(&mut self, block: &[u8], out: &mut Vec<u8>) -> Result<(), Error> {
        let start = out.len();
        Parts::open(block, self.limit)?
            .try_for_each(|part| self.decode_part(part, out))
            .inspect_err(|_| out.truncate(start))
    }

    /// Appends to `text` the lines of `block` that may satisfy `filter`, each with its own line
    /// ending, and to `line_numbers` their numbers from 0. No line that satisfies it is left out,
    /// but others may be there, so the caller still matches each line.
    ///
    /// Where selecting would not pay, it appends the whole text, leaves `line_numbers` alone and
    /// returns [`Selection::Whole`].
    pub fn decode_matching(
        &mut self,
        block: &[u8],
        filter: &Filter,
        text: &mut Vec<u8>,
        line_numbers: &mut Vec<u32>,
    ) -> Result<Selection, Error> {
        let (text_len, count) = (text.len(), line_numbers.len());
        self.select(block, [filter, &NO_LINE], text, line_numbers, &mut Vec::new()).inspect_err(|_| {
            text.truncate(text_len);
            line_numbers.truncate(count);
        })
    }

    /// Sorts the lines of `block` for a test that they can pass only if they satisfy `needed`, and do pass
    /// if they satisfy `enough`. Where the templates are in a page, each is tried once for all its
    /// blocks, and a line that its template decides is not rebuilt. That makes counting cheap.
    ///
    /// `sifted` is emptied first. With [`Selection::Whole`], its text is the whole block's, and it has no numbers.
    ///
    /// # Errors
    /// If the block is damaged, of a later version or too large, or its page is not loaded.
    pub fn sift(
        &mut self,
        block: &[u8],
        needed: &Filter,
        enough: &Filter,
        sifted: &mut Sifted,
    ) -> Result<Selection, Error> {
        let Sifted { passed, undecided, text } = sifted;
        passed.clear();
        undecided.clear();
        text.clear();
        self.select(block, [needed, enough], text, undecided, passed)
            .inspect_err(|_| *sifted = Sifted::default())
    }

    /// `passed` is empty at first.
    fn select(
        &mut self,
        block: &[u8],
        [needed, enough]: [&Filter; 2],
        text: &mut Vec<u8>,
        undecided: &mut Vec<u32>,
        passed: &mut Vec<u32>,
    ) -> Result<Selection, Error> {
        let parts = Parts::open(block, self.limit)?;
        self.sieve.take_if(|sieve| !sieve.is_for(needed, enough));
        let sieve = self.sieve.get_or_insert_with(|| Box::new(Sieve::new(needed, enough)));
        if !(parts.hold_whole_lines() && sieve.is_of_use(parts.home)) {
            return self.decode(block, text).map(|()| Selection::Whole);
        }
        let is_only_part = parts.clone().count() == 1;
        let mut lines_before = 0;
        for part in parts {
            // Only the one part of a block with a page is ever left closed, or has lines that pass.
            let part = AjarPart::open(part, &mut self.streams)?;
            let Some(mut part) = self.searcher.sift(sieve, part, passed)? else { break };
            let lines = &self.searcher.undecided;
            if is_only_part && lines.len() > part.line_count * 3 / 4 {
                passed.clear();
                return self.renderer.render_all(&mut part, text).map(|()| Selection::Whole);
            }
            self.renderer.render(&mut part, lines, text)?;
            undecided.extend(lines.iter().map(|line| lines_before + line));
            lines_before += part.line_count as u32;
        }
        Ok(Selection::Lines)
    }

    /// Appends the lines of `block` that have these rising numbers, counted from 0, and reads only the
    /// columns that they use. Numbers past the last line are passed over.
    ///
    /// Where selecting would not pay, it appends the whole text and returns [`Selection::Whole`].
    ///
    /// # Errors
    /// If the block is damaged, of a later version or too large, or its page is not loaded.
    pub fn decode_lines(
        &mut self,
        block: &[u8],
        numbers: &[u32],
        out: &mut Vec<u8>,
    ) -> Result<Selection, Error> {
        let (parts, start) = (Parts::open(block, self.limit)?, out.len());
        let is_simple =
            parts.hold_whole_lines() && parts.clone().count() == 1 && numbers.is_sorted_by(|a, b| a < b);
        let Some(part) = parts.clone().next().filter(|_| is_simple) else {
            return self.decode(block, out).map(|()| Selection::Whole);
        };
        let mut part = OpenPart::open(part, &mut self.streams)?;
        let numbers = &numbers[..numbers.partition_point(|&number| (number as usize) < part.line_count)];
        self.renderer
            .render(&mut part, numbers, out)
            .map(|()| Selection::Lines)
            .inspect_err(|_| out.truncate(start))
    }

    /// Appends every line of `block` to `out`, less the parts that the caller has no use for. The
    /// columns of those parts are not read.
    ///
    /// `keep` is given the outline of some lines, and pushes the rising ranges of it that they keep.
    /// In an outline, a `0` may stand for one or more ASCII letters, digits, or bytes of `+-./:_`.
    /// Every other byte stands for itself. A line may also come whole, and it always keeps its newline.
    ///
    /// ```
    /// # use logpack::{Decoder, Encoder, Options};
    /// let text: String = (0..1000).map(|job| format!("job {job} took {}ms\n", job % 7)).collect();
    /// let (mut block, mut short) = (Vec::new(), Vec::new());
    /// Encoder::new(&Options::default())?.encode(text.as_bytes(), &mut block)?;
    /// Decoder::new().decode_abridged(&block, &mut short, |outline, kept| {
    ///     assert_eq!(outline, b"job 0 took 0ms");
    ///     kept.push(11..14);
    /// })?;
    /// assert!(short.starts_with(b"0ms\n1ms\n2ms\n"));
    /// # Ok::<(), logpack::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the block is damaged, of a later version, or too large.
    pub fn decode_abridged(
        &mut self,
        block: &[u8],
        out: &mut Vec<u8>,
        mut keep: impl FnMut(&[u8], &mut Vec<Range<usize>>),
    ) -> Result<(), Error> {
        let (mut parts, start) = (Parts::open(block, self.limit)?, out.len());
        if !parts.hold_whole_lines() {
            return self.decode(block, out);
        }
        let abridge = |part| {
            let mut part = OpenPart::open(part, &mut self.streams)?;
            if outline::pays_for(&part) {
                self.abridger.write_all(&mut part, &mut keep, out)
            } else {
                self.renderer.render_all(&mut part, out)
            }
        };
        parts.try_for_each(abridge).inspect_err(|_| out.truncate(start))
    }

    /// Fills `cells` with chosen parts of each line, and rebuilds no line. It gives `false`, and no
    /// rows, if that cannot be done for all lines. Decode the block then.
    ///
    /// `locate` is given an outline, as by [`decode_abridged`](Self::decode_abridged), and sets the range of
    /// each column that its lines have. It gives `false` if it cannot tell.
    ///
    /// ```
    /// # use logpack::{Cell, Cells, Decoder, Encoder, Options};
    /// let text: String = (0..1000).map(|job| format!("job {job} took {}ms\n", job % 7)).collect();
    /// let (mut block, mut cells) = (Vec::new(), Cells::new(2));
    /// Encoder::new(&Options::default())?.encode(text.as_bytes(), &mut block)?;
    /// let is_done = Decoder::new().decode_cells(&block, &mut cells, |outline, ranges| {
    ///     ranges.clone_from_slice(&[Some(4..5), Some(11..14)]);
    ///     outline == b"job 0 took 0ms"
    /// })?;
    /// assert!(is_done);
    /// assert_eq!(cells.columns()[0].cell(9), Cell::Number { units: 9, places: 0 });
    /// assert_eq!(cells.columns()[1].cell(9), Cell::Text(b"2ms"));
    /// # Ok::<(), logpack::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the block is damaged, of a later version, or too large.
    pub fn decode_cells(
        &mut self,
        block: &[u8],
        cells: &mut Cells,
        mut locate: impl FnMut(&[u8], &mut [Option<Range<usize>>]) -> bool,
    ) -> Result<bool, Error> {
        cells.clear();
        let mut fill = || {
            let parts = Parts::open(block, self.limit)?;
            if !parts.hold_whole_lines() {
                return Ok(false);
            }
            for part in parts {
                let mut part = OpenPart::open(part, &mut self.streams)?;
                if !(outline::pays_for(&part) && self.tabulator.write(&mut part, &mut locate, cells)?) {
                    return Ok(false);
                }
            }
            Ok(true)
        };
        let outcome = fill();
        if !matches!(outcome, Ok(true)) {
            cells.clear();
        }
        outcome
    }

    /// The templates of `block` with the number of lines of each, the commonest first. A variable
    /// is shown as `<*>`, and there is no line ending.
    ///
    /// Text that was stored as plain zstd is split by the default rules, and a line longer than
    /// 2 MiB is known by its first 2 MiB.
    pub fn templates(&mut self, block: &[u8]) -> Result<Vec<(Vec<u8>, u64)>, Error> {
        let mut census = Census::default();
        let (mut parser, mut parsed) = (Parser::new(&Options::default())?, Parsed::default());
        let mut text = Vec::new();
        let mut is_mid_line = false;
        for part in Parts::open(block, self.limit)? {
            let (templates, lines, ends_mid_line) = if part.form == Form::Plain {
                text.clear();
                self.decode_part(part, &mut text)?;
                parser.parse(&text, &mut parsed);
                (&parsed.templates.strings, &parsed.lines, !text.ends_with(b"\n"))
            } else {
                OpenPart::open(part, &mut self.streams)?.open_columns()?;
                (&self.streams.templates, &self.streams.lines, part.form == Form::OpenLines)
            };
            census.add(templates, lines.get(usize::from(is_mid_line)..).unwrap_or_default());
            is_mid_line = ends_mid_line;
        }
        Ok(census.finish())
    }

    fn decode_part(&mut self, part: Part<'_>, out: &mut Vec<u8>) -> Result<(), Error> {
        if part.form != Form::Plain {
            return self.renderer.render_all(&mut OpenPart::open(part, &mut self.streams)?, out);
        }
        let mut reader = Reader::new(part.body, "plain part");
        let section = Section::read(&mut reader, part.text_len)?;
        ensure(section.len == part.text_len && reader.rest().is_empty(), "plain part")?;
        self.streams.sections.append(section, out)
    }
}

impl Default for Decoder {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Decoder").field("max_text_bytes", &self.limit).finish_non_exhaustive()
    }
}
