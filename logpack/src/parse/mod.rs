//! Splitting lines into templates and the values of their variables.

#[cfg(feature = "patterns")]
mod patterns;
mod random;
mod words;

use std::ops::Range;

use crate::intern::StringIds;
use crate::kind::{Kind, MARK};
use crate::scan::{CHUNK, first_stop};
use crate::{Error, Options};
use words::{Found, Words};

/// Bytes after the text, so that the rules may read ahead freely.
const PADDING: usize = 64;

/// Text as templates and values.
#[derive(Default)]
pub struct Parsed {
    pub templates: StringIds,
    pub dictionary: StringIds,
    /// The template of each line.
    pub lines: Vec<u32>,
    /// The value of each variable, in the order of the text.
    pub values: Vec<i64>,
}

pub struct Parser {
    words: Words,
    #[cfg(feature = "patterns")]
    patterns: Option<regex_automata::meta::Regex>,
    /// The text with padding, and with the mark written over each match of a pattern.
    padded: Vec<u8>,
    matches: Vec<Range<usize>>,
    template: Vec<u8>,
}

impl Parser {
    pub fn new(options: &Options) -> Result<Self, Error> {
        Ok(Self {
            words: Words::new(options.delimiters.as_deref()),
            #[cfg(feature = "patterns")]
            patterns: patterns::compile(&options.patterns)?,
            padded: Vec::new(),
            matches: Vec::new(),
            template: Vec::new(),
        })
    }

    pub fn parse(&mut self, text: &[u8], parsed: &mut Parsed) {
        self.prepare(text);
        parsed.templates.clear();
        parsed.dictionary.clear();
        parsed.lines.clear();
        parsed.values.clear();

        let (bytes, template) = (&self.padded[..], &mut self.template[..]);
        let mut matches = self.matches.iter().peekable();
        // `template[..len]` stands for the line up to `at`, and is a plain copy from `floor` on.
        let (mut at, mut floor, mut len) = (0, 0, 0);
        while floor < text.len() || len > 0 {
            let chunk = bytes[at..].first_chunk::<CHUNK>().expect("padding");
            template[len..len + CHUNK].copy_from_slice(chunk);
            let plain = first_stop(chunk);
            at += plain;
            len += plain;
            if plain == CHUNK {
                continue;
            }
            let found = match bytes[at] {
                b'\n' => {
                    parsed.lines.push(parsed.templates.id(&template[..len]));
                    (at, floor, len) = (at + 1, at + 1, 0);
                    continue;
                }
                MARK => {
                    let end = matches.next_if(|found| found.start == at).map_or(at + 1, |found| found.end);
                    Found::Variable { start: at, end, kind: Kind::Text, value: 0 }
                }
                _ => self.words.around(bytes, floor, at),
            };
            match found {
                Found::Literal(end) => {
                    template[len..len + end - at].copy_from_slice(&bytes[at..end]);
                    (at, len) = (end, len + end - at);
                }
                Found::Variable { start, end, kind, mut value } => {
                    if kind == Kind::Text {
                        value = parsed.dictionary.id(&text[start..end]).into();
                    }
                    parsed.values.push(value);
                    // A variable starts at most two bytes after its first digit, as in `0x1f`.
                    template[len..len + 2].copy_from_slice(&bytes[at..at + 2]);
                    len = len + start - at;
                    template[len..len + 2].copy_from_slice(&[MARK, kind.to_byte()]);
                    (at, floor, len) = (end, end, len + 2);
                }
            }
        }
    }

    fn prepare(&mut self, text: &[u8]) {
        self.padded.clear();
        self.padded.reserve(text.len() + PADDING);
        self.padded.extend_from_slice(text);
        self.padded.extend([b'\n'; PADDING]);
        self.matches.clear();
        #[cfg(feature = "patterns")]
        if let Some(regex) = &self.patterns {
            patterns::find(regex, text, &mut self.matches);
        }
        for found in &self.matches {
            self.padded[found.clone()].fill(MARK);
        }
        // At worst every byte is a variable, which takes two.
        if self.template.len() < 2 * text.len() + PADDING {
            self.template = vec![0; (2 * text.len() + PADDING).next_power_of_two()];
        }
    }
}
