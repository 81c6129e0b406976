//! Conditions on `ts`.

use datafusion::arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{BinaryExpr, Expr, Operator};

use super::{cast, is_column};
use crate::logs::TS;

const NANOSECONDS_A_DAY: i64 = 86_400_000_000_000;

/// The inclusive start and the exclusive end of just the times that pass, if the filter is a range.
pub fn range(filter: &Expr) -> Option<(Option<i64>, Option<i64>)> {
    let BinaryExpr { left, op, right } = match filter {
        Expr::IsNotNull(operand) if is_time(operand) => return Some((Some(i64::MIN), None)),
        Expr::BinaryExpr(comparison) => comparison,
        _ => return None,
    };
    let (op, (start, end)) = match equal_times(left, right) {
        Some(times) => (*op, times),
        None => (op.swap()?, equal_times(right, left)?),
    };
    Some(match op {
        Operator::Eq => (Some(start), Some(end)),
        Operator::GtEq => (Some(start), None),
        Operator::Gt => (Some(end), None),
        Operator::Lt => (None, Some(start)),
        Operator::LtEq => (None, Some(end)),
        _ => return None,
    })
}

/// A change of zone leaves the instant as it is.
fn is_time(expr: &Expr) -> bool {
    match cast(expr) {
        Some((operand, DataType::Timestamp(TimeUnit::Nanosecond, _))) => is_column(operand, TS),
        _ => is_column(expr, TS),
    }
}

/// The range of times for which `subject` equals `literal`.
fn equal_times(subject: &Expr, literal: &Expr) -> Option<(i64, i64)> {
    let (start, length) = match (cast(subject), literal.as_literal()?) {
        (_, &ScalarValue::TimestampNanosecond(Some(time), _)) if is_time(subject) => (time, 1),
        (Some((operand, DataType::Date32)), &ScalarValue::Date32(Some(day))) if is_column(operand, TS) => {
            (NANOSECONDS_A_DAY.checked_mul(day.into())?, NANOSECONDS_A_DAY)
        }
        _ => return None,
    };
    Some((start, start.checked_add(length)?))
}
