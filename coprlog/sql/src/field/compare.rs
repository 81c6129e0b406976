//! A field compared with a number, which means what it does in `grep --where`.
//!
//! Left to itself, the engine would cast the field to the literal's type, so that `ms > 100` fails
//! at the first `70.9` or `-`.

use std::sync::Arc;

use coprlog_store::{Condition, Operator as Relation};
use datafusion::arrow::array::BooleanArray;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::Transformed;
use datafusion::common::{DFSchema, exec_datafusion_err};
use datafusion::error::Result;
use datafusion::logical_expr::expr_rewriter::FunctionRewrite;
use datafusion::logical_expr::{
    BinaryExpr, ColumnarValue, Expr, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, lit,
};

use super::{FIELD, Texts, call, text_arguments};

/// `field_is(text, path, operator, value)`.
pub const FIELD_IS: &str = "field_is";

/// Longer lists are left to the engine, which looks a value up in a set.
const MOST_LISTED_NUMBERS: usize = 32;

pub fn function() -> Arc<ScalarUDF> {
    Arc::new(FieldIs(text_arguments(4)).into())
}

pub fn operator_of(symbol: &str) -> Option<Relation> {
    Some(match symbol {
        "=" => Relation::Equal,
        "!=" => Relation::NotEqual,
        "<" => Relation::Less,
        "<=" => Relation::LessOrEqual,
        ">" => Relation::Greater,
        ">=" => Relation::GreaterOrEqual,
        _ => return None,
    })
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct FieldIs(Signature);

impl ScalarUDFImpl for FieldIs {
    fn name(&self) -> &str {
        FIELD_IS
    }

    fn signature(&self) -> &Signature {
        &self.0
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(DataType::Boolean)
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let [lines, constants @ ..] = [0, 1, 2, 3].map(|index| Texts::of(&call.args[index]));
        let refuse = || exec_datafusion_err!("{FIELD_IS} takes a constant path, operator and value");
        let [Texts::Constant(Some(path)), Texts::Constant(Some(symbol)), Texts::Constant(Some(value))] =
            constants
        else {
            return Err(refuse());
        };
        let condition = Condition::new(path, operator_of(symbol).ok_or_else(refuse)?, value);
        let test = |line: &[u8]| {
            if condition.holds(line) { Some(true) } else { coprlog_store::field(line, path).map(|_| false) }
        };
        let results: BooleanArray =
            (0..call.number_rows).map(|row| test(lines.get(row)?.as_bytes())).collect();
        Ok(ColumnarValue::Array(Arc::new(results)))
    }
}

#[derive(Debug)]
pub struct CompareAsNumbers;

impl FunctionRewrite for CompareAsNumbers {
    fn name(&self) -> &str {
        "compare_as_numbers"
    }

    fn rewrite(&self, expr: Expr, _: &DFSchema, _: &ConfigOptions) -> Result<Transformed<Expr>> {
        Ok(rewritten(&expr).map_or_else(|| Transformed::no(expr), Transformed::yes))
    }
}

fn rewritten(expr: &Expr) -> Option<Expr> {
    let (test, negated) = match expr {
        Expr::BinaryExpr(BinaryExpr { left, op, right }) => {
            let mirrored = || comparison(right, &op.swap()?.to_string(), left);
            (comparison(left, &op.to_string(), right).or_else(mirrored)?, false)
        }
        Expr::Between(range) => {
            let above = comparison(&range.expr, ">=", &range.low)?;
            (above.and(comparison(&range.expr, "<=", &range.high)?), range.negated)
        }
        Expr::InList(among) if among.list.len() <= MOST_LISTED_NUMBERS => {
            let tests = among.list.iter().map(|value| comparison(&among.expr, "=", value));
            (tests.reduce(|a, b| Some(a?.or(b?)))??, among.negated)
        }
        _ => return None,
    };
    Some(if negated { !test } else { test })
}

fn comparison(field: &Expr, symbol: &str, number: &Expr) -> Option<Expr> {
    let ([line, path @ Expr::Literal(key, _)], Expr::Literal(number, _)) = (call(field, FIELD)?, number)
    else {
        return None;
    };
    let fits = operator_of(symbol).is_some()
        && number.data_type().is_numeric()
        && !number.is_null()
        && !key.is_null();
    fits.then(|| function().call(vec![line.clone(), path.clone(), lit(symbol), lit(number.to_string())]))
}
