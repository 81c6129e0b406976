//! `ORDER BY ts ... LIMIT n` reads the store from one end, and stops early.

use std::sync::Arc;

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::error::Result;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::filter::FilterExec;
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::physical_plan::sorts::sort::SortExec;
use datafusion::physical_plan::{ExecutionPlan, replace_children_if_necessary};

use super::scan::TimeOrder;
use super::{LogsScanExec, TS};

type Plan = Arc<dyn ExecutionPlan>;

/// Only makes the scan ordered. The engine's own rules then see that the sort is needless.
#[derive(Debug)]
pub struct ReadInTimeOrder;

impl PhysicalOptimizerRule for ReadInTimeOrder {
    fn optimize(&self, plan: Plan, _: &ConfigOptions) -> Result<Plan> {
        let rewrite = |plan: Plan| {
            let Some(sort) = plan.downcast_ref::<SortExec>().filter(|sort| sort.fetch().is_some()) else {
                return Ok(Transformed::no(plan));
            };
            let first = sort.expr().first();
            let order =
                TimeOrder { descending: first.options.descending, nulls_first: first.options.nulls_first };
            Ok(match ordered(sort.input(), &first.expr, order)? {
                Some(input) => Transformed::yes(replace_children_if_necessary(plan, vec![input])?),
                None => Transformed::no(plan),
            })
        };
        plan.transform_up(rewrite).data()
    }

    fn name(&self) -> &str {
        "read_in_time_order"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

/// The plan with its scan in order, if `key` is that scan's `ts` and nothing between reorders rows.
fn ordered(plan: &Plan, key: &Arc<dyn PhysicalExpr>, order: TimeOrder) -> Result<Option<Plan>> {
    let Some(column) = key.downcast_ref::<Column>() else { return Ok(None) };
    let input = if let Some(scan) = plan.downcast_ref::<LogsScanExec>() {
        let is_time = scan.schema().field(column.index()).name() == TS;
        return is_time.then(|| Ok(Arc::new(scan.in_order(order)?) as Plan)).transpose();
    } else if let Some(projection) = plan.downcast_ref::<ProjectionExec>() {
        ordered(projection.input(), &projection.expr()[column.index()].expr, order)?
    } else if let Some(filter) =
        plan.downcast_ref::<FilterExec>().filter(|filter| filter.projection().is_none())
    {
        ordered(filter.input(), key, order)?
    } else {
        None
    };
    input.map(|input| replace_children_if_necessary(plan.clone(), vec![input])).transpose()
}
