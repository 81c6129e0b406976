//! Our operators as bytes, beside Ballista's own.

use std::sync::Arc;

use ballista_core::serde::BallistaPhysicalExtensionCodec;
use datafusion::arrow::datatypes::Schema;
use datafusion::common::{exec_datafusion_err, exec_err};
use datafusion::error::Result;
use datafusion::execution::TaskContext;
use datafusion::physical_expr::PhysicalExprRef;
use datafusion::physical_plan::ExecutionPlan;
use datafusion_proto::physical_plan::from_proto::parse_physical_expr;
use datafusion_proto::physical_plan::to_proto::serialize_physical_expr;
use datafusion_proto::physical_plan::{PhysicalExtensionCodec, PhysicalProtoConverterExtension};
use datafusion_proto::protobuf::PhysicalExprNode;
use prost::Message;

use super::one_task::OneTaskExec;
use crate::logs::{LogsScanExec, Request};
use crate::window::{WindowJoin, WindowJoinExec, pair_schema};

type Plan = Arc<dyn ExecutionPlan>;

/// Plans are never stored, and a release does not run another's, which it might misread.
const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// Holds one operator.
#[derive(Clone, PartialEq, Message)]
struct Envelope {
    #[prost(string, tag = "1")]
    release: String,
    #[prost(bytes = "vec", optional, tag = "2")]
    ballista: Option<Vec<u8>>,
    #[prost(message, optional, tag = "3")]
    scan: Option<Request>,
    #[prost(message, optional, tag = "4")]
    join: Option<JoinMessage>,
    #[prost(bool, tag = "5")]
    one_task: bool,
}

#[derive(Clone, PartialEq, Message)]
struct JoinMessage {
    #[prost(string, tag = "1")]
    kind: String,
    /// Each side's keys, and then its time.
    #[prost(message, repeated, tag = "2")]
    left: Vec<PhysicalExprNode>,
    #[prost(message, repeated, tag = "3")]
    right: Vec<PhysicalExprNode>,
    #[prost(bool, tag = "4")]
    null_keys_match: bool,
    #[prost(int64, tag = "5")]
    least: i64,
    #[prost(int64, tag = "6")]
    most: i64,
    #[prost(message, optional, tag = "7")]
    filter: Option<PhysicalExprNode>,
}

#[derive(Debug, Default)]
pub struct Codec(BallistaPhysicalExtensionCodec);

impl Codec {
    fn encode_join(&self, join: &WindowJoin) -> Result<JoinMessage> {
        let encode = |expr: &PhysicalExprRef| serialize_physical_expr(expr, self);
        let side = |side: usize| {
            join.keys[side].iter().chain([&join.times[side]]).map(encode).collect::<Result<_>>()
        };
        Ok(JoinMessage {
            kind: join.kind.to_string(),
            left: side(0)?,
            right: side(1)?,
            null_keys_match: join.null_keys_match,
            least: join.window[0],
            most: join.window[1],
            filter: join.filter.as_ref().map(encode).transpose()?,
        })
    }

    fn decode_join(
        &self,
        join: &JoinMessage,
        inputs: &[Plan; 2],
        context: &TaskContext,
    ) -> Result<WindowJoin> {
        let decode =
            |expr: &PhysicalExprNode, schema: &Schema| parse_physical_expr(expr, context, schema, self);
        let side = |exprs: &[PhysicalExprNode], input: &Plan| -> Result<_> {
            let mut keys =
                exprs.iter().map(|expr| decode(expr, &input.schema())).collect::<Result<Vec<_>>>()?;
            let time = keys.pop().ok_or_else(|| exec_datafusion_err!("a window join has no time"))?;
            Ok((keys, time))
        };
        let ((left_keys, left_time), (right_keys, right_time)) =
            (side(&join.left, &inputs[0])?, side(&join.right, &inputs[1])?);
        Ok(WindowJoin {
            kind: join.kind.parse()?,
            keys: [left_keys, right_keys],
            null_keys_match: join.null_keys_match,
            times: [left_time, right_time],
            window: [join.least, join.most],
            filter: join.filter.as_ref().map(|filter| decode(filter, &pair_schema(inputs))).transpose()?,
        })
    }
}

impl PhysicalExtensionCodec for Codec {
    fn try_encode(
        &self,
        node: Plan,
        out: &mut Vec<u8>,
        converter: &dyn PhysicalProtoConverterExtension,
    ) -> Result<()> {
        let mut envelope = Envelope { release: RELEASE.into(), ..Envelope::default() };
        if let Some(scan) = node.downcast_ref::<LogsScanExec>() {
            envelope.scan = Some(scan.request().clone());
        } else if let Some(exec) = node.downcast_ref::<WindowJoinExec>() {
            envelope.join = Some(self.encode_join(exec.join())?);
        } else if node.is::<OneTaskExec>() {
            envelope.one_task = true;
        } else {
            self.0.try_encode(node, envelope.ballista.insert(Vec::new()), converter)?;
        }
        out.extend(envelope.encode_to_vec());
        Ok(())
    }

    fn try_decode(
        &self,
        bytes: &[u8],
        inputs: &[Plan],
        context: &TaskContext,
        converter: &dyn PhysicalProtoConverterExtension,
    ) -> Result<Plan> {
        let envelope = Envelope::decode(bytes).map_err(|why| exec_datafusion_err!("invalid plan: {why}"))?;
        match (envelope, inputs) {
            (Envelope { release, .. }, _) if release != RELEASE => {
                exec_err!("coprlog-sql {RELEASE} got a plan from {release}; a cluster must run one release")
            }
            (Envelope { ballista: Some(bytes), .. }, _) => {
                self.0.try_decode(&bytes, inputs, context, converter)
            }
            (Envelope { scan: Some(request), .. }, [shares]) => {
                Ok(Arc::new(LogsScanExec::new(request, None, shares.clone())?))
            }
            (Envelope { join: Some(join), .. }, [left, right]) => {
                let inputs = [left.clone(), right.clone()];
                Ok(Arc::new(WindowJoinExec::new(self.decode_join(&join, &inputs, context)?, inputs)))
            }
            (Envelope { one_task: true, .. }, [input]) => Ok(Arc::new(OneTaskExec(input.clone()))),
            _ => exec_err!("invalid plan: an operator is unknown, or has the wrong inputs"),
        }
    }
}
