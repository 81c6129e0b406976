//! The limits past which a query is refused.

use std::time::Duration;

use datafusion::common::runtime::SpawnedTask;
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::tokenizer::{Token, Tokenizer};

use crate::failure::{self, Failure, Outcome};

pub const MAX_QUERY_BYTES: usize = 1 << 20;

/// Words and operators. Each may add a level to a tree that the engine walks by recursion.
/// Literals and commas do not count, so a list after `IN` can be long.
const MAX_QUERY_TERMS: usize = 4000;

const MAX_BRACKET_DEPTH: usize = 64;

/// The parser's own count, in which a subquery takes several levels.
pub const MAX_PARSER_DEPTH: usize = 4 * MAX_BRACKET_DEPTH;

/// Room for the deepest tree within the limits. Only the pages that are touched take memory.
pub const STACK_BYTES: usize = 256 << 20;

/// The largest file that is read as a reference table.
pub const MAX_TABLE_BYTES: u64 = 256 << 20;

/// The largest plan or batch of rows that travels within a cluster.
pub const MAX_MESSAGE_BYTES: u32 = 1 << 30;

pub fn check_length(bytes: usize) -> Outcome {
    if bytes > MAX_QUERY_BYTES {
        return Err(format!("the query is longer than the limit of {} MiB", MAX_QUERY_BYTES >> 20).into());
    }
    Ok(())
}

pub fn check_query(sql: &str) -> Outcome {
    check_length(sql.len())?;
    let tokens = Tokenizer::new(&GenericDialect, sql).tokenize().map_err(Failure::about("invalid SQL"))?;
    let (mut terms, mut depth) = (0, 0usize);
    for token in tokens {
        match token {
            Token::Whitespace(_) | Token::Comma | Token::Number(..) | Token::SingleQuotedString(_) => {}
            Token::RParen | Token::RBracket | Token::RBrace => depth = depth.saturating_sub(1),
            Token::LParen | Token::LBracket | Token::LBrace => (terms, depth) = (terms + 1, depth + 1),
            _ => terms += 1,
        }
        if depth > MAX_BRACKET_DEPTH {
            return Err(
                format!("the query nests deeper than the limit of {MAX_BRACKET_DEPTH} brackets").into()
            );
        }
    }
    if terms > MAX_QUERY_TERMS {
        let advice = "give many values with IN (...) or --table";
        return Err(format!(
            "the query is over the limit of {MAX_QUERY_TERMS} words and operators; {advice}"
        )
        .into());
    }
    Ok(())
}

/// Ends the process unless it is dropped in time. Some short queries take exponential time to
/// parse or simplify, and the engine cannot be interrupted there.
pub fn planning_deadline(seconds: u32) -> SpawnedTask<()> {
    SpawnedTask::spawn(async move {
        tokio::time::sleep(Duration::from_secs(seconds.into())).await;
        failure::exit(format_args!(
            "the query is too complex to plan in {seconds} s; simplify it, or raise --planning-timeout"
        ))
    })
}

/// For clap: `512M` or `2G`, in powers of 1024.
pub fn parse_memory(text: &str) -> Result<usize, String> {
    let (digits, unit) = text.split_at(text.find(|one: char| !one.is_ascii_digit()).unwrap_or(text.len()));
    let shift = match unit.trim().to_ascii_uppercase().as_str() {
        "M" | "MB" | "MIB" => Some(20),
        "G" | "GB" | "GIB" => Some(30),
        _ => None,
    };
    let bytes = shift.and_then(|shift| digits.parse::<usize>().ok()?.checked_mul(1 << shift));
    bytes.filter(|&bytes| bytes > 0).ok_or_else(|| "write a size such as 512M or 8G".into())
}
