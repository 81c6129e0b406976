//! Computes a join's keys before the join, so that a line's text is dropped once its field is read,
//! and is not sorted, hashed or sent across a cluster.

use std::sync::Arc;

use datafusion::common::tree_node::Transformed;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, Join, LogicalPlan, Projection, ident};
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerRule};

#[derive(Debug)]
pub struct ComputeKeysFirst;

impl OptimizerRule for ComputeKeysFirst {
    fn name(&self) -> &str {
        "compute_keys_first"
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        Some(ApplyOrder::BottomUp)
    }

    fn rewrite(&self, plan: LogicalPlan, config: &dyn OptimizerConfig) -> Result<Transformed<LogicalPlan>> {
        let computes_a_key =
            |join: &Join| join.on.iter().any(|(left, right)| is_computed(left) || is_computed(right));
        let join = match plan {
            LogicalPlan::Join(join) if !join.null_aware && computes_a_key(&join) => join,
            other => return Ok(Transformed::no(other)),
        };
        let (left_keys, right_keys) = join.on.into_iter().unzip();
        let (left, left_keys) = with_keys(join.left, left_keys, config)?;
        let (right, right_keys) = with_keys(join.right, right_keys, config)?;
        let on = left_keys.into_iter().zip(right_keys).collect();
        let widened = Join::try_new(
            left,
            right,
            on,
            join.filter,
            join.join_type,
            join.join_constraint,
            join.null_equality,
            false,
        )?;
        let columns = join.schema.columns().into_iter().map(Expr::Column).collect();
        let narrowed = Projection::try_new(columns, Arc::new(LogicalPlan::Join(widened)))?;
        Ok(Transformed::yes(LogicalPlan::Projection(narrowed)))
    }
}

fn is_computed(key: &Expr) -> bool {
    !matches!(key, Expr::Column(_))
}

/// The input with a column for each computed key, and the keys as columns of that.
fn with_keys(
    input: Arc<LogicalPlan>,
    mut keys: Vec<Expr>,
    config: &dyn OptimizerConfig,
) -> Result<(Arc<LogicalPlan>, Vec<Expr>)> {
    let mut columns: Vec<_> = input.schema().columns().into_iter().map(Expr::Column).collect();
    for key in keys.iter_mut().filter(|key| is_computed(key)) {
        let name = config.alias_generator().next("__key");
        columns.push(std::mem::replace(key, ident(&name)).alias(name));
    }
    Ok((Arc::new(LogicalPlan::Projection(Projection::try_new(columns, input)?)), keys))
}
