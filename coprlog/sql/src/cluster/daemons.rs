//! `coprlog-sql scheduler` and `coprlog-sql executor`.
//!
//! Executors ask the scheduler for work, so one that has died is given no more.

use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex, PoisonError};

use ballista_core::config::TaskSchedulingPolicy;
use ballista_core::registry::BallistaFunctionRegistry;
use ballista_executor::executor_process::{ExecutorProcessConfig, start_executor_process};
use ballista_scheduler::cluster::BallistaCluster;
use ballista_scheduler::config::SchedulerConfig;
use ballista_scheduler::scheduler_process::{create_scheduler, start_grpc_service_with_listener};
use clap::{Args, value_parser};
use datafusion_proto::protobuf::{LogicalPlanNode, PhysicalPlanNode};
use tokio::net::TcpListener;

use super::Address;
use super::codec::Codec;
use crate::failure::{Failure, Outcome, tell};
use crate::limits::{MAX_MESSAGE_BYTES, parse_memory};
use crate::memory;
use crate::session::{self, cluster_config};

#[derive(Args)]
pub struct Scheduler {
    /// Where clients and executors connect. There is no authentication: keep it to a trusted network
    #[arg(long, value_name = "IP:PORT", default_value = "127.0.0.1:50050")]
    listen: SocketAddr,
    /// Give an executor's work to others after it has been silent this long
    #[arg(long, value_name = "SECONDS", default_value_t = 30, value_parser = value_parser!(u64).range(10..=86_400))]
    executor_timeout: u64,
}

#[derive(Args)]
pub struct Executor {
    /// The scheduler to work for
    #[arg(long, value_name = "HOST:PORT")]
    scheduler: Address,
    /// Where clients and other executors fetch rows; port 0 is any free one
    #[arg(long, value_name = "IP:PORT", default_value = "127.0.0.1:0")]
    listen: SocketAddr,
    /// Work on this many partitions at once [default: one a core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    cores: Option<u16>,
    /// Memory for the sorts, groups and joins of all its tasks
    #[arg(long, value_name = "SIZE", default_value = "4G", value_parser = parse_memory)]
    memory: usize,
}

async fn listen(address: SocketAddr, role: &str) -> Outcome<(TcpListener, SocketAddr)> {
    let bound = TcpListener::bind(address).await.and_then(|listener| Ok((listener.local_addr()?, listener)));
    let (address, listener) = bound.map_err(Failure::about(format!("cannot listen on {address}")))?;
    tell(format_args!("{role} listening on {address}"));
    if !address.ip().is_loopback() {
        tell("warning: whoever can connect can read all that this process can; use a trusted network");
    }
    if log::set_logger(&WARNINGS).is_ok() {
        log::set_max_level(log::LevelFilter::Warn);
    }
    Ok((listener, address))
}

/// The address as it stands before a port.
fn host(address: SocketAddr) -> String {
    match address.ip() {
        IpAddr::V4(ip) => ip.to_string(),
        IpAddr::V6(ip) => format!("[{ip}]"),
    }
}

impl Scheduler {
    pub async fn run(self) -> Outcome {
        let (listener, address) = listen(self.listen, "scheduler").await?;
        let config = SchedulerConfig {
            bind_host: host(address),
            external_host: host(address),
            bind_port: address.port(),
            scheduling_policy: TaskSchedulingPolicy::PullStaged,
            executor_timeout_seconds: self.executor_timeout,
            no_executors_grace_period_seconds: self.executor_timeout,
            expire_dead_executor_interval_seconds: 1,
            grpc_server_max_decoding_message_size: MAX_MESSAGE_BYTES,
            grpc_server_max_encoding_message_size: MAX_MESSAGE_BYTES,
            override_config_producer: Some(Arc::new(cluster_config)),
            override_session_builder: Some(Arc::new(|config| Ok(session::builder(config).build()))),
            override_physical_codec: Some(Arc::new(Codec::default())),
            ..SchedulerConfig::default()
        };
        let serve = async {
            let cluster = BallistaCluster::new_from_config(&config).await?;
            let scheduler =
                create_scheduler::<LogicalPlanNode, PhysicalPlanNode>(cluster, Arc::new(config)).await?;
            start_grpc_service_with_listener(listener, scheduler).await
        };
        serve.await.map_err(Failure::about("the scheduler failed"))
    }
}

impl Executor {
    pub async fn run(self) -> Outcome {
        // Ballista binds the port itself, but can neither choose one nor say that it is taken.
        let (_, address) = listen(self.listen, "executor").await?;
        let scratch = tempfile::Builder::new().prefix("coprlog-executor-").tempdir();
        let scratch = scratch.map_err(Failure::about("cannot make a temporary folder"))?;
        let functions = BallistaFunctionRegistry::from(&session::builder(cluster_config()).build());
        let environment = memory::environment(self.memory)?;
        let config = ExecutorProcessConfig {
            bind_host: host(address),
            // Without one, the scheduler takes the address that the executor connects from.
            external_host: (!address.ip().is_unspecified()).then(|| host(address)),
            port: address.port(),
            scheduler_host: self.scheduler.host,
            scheduler_port: self.scheduler.port,
            scheduler_connect_timeout_seconds: u16::MAX,
            task_scheduling_policy: TaskSchedulingPolicy::PullStaged,
            vcores: self.cores.map_or(0, usize::from),
            // With no size, Ballista keeps the pool that it is given.
            memory_pool_size: Some(0),
            override_runtime_producer: Some(Arc::new(move |_| Ok(environment.clone()))),
            work_dir: Some(scratch.path().display().to_string()),
            grpc_max_decoding_message_size: MAX_MESSAGE_BYTES,
            grpc_max_encoding_message_size: MAX_MESSAGE_BYTES,
            override_config_producer: Some(Arc::new(cluster_config)),
            override_function_registry: Some(Arc::new(functions)),
            override_physical_codec: Some(Arc::new(Codec::default())),
            ..ExecutorProcessConfig::default()
        };
        start_executor_process(Arc::new(config)).await.map_err(Failure::about("the executor failed"))
    }
}

/// Shows Ballista's warnings, but not the same one twice running: it retries many times a second.
struct Warnings {
    last: Mutex<String>,
}

static WARNINGS: Warnings = Warnings { last: Mutex::new(String::new()) };

impl log::Log for Warnings {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        let (message, mut last) =
            (record.args().to_string(), self.last.lock().unwrap_or_else(PoisonError::into_inner));
        if *last != message {
            tell(format_args!("warning: {message}"));
            *last = message;
        }
    }

    fn flush(&self) {}
}
