//! The memory of a query, in separate accounts.
//!
//! In one pool, a sort fills all that it can get, and then fails for lack of room to merge what it
//! is about to spill; and the final merge of one sort starves the next.

use std::fmt;
use std::sync::Arc;

use datafusion::error::Result;
use datafusion::execution::memory_pool::{
    FairSpillPool, GreedyMemoryPool, MemoryConsumer, MemoryLimit, MemoryPool, MemoryReservation,
    UnboundedMemoryPool,
};
use datafusion::execution::runtime_env::{RuntimeEnv, RuntimeEnvBuilder};

/// The most spilled runs that are merged at once.
const MOST_MERGED_RUNS: usize = 8;

/// How the engine names the part of a sort that merges.
const MERGER: &str = "ExternalSorterMerge";

pub fn environment(bytes: usize) -> Result<Arc<RuntimeEnv>> {
    let pool = Accounts {
        bytes,
        spilling: FairSpillPool::new(bytes / 3),
        merging: UnboundedMemoryPool::default(),
        fixed: GreedyMemoryPool::new(bytes / 3 * 2),
    };
    RuntimeEnvBuilder::new()
        .with_memory_pool(Arc::new(pool))
        .with_max_spill_merge_fan_in(MOST_MERGED_RUNS)
        .build_arc()
}

#[derive(Debug)]
struct Accounts {
    bytes: usize,
    spilling: FairSpillPool,
    /// It needs no limit: a merge holds what its sort was granted, or a few batches of each run.
    merging: UnboundedMemoryPool,
    fixed: GreedyMemoryPool,
}

impl Accounts {
    fn of(&self, consumer: &MemoryConsumer) -> &dyn MemoryPool {
        match consumer {
            _ if consumer.can_spill() => &self.spilling,
            _ if consumer.name().starts_with(MERGER) => &self.merging,
            _ => &self.fixed,
        }
    }
}

impl fmt::Display for Accounts {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}, {} and {}", self.spilling, self.merging, self.fixed)
    }
}

impl MemoryPool for Accounts {
    fn name(&self) -> &str {
        "accounts"
    }

    fn register(&self, consumer: &MemoryConsumer) {
        self.of(consumer).register(consumer);
    }

    fn unregister(&self, consumer: &MemoryConsumer) {
        self.of(consumer).unregister(consumer);
    }

    fn grow(&self, reservation: &MemoryReservation, bytes: usize) {
        self.of(reservation.consumer()).grow(reservation, bytes);
    }

    fn shrink(&self, reservation: &MemoryReservation, bytes: usize) {
        self.of(reservation.consumer()).shrink(reservation, bytes);
    }

    fn try_grow(&self, reservation: &MemoryReservation, bytes: usize) -> Result<()> {
        self.of(reservation.consumer()).try_grow(reservation, bytes)
    }

    fn reserved(&self) -> usize {
        self.spilling.reserved() + self.merging.reserved() + self.fixed.reserved()
    }

    fn memory_limit(&self) -> MemoryLimit {
        MemoryLimit::Finite(self.bytes)
    }
}
