//! Joins within a time window.
//!
//! A hash join tries every pair of rows with equal keys, so a key that is on most lines makes it
//! quadratic. Here both sides are sorted by key and time, and a row meets only those in its window.

mod bounds;
mod exec;
mod keys;
mod sweep;

use std::sync::Arc;

use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{JoinType, NullEquality};
use datafusion::error::Result;
use datafusion::physical_expr::PhysicalExprRef;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::joins::{HashJoinExec, NestedLoopJoinExec, SortMergeJoinExec};

pub use exec::WindowJoinExec;
pub use keys::ComputeKeysFirst;

type Plan = Arc<dyn ExecutionPlan>;

/// What a window join computes. In each pair, the left input comes first.
#[derive(Clone, Debug)]
pub struct WindowJoin {
    pub kind: JoinType,
    pub keys: [Vec<PhysicalExprRef>; 2],
    pub null_keys_match: bool,
    pub times: [PhysicalExprRef; 2],
    /// The least and the most nanoseconds by which the right time follows the left.
    pub window: [i64; 2],
    /// The rest of the condition, over [`pair_schema`].
    pub filter: Option<PhysicalExprRef>,
}

/// The columns of a left row, and then those of a right row.
pub fn pair_schema(inputs: &[Plan; 2]) -> SchemaRef {
    let fields: Vec<_> = inputs.iter().flat_map(|input| input.schema().fields().to_vec()).collect();
    Arc::new(Schema::new(fields))
}

#[derive(Debug)]
pub struct UseWindowJoins;

impl PhysicalOptimizerRule for UseWindowJoins {
    fn optimize(&self, plan: Plan, _: &ConfigOptions) -> Result<Plan> {
        let rewrite = |plan: Plan| {
            let Some((join, inputs)) = as_window_join(&plan) else { return Ok(Transformed::no(plan)) };
            Ok(Transformed::yes(Arc::new(WindowJoinExec::new(join, inputs)) as Plan))
        };
        plan.transform_up(rewrite).data()
    }

    fn name(&self) -> &str {
        "use_window_joins"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

fn as_window_join(plan: &Plan) -> Option<(WindowJoin, [Plan; 2])> {
    let (kind, on, filter, nulls) = if let Some(join) = plan.downcast_ref::<HashJoinExec>() {
        (!join.null_aware && !join.contains_projection()).then_some(())?;
        (*join.join_type(), join.on(), join.filter()?, join.null_equality())
    } else if let Some(join) = plan.downcast_ref::<SortMergeJoinExec>() {
        (join.join_type(), join.on(), join.filter().as_ref()?, join.null_equality())
    } else {
        let join = plan.downcast_ref::<NestedLoopJoinExec>().filter(|join| !join.contains_projection())?;
        (*join.join_type(), &[][..], join.filter()?, NullEquality::NullEqualsNothing)
    };
    let inputs = [0, 1].map(|side| plan.children()[side].clone());
    // Keys are compared as sorted bytes, which for floats is not how `=` compares them.
    for (left, right) in on {
        let (left, right) =
            (left.data_type(&inputs[0].schema()).ok()?, right.data_type(&inputs[1].schema()).ok()?);
        (left == right && !left.is_floating() && !left.is_nested()).then_some(())?;
    }
    let bounds::Split { times, window, filter } = bounds::split(filter, &inputs)?;
    let keys: (Vec<_>, Vec<_>) = on.iter().cloned().unzip();
    let null_keys_match = nulls == NullEquality::NullEqualsNull;
    Some((WindowJoin { kind, keys: keys.into(), null_keys_match, times, window, filter }, inputs))
}
