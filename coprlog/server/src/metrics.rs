//! Counters, and their text for Prometheus.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::hub::{Hub, lock};
use crate::limits::SEARCHES;

#[derive(Clone, Copy)]
pub enum Input {
    Http,
    Otlp,
    Syslog,
    Follow,
}

const INPUTS: [&str; 4] = ["http", "otlp", "syslog", "follow"];

#[derive(Default)]
pub struct Counter(AtomicU64);

impl Counter {
    pub fn add(&self, count: u64) {
        self.0.fetch_add(count, Relaxed);
    }

    fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

#[derive(Default)]
pub struct Metrics {
    /// By `Input`.
    pub lines: [Counter; 4],
    pub bytes: [Counter; 4],
    pub repeats: Counter,
    pub dropped_messages: Counter,
    pub searches: Counter,
    pub blocks_read: Counter,
    /// By status.
    pub responses: Mutex<BTreeMap<u16, u64>>,
}

pub fn render(hub: &Hub) -> String {
    let (metrics, backlog) = (&hub.metrics, hub.live.backlog());
    let one = |value: u64| vec![(String::new(), value)];
    let by_input = |counters: &[Counter; 4]| {
        INPUTS
            .iter()
            .zip(counters)
            .map(|(input, count)| (format!(r#"{{input="{input}"}}"#), count.get()))
            .collect()
    };
    let responses = lock(&metrics.responses)
        .iter()
        .map(|(code, count)| (format!(r#"{{code="{code}"}}"#), *count))
        .collect();
    let families = [
        ("lines_total", "Lines made durable.", by_input(&metrics.lines)),
        ("bytes_total", "The bytes of those lines.", by_input(&metrics.bytes)),
        ("repeated_batches_total", "Batches whose idempotency key was known.", one(metrics.repeats.get())),
        (
            "syslog_dropped_total",
            "Syslog messages that could not be stored.",
            one(metrics.dropped_messages.get()),
        ),
        ("http_responses_total", "Responses by status.", responses),
        ("searches_total", "Searches started.", one(metrics.searches.get())),
        ("blocks_read_total", "Blocks read by searches that have ended.", one(metrics.blocks_read.get())),
        ("sealed_segments_total", "Segments sealed.", one(backlog.sealed_segments)),
        (
            "searches_running",
            "Searches under way.",
            one((SEARCHES - hub.searches.available_permits()) as u64),
        ),
        ("tails", "Clients of /tail.", one(hub.tails.count() as u64)),
        ("body_bytes", "Memory held by request bodies.", one(hub.budget.used() as u64)),
        ("unindexed_bytes", "Durable lines that are not yet in blocks.", one(backlog.unindexed_bytes)),
        ("unsealed_lines", "Durable lines that are not yet in a segment.", one(backlog.unsealed_lines)),
    ];
    let mut text = String::new();
    for (name, help, samples) in families {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        text += &format!("# HELP coprlog_{name} {help}\n# TYPE coprlog_{name} {kind}\n");
        text.extend(samples.iter().map(|(labels, value)| format!("coprlog_{name}{labels} {value}\n")));
    }
    text
}
