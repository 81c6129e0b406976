//! Conditions on `name`, of any form: the engine tries them on the list of stored names.

use std::sync::Arc;

use coprlog_store::Snapshot;
use datafusion::arrow::array::{ArrayRef, AsArray, RecordBatch, StringArray};
use datafusion::catalog::Session;
use datafusion::common::DFSchema;
use datafusion::error::Result;
use datafusion::logical_expr::Expr;
use datafusion::logical_expr::expr_rewriter::unnormalize_col;
use datafusion::physical_plan::filter::batch_filter;

use super::OneOf;
use crate::logs::{NAME, as_text};

pub fn is_about_names(filter: &Expr) -> bool {
    let columns = filter.column_refs();
    !columns.is_empty() && columns.iter().all(|column| column.name == NAME) && !filter.is_volatile()
}

/// The names that pass the filters about names; `None` if there are no such filters.
pub fn passing(filters: &[Expr], snapshot: &Snapshot, session: &dyn Session) -> Result<Option<OneOf>> {
    if !filters.iter().any(is_about_names) {
        return Ok(None);
    }
    let names: ArrayRef = Arc::new(StringArray::from_iter_values(snapshot.names().map(as_text)));
    let mut names = RecordBatch::try_from_iter([(NAME, names)])?;
    let schema = DFSchema::try_from(names.schema())?;
    for filter in filters.iter().filter(|filter| is_about_names(filter)) {
        names =
            batch_filter(&names, &session.create_physical_expr(unnormalize_col(filter.clone()), &schema)?)?;
    }
    let choices = names.column(0).as_string::<i32>().iter().flatten().map(String::from).collect();
    Ok(Some(OneOf { choices }))
}
