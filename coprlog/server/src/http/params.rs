//! `grep`'s options as the parameters of an address.

use std::ops::RangeInclusive;
use std::str::FromStr;

use coprlog_store::{Case, Names, Order, Pattern, Query, Syntax, Timestamp, parse_time};

use super::{Outcome, Refusal};

/// Each parameter's name, its other spellings, and whether it applies to lines as they arrive.
const KNOWN: [(&str, &[&str], bool); 29] = [
    ("q", &["e", "regexp"], true),
    ("name", &["glob"], true),
    ("where", &[], true),
    ("fixed-strings", &["F"], true),
    ("wildcard", &[], true),
    ("word-regexp", &["w"], true),
    ("line-regexp", &["x"], true),
    ("ignore-case", &["i"], true),
    ("smart-case", &["S"], true),
    ("case-sensitive", &["s"], true),
    ("invert-match", &["v"], true),
    ("line-number", &["n"], true),
    ("spans", &[], true),
    ("since", &[], false),
    ("until", &[], false),
    ("max-count", &["m"], false),
    ("after-context", &["A"], false),
    ("before-context", &["B"], false),
    ("context", &["C"], false),
    ("events", &[], false),
    ("sort", &[], false),
    ("count", &["c"], false),
    ("files-with-matches", &["l"], false),
    ("only-matching", &["o"], false),
    ("histogram", &[], false),
    ("stats", &[], false),
    ("limit", &[], false),
    ("cursor", &[], false),
    ("lines", &[], false),
];

/// What an answer's records are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Lines,
    Matches,
    Counts,
    Names,
    Histogram,
}

pub struct Asked {
    pub query: Query,
    pub shape: Shape,
    /// The pattern, if its matches are to be shown.
    pub marked: Option<Pattern>,
    pub numbers: RangeInclusive<u64>,
    pub limit: u64,
    pub cursor: Option<u64>,
    pub has_stats: bool,
}

pub struct Params(Vec<(&'static str, String)>);

impl Params {
    pub fn parse(query: &str, is_tail: bool) -> Outcome<Self> {
        let mut params = Vec::new();
        for (key, value) in form_urlencoded::parse(query.as_bytes()) {
            let spelled = key.replace('_', "-");
            match KNOWN.iter().find(|(name, others, _)| *name == spelled || others.contains(&&spelled[..])) {
                None => return Err(Refusal::invalid(format!("there is no parameter `{key}`"))),
                Some((.., false)) if is_tail => {
                    return Err(Refusal::invalid(format!("`{key}` does not apply to /tail")));
                }
                Some((name, ..)) => params.push((*name, value.into_owned())),
            }
        }
        if !is_utf8(query) {
            return Err(Refusal::invalid(
                r"a parameter is not UTF-8; in a pattern, write such a byte as (?-u:\xE9)",
            ));
        }
        Ok(Self(params))
    }

    fn all(&self, name: &'static str) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |(key, _)| *key == name).map(|(_, value)| &value[..])
    }

    fn read<T>(
        &self,
        name: &'static str,
        expected: &str,
        read: impl Fn(&str) -> Option<T>,
    ) -> Outcome<Option<T>> {
        let invalid = |value| Refusal::invalid(format!("`{name}` must be {expected}, not `{value}`"));
        self.all(name).last().map(|value| read(value).ok_or_else(|| invalid(value))).transpose()
    }

    fn flag(&self, name: &'static str) -> Outcome<bool> {
        let read = |value: &str| match value {
            "" | "1" | "true" | "True" | "on" => Some(true),
            "0" | "false" | "False" | "off" => Some(false),
            _ => None,
        };
        Ok(self.read(name, "1 or 0", read)?.unwrap_or(false))
    }

    fn number(&self, name: &'static str) -> Outcome<Option<u64>> {
        self.read(name, "a whole number", |value| value.parse().ok())
    }

    /// The value beside the first of these flags that is set.
    fn choice<T: Copy>(&self, choices: &[(&'static str, T)], otherwise: T) -> Outcome<T> {
        choices
            .iter()
            .rev()
            .try_fold(otherwise, |chosen, &(flag, value)| Ok(if self.flag(flag)? { value } else { chosen }))
    }

    fn pattern(&self) -> Outcome<Pattern> {
        let syntax = self
            .choice(&[("fixed-strings", Syntax::Literal), ("wildcard", Syntax::Wildcard)], Syntax::Regex)?;
        let cases = [
            ("case-sensitive", Case::Sensitive),
            ("ignore-case", Case::Insensitive),
            ("smart-case", Case::Smart),
        ];
        let builder = Pattern::builder().syntax(syntax).case(self.choice(&cases, Case::Sensitive)?);
        let mut patterns: Vec<&str> = self.all("q").collect();
        patterns.extend(patterns.is_empty().then_some(""));
        Ok(builder.word(self.flag("word-regexp")?).whole_line(self.flag("line-regexp")?).build(patterns)?)
    }

    /// The lines that are selected, and the pattern if it is found in them.
    fn selection(&self) -> Outcome<(Query, Option<Pattern>)> {
        let (pattern, mut query) = (self.pattern()?, Query::new().names(Names::globs(self.all("name"))));
        for condition in self.all("where") {
            query = query.condition(FromStr::from_str(condition)?);
        }
        let now = Timestamp::now();
        for (name, bound) in
            [("since", Query::since as fn(Query, Timestamp) -> Query), ("until", Query::until)]
        {
            for time in self.all(name) {
                // The plus of an offset that was not escaped arrives as a space.
                let repaired = |error| parse_time(&time.replace(' ', "+"), now).map_err(|_| error);
                query = bound(query, parse_time(time, now).or_else(repaired)?);
            }
        }
        Ok(if self.flag("invert-match")? {
            (query.not_matching(pattern), None)
        } else {
            (query.matching(pattern.clone()), Some(pattern))
        })
    }

    fn ordered_with_context(&self, query: Query) -> Outcome<Query> {
        let order = self.read("sort", "added, time or newest", |value| match value {
            "added" => Some(Order::Files),
            "time" => Some(Order::Time),
            "newest" => Some(Order::TimeReversed),
            _ => None,
        })?;
        let both = self.number("context")?.unwrap_or(0);
        let (before, after) = (self.number("before-context")?, self.number("after-context")?);
        let query =
            query.order(order.unwrap_or_default()).context(before.unwrap_or(both), after.unwrap_or(both));
        Ok(if self.flag("events")? { query.whole_events() } else { query })
    }

    pub fn asked(&self) -> Outcome<Asked> {
        let shapes = [
            ("count", Shape::Counts),
            ("files-with-matches", Shape::Names),
            ("histogram", Shape::Histogram),
            ("only-matching", Shape::Matches),
        ];
        let (shape, (query, found)) = (self.choice(&shapes, Shape::Lines)?, self.selection()?);
        let most = self.number("max-count")?;
        let query = most.into_iter().fold(query, Query::most_per_file);
        let query = match shape {
            Shape::Lines | Shape::Matches => self.ordered_with_context(query)?.with_times(),
            Shape::Counts => query.without_text(),
            Shape::Names => query.without_text().most_per_file(most.unwrap_or(1).min(1)),
            Shape::Histogram => query.without_text().with_times(),
        };
        let range = |value: &str| {
            let (first, last) = value.split_once('-')?;
            Some(first.parse().ok()?..=last.parse().ok()?)
        };
        let is_marked = self.flag("spans")? || shape == Shape::Matches;
        Ok(Asked {
            query,
            shape,
            marked: found.filter(|_| is_marked),
            numbers: self.read("lines", "two line numbers, as in 10-20", range)?.unwrap_or(0..=u64::MAX),
            limit: self
                .read("limit", "a number from 1", |value| value.parse().ok().filter(|&limit| limit > 0))?
                .unwrap_or(u64::MAX),
            cursor: self.read("cursor", "the `next` of an earlier answer", |value| {
                u64::from_str_radix(value, 16).ok()
            })?,
            has_stats: self.flag("stats")?,
        })
    }
}

/// Decoding turns other bytes into U+FFFD, and a search for that would find nothing.
fn is_utf8(query: &str) -> bool {
    let decoded: usize =
        form_urlencoded::parse(query.as_bytes()).map(|(_, value)| value.matches('\u{fffd}').count()).sum();
    decoded <= query.to_ascii_uppercase().matches("%EF%BF%BD").count() + query.matches('\u{fffd}').count()
}
