//! Conditions on `field(text, ...)` that the store's field indexes can use.

use datafusion::logical_expr::{BinaryExpr, Expr, Operator};

use super::{FieldTest, cast, is_column, string_literal, without_string_casts};
use crate::field::{FIELD, FIELD_IS, call, operator_of};
use crate::logs::TEXT;

/// The path, if `expr` is a field of the line.
pub fn path(expr: &Expr) -> Option<&str> {
    let [line, path] = call(without_string_casts(expr), FIELD)? else { return None };
    path_in(line, path)
}

fn path_in<'a>(line: &Expr, path: &'a Expr) -> Option<&'a str> {
    string_literal(path).filter(|path| is_column(line, TEXT) && is_as_stored(path))
}

/// U+FFFD may stand for other bytes in the store.
fn is_as_stored(text: &str) -> bool {
    !text.contains(char::REPLACEMENT_CHARACTER)
}

/// A test that every line passes for which `filter` is true.
pub fn test(filter: &Expr) -> Option<FieldTest> {
    let (path, operator, value) =
        as_number(filter).or_else(|| equality(filter)).or_else(|| presence(filter))?;
    Some(FieldTest { path: path.into(), operator: operator.into(), value: value.into() })
}

fn as_number(filter: &Expr) -> Option<(&str, &str, &str)> {
    let [line, path, operator, value] = call(filter, FIELD_IS)? else { return None };
    let value = string_literal(value).filter(|value| value.parse().is_ok_and(f64::is_finite))?;
    Some((path_in(line, path)?, string_literal(operator)?, value))
}

fn equality(filter: &Expr) -> Option<(&str, &str, &str)> {
    let Expr::BinaryExpr(BinaryExpr { left, op: Operator::Eq, right }) = filter else { return None };
    // An array or object that breaks off runs to the line's end, and so differs by a carriage return.
    let value =
        string_literal(right).filter(|value| is_as_stored(value) && !value.starts_with(['[', '{']))?;
    Some((path(left)?, "=", value))
}

/// A cast reads more spellings as numbers than the store does, so it says only that the field is there.
fn presence(filter: &Expr) -> Option<(&str, &str, &str)> {
    let operand = match filter {
        Expr::IsNotNull(operand) => operand,
        Expr::Like(like) => &like.expr,
        Expr::InList(among) if !among.list.is_empty() => &among.expr,
        Expr::BinaryExpr(BinaryExpr { left, op, .. }) if operator_of(&op.to_string()).is_some() => left,
        _ => return None,
    };
    Some((path(cast(operand).map_or(operand, |(inner, _)| inner))?, ">=", ""))
}
