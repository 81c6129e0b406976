//! The window join as an operator. The engine partitions and sorts its inputs, and spills them.

use std::fmt;
use std::sync::Arc;

use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{internal_datafusion_err, internal_err};
use datafusion::error::Result;
use datafusion::execution::memory_pool::MemoryLimit;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{
    EquivalenceProperties, LexOrdering, OrderingRequirements, PhysicalExprRef, PhysicalSortExpr,
};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType, apply_expression_roots};
use datafusion::physical_plan::joins::utils::build_join_schema;
use datafusion::physical_plan::metrics::{ExecutionPlanMetricsSet, MetricBuilder, MetricsSet};
use datafusion::physical_plan::stream::RecordBatchReceiverStreamBuilder;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, Distribution, ExecutionPlan, ExecutionPlanProperties,
    InputDistributionRequirements, Partitioning, PlanProperties,
};

use super::sweep::Sweep;
use super::{Plan, WindowJoin, pair_schema};

const LEAST_WINDOW_BYTES: usize = 16 << 20;

#[derive(Debug)]
pub struct WindowJoinExec {
    join: WindowJoin,
    inputs: [Plan; 2],
    properties: Arc<PlanProperties>,
    metrics: ExecutionPlanMetricsSet,
}

impl WindowJoinExec {
    pub fn new(join: WindowJoin, inputs: [Plan; 2]) -> Self {
        let (schema, _) = build_join_schema(&inputs[0].schema(), &inputs[1].schema(), &join.kind);
        let properties = PlanProperties::new(
            EquivalenceProperties::new(Arc::new(schema)),
            Partitioning::UnknownPartitioning(inputs[0].output_partitioning().partition_count()),
            EmissionType::Incremental,
            Boundedness::Bounded,
        );
        Self { join, inputs, properties: Arc::new(properties), metrics: ExecutionPlanMetricsSet::new() }
    }

    pub fn join(&self) -> &WindowJoin {
        &self.join
    }

    /// A window is not taken from the memory pool, all of which the sorts below may have by then.
    fn most_held_bytes(&self, context: &TaskContext) -> usize {
        let MemoryLimit::Finite(bytes) = context.memory_pool().memory_limit() else { return usize::MAX };
        (bytes / self.properties.partitioning.partition_count().max(2)).max(LEAST_WINDOW_BYTES)
    }
}

impl DisplayAs for WindowJoinExec {
    fn fmt_as(&self, _: DisplayFormatType, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let WindowJoin {
            kind,
            keys: [left_keys, right_keys],
            times: [left, right],
            window: [least, most],
            filter,
            ..
        } = &self.join;
        write!(out, "WindowJoinExec: join_type={kind}")?;
        left_keys.iter().zip(right_keys).try_for_each(|(left, right)| write!(out, ", {left} = {right}"))?;
        write!(out, ", {right} - {left} from {least} to {most} ns")?;
        filter.iter().try_for_each(|filter| write!(out, ", filter={filter}"))
    }
}

impl ExecutionPlan for WindowJoinExec {
    fn name(&self) -> &str {
        "WindowJoinExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Plan> {
        self.inputs.iter().collect()
    }

    fn input_distribution_requirements(&self) -> InputDistributionRequirements {
        if self.join.keys[0].is_empty() {
            return InputDistributionRequirements::new(vec![Distribution::SinglePartition; 2]);
        }
        InputDistributionRequirements::co_partitioned(
            self.join.keys.clone().map(Distribution::KeyPartitioned).into(),
        )
    }

    fn required_input_ordering(&self) -> Vec<Option<OrderingRequirements>> {
        let ordering = |(keys, time): (&Vec<PhysicalExprRef>, &PhysicalExprRef)| {
            LexOrdering::new(keys.iter().chain([time]).cloned().map(PhysicalSortExpr::new_default))
                .map(Into::into)
        };
        self.join.keys.iter().zip(&self.join.times).map(ordering).collect()
    }

    fn apply_expressions(
        &self,
        visit: &mut dyn FnMut(&PhysicalExprRef) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        apply_expression_roots(
            self.join.keys.iter().flatten().chain(&self.join.times).chain(&self.join.filter),
            visit,
        )
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Plan>) -> Result<Plan> {
        let inputs = children.try_into().map_err(|_| internal_datafusion_err!("a join has two inputs"))?;
        Ok(Arc::new(Self::new(self.join.clone(), inputs)))
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let [left, right] = &self.inputs;
        if left.output_partitioning().partition_count() != right.output_partitioning().partition_count() {
            return internal_err!("the inputs of a window join are not partitioned alike");
        }
        let mut output = RecordBatchReceiverStreamBuilder::new(self.schema(), 2);
        let sweep = Sweep {
            join: self.join.clone(),
            schema: self.schema(),
            pair_schema: pair_schema(&self.inputs),
            batch_rows: context.session_config().batch_size(),
            most_held_bytes: self.most_held_bytes(&context),
            output: output.tx(),
            rows: MetricBuilder::new(&self.metrics).output_rows(partition),
            pairs_tried: MetricBuilder::new(&self.metrics).counter("pairs_tried", partition),
        };
        output
            .spawn(sweep.run(left.execute(partition, context.clone())?, right.execute(partition, context)?));
        Ok(output.build())
    }

    fn metrics(&self) -> Option<MetricsSet> {
        Some(self.metrics.clone_inner())
    }
}
