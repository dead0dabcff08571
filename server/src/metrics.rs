//! What Prometheus reads. No series names a tenant or a queue, so anyone may see them.

use prometheus::core::Collector;
use prometheus::{
    Histogram, HistogramOpts, IntCounter, IntCounterVec, IntGauge, IntGaugeVec, Opts, Registry, TextEncoder,
};

pub struct Metrics {
    registry: Registry,
    pub requests: IntCounterVec,
    pub commits: Histogram,
    pub records: IntCounter,
    pub failures: IntCounter,
    pub endings: IntCounterVec,
    pub held: IntGaugeVec,
    pub cluster: IntGaugeVec,
}

/// One tenant's share of some gauges, which goes when this is dropped.
pub struct Gauges<const N: usize>([(IntGauge, i64); N]);

impl<const N: usize> Gauges<N> {
    pub fn new(series: &IntGaugeVec, kinds: [&str; N]) -> Self {
        Self(kinds.map(|kind| (series.with_label_values(&[kind]), 0)))
    }

    pub fn report(&mut self, counts: [usize; N]) {
        for ((gauge, share), count) in self.0.iter_mut().zip(counts) {
            gauge.add(count as i64 - std::mem::replace(share, count as i64));
        }
    }
}

impl<const N: usize> Drop for Gauges<N> {
    fn drop(&mut self) {
        self.report([0; N]);
    }
}

fn add<C: Collector + Clone + 'static>(registry: &Registry, series: C) -> prometheus::Result<C> {
    registry.register(Box::new(series.clone())).map(|()| series)
}

impl Metrics {
    pub fn new() -> prometheus::Result<Self> {
        let registry = Registry::new();
        let counters = |name, help, labels: &[&str]| add(&registry, IntCounterVec::new(Opts::new(name, help), labels)?);
        let counter = |name, help| add(&registry, IntCounter::new(name, help)?);
        let commits =
            HistogramOpts::new("quaq_commit_seconds", "Time from handing a batch to the store until it is synced");
        let held = Opts::new("quaq_held", "What all tenants hold, by kind");
        Ok(Self {
            requests: counters("quaq_requests_total", "Requests answered", &["method", "route", "status"])?,
            commits: add(
                &registry,
                Histogram::with_opts(commits.buckets(prometheus::exponential_buckets(1e-4, 4.0, 9)?))?,
            )?,
            records: counter("quaq_records_written_total", "Records written or removed")?,
            failures: counter("quaq_commit_failures_total", "Batches that the store has refused")?,
            endings: counters("quaq_process_endings_total", "Processes that have come to a status", &["status"])?,
            held: add(&registry, IntGaugeVec::new(held, &["kind"])?)?,
            cluster: add(
                &registry,
                IntGaugeVec::new(Opts::new("quaq_cluster", "How sharing stands, by kind"), &["kind"])?,
            )?,
            registry,
        })
    }

    pub fn text(&self) -> String {
        TextEncoder::new().encode_to_string(&self.registry.gather()).unwrap_or_default()
    }
}
