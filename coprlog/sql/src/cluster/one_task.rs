//! Keeps a join in one task if it must see all of its right input.
//!
//! A join without keys gives its unmatched left rows once all partitions are done, which they
//! settle through shared memory. Ballista would run them in separate tasks, each of which would
//! then give those rows for itself.

use std::fmt;
use std::sync::Arc;

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode, TreeNodeRecursion};
use datafusion::common::{JoinType, internal_err};
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::PhysicalExprRef;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::joins::{HashJoinExec, NestedLoopJoinExec};
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, Distribution, ExecutionPlan, InputDistributionRequirements, PlanProperties,
    replace_children_if_necessary,
};

type Plan = Arc<dyn ExecutionPlan>;

/// It must run once the sides of each join are settled, and before exchanges are added.
#[derive(Debug)]
pub struct KeepJoinsWhole;

impl PhysicalOptimizerRule for KeepJoinsWhole {
    fn optimize(&self, plan: Plan, _: &ConfigOptions) -> Result<Plan> {
        let rewrite = |plan: Plan| {
            if !shares_state(&plan) {
                return Ok(Transformed::no(plan));
            }
            let [left, right] = [0, 1].map(|side| plan.children()[side].clone());
            replace_children_if_necessary(plan, vec![left, Arc::new(OneTaskExec(right))])
                .map(Transformed::yes)
        };
        plan.transform_up(rewrite).data()
    }

    fn name(&self) -> &str {
        "keep_joins_whole"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

fn shares_state(plan: &Plan) -> bool {
    use JoinType::*;
    let is_driven_by_right =
        |kind: &JoinType| matches!(kind, Inner | Right | RightSemi | RightAnti | RightMark);
    plan.downcast_ref::<NestedLoopJoinExec>().is_some_and(|join| !is_driven_by_right(join.join_type()))
        || plan.downcast_ref::<HashJoinExec>().is_some_and(|join| join.null_aware)
}

/// Passes its input on, but demands it as one partition. A plain exchange would be optimised away.
#[derive(Debug)]
pub struct OneTaskExec(pub Plan);

impl DisplayAs for OneTaskExec {
    fn fmt_as(&self, _: DisplayFormatType, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}

impl ExecutionPlan for OneTaskExec {
    fn name(&self) -> &str {
        "OneTaskExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        self.0.properties()
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.0]
    }

    fn input_distribution_requirements(&self) -> InputDistributionRequirements {
        InputDistributionRequirements::new(vec![Distribution::SinglePartition])
    }

    fn maintains_input_order(&self) -> Vec<bool> {
        vec![true]
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&PhysicalExprRef) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Plan>) -> Result<Plan> {
        let [input] = &children[..] else { return internal_err!("{} has one input", self.name()) };
        Ok(Arc::new(Self(input.clone())))
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        self.0.execute(partition, context)
    }
}
