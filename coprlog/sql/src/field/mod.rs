//! The function `field(text, path)`.

mod compare;

use std::sync::Arc;

use datafusion::arrow::array::{Array, AsArray, StringArray, StringBuilder};
use datafusion::arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::logical_expr::{
    ColumnarValue, Expr, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility,
};

pub use compare::{CompareAsNumbers, FIELD_IS, operator_of};

use crate::logs::as_text;

pub const FIELD: &str = "field";

pub fn functions() -> [Arc<ScalarUDF>; 2] {
    [Arc::new(Field(text_arguments(2)).into()), compare::function()]
}

/// The arguments of `expr`, if it calls the function of this name.
pub fn call<'a>(expr: &'a Expr, name: &str) -> Option<&'a [Expr]> {
    match expr {
        Expr::ScalarFunction(call) if call.name() == name => Some(&call.args),
        _ => None,
    }
}

fn text_arguments(count: usize) -> Signature {
    Signature::exact(vec![DataType::Utf8; count], Volatility::Immutable)
}

/// An argument that is one text for all rows, or a text for each.
enum Texts<'a> {
    Constant(Option<&'a str>),
    Column(&'a StringArray),
}

impl<'a> Texts<'a> {
    fn of(argument: &'a ColumnarValue) -> Self {
        match argument {
            ColumnarValue::Scalar(value) => Self::Constant(ScalarValue::try_as_str(value).flatten()),
            ColumnarValue::Array(array) => Self::Column(array.as_string()),
        }
    }

    fn get(&self, row: usize) -> Option<&'a str> {
        match *self {
            Self::Constant(text) => text,
            Self::Column(array) => array.is_valid(row).then(|| array.value(row)),
        }
    }
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Field(Signature);

impl ScalarUDFImpl for Field {
    fn name(&self) -> &str {
        FIELD
    }

    fn signature(&self) -> &Signature {
        &self.0
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(DataType::Utf8)
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let [lines, paths] = [0, 1].map(|index| Texts::of(&call.args[index]));
        let mut values = StringBuilder::new();
        for row in 0..call.number_rows {
            let arguments = lines.get(row).zip(paths.get(row));
            let value = arguments.and_then(|(line, path)| coprlog_store::field(line.as_bytes(), path));
            values.append_option(value.as_deref().map(as_text));
        }
        Ok(ColumnarValue::Array(Arc::new(values.finish())))
    }
}
