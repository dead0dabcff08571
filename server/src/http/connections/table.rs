//! Counts the open connections, and evicts idle ones at the limit, so that those cannot keep a client out.
//!
//! A connection's own lock is taken before the table's. An idle connection that the table no longer lists has been evicted,
//! and no longer counts.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::Notify;

use super::limits::ConnectionLimits;

/// A new connection has this long to send its first request before it can be evicted.
const GRACE: Duration = Duration::from_secs(1);

/// The table is looked at this often while all idle connections are too new to be evicted.
const RETRY: Duration = Duration::from_millis(5);

pub struct Table {
    limits: ConnectionLimits,
    counts: Mutex<Counts>,
}

#[derive(Default)]
struct Counts {
    busy: u64,
    /// Each idle connection has the signal that evicts it.
    idle: BTreeMap<IdleKey, Arc<Notify>>,
    last_serial: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct IdleKey {
    evictable_from: Instant,
    serial: u64,
}

pub struct Connection {
    table: Arc<Table>,
    phase: Mutex<Phase>,
    eviction: Arc<Notify>,
}

#[derive(Clone, Copy)]
enum Phase {
    Idle(IdleKey),
    Answering,
    /// The answer is complete, but the socket has yet to take all of it.
    Sending,
}

/// A request and its answer. The connection is not idle while this lives.
pub struct Exchange(Arc<Connection>);

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Counts {
    fn add_idle(&mut self, evictable_from: Instant, eviction: Arc<Notify>) -> Phase {
        self.last_serial += 1;
        let key = IdleKey { evictable_from, serial: self.last_serial };
        self.idle.insert(key, eviction);
        Phase::Idle(key)
    }

    fn is_full(&self, limits: &ConnectionLimits) -> bool {
        let idle = self.idle.len() as u64;
        idle >= limits.idle_connections() || idle + self.busy >= limits.connections()
    }
}

impl Table {
    pub fn new(limits: ConnectionLimits) -> Arc<Self> {
        Arc::new(Self { limits, counts: Mutex::default() })
    }

    /// Gives `None` if the table is full, and every connection has a request under way.
    pub async fn admit(self: &Arc<Self>) -> Option<Arc<Connection>> {
        loop {
            let pause = {
                let (mut counts, now) = (lock(&self.counts), Instant::now());
                if !counts.is_full(&self.limits) {
                    let eviction = Arc::new(Notify::new());
                    let phase = Mutex::new(counts.add_idle(now + GRACE, eviction.clone()));
                    return Some(Arc::new(Connection { table: self.clone(), phase, eviction }));
                }
                let oldest = counts.idle.first_entry()?;
                if oldest.key().evictable_from <= now {
                    oldest.remove().notify_one();
                    None
                } else {
                    Some(RETRY)
                }
            };
            match pause {
                Some(pause) => tokio::time::sleep(pause).await,
                // The evicted connection gets to close its file before more are opened.
                None => tokio::task::yield_now().await,
            }
        }
    }
}

impl Connection {
    /// Gives `None` if the connection has been evicted.
    pub fn begin_exchange(self: &Arc<Self>) -> Option<Exchange> {
        let mut phase = lock(&self.phase);
        if let Phase::Idle(key) = *phase {
            let mut counts = lock(&self.table.counts);
            counts.idle.remove(&key)?;
            counts.busy += 1;
        }
        *phase = Phase::Answering;
        Some(Exchange(self.clone()))
    }

    /// The socket has taken all that was to be written.
    pub fn note_flushed(&self) {
        let mut phase = lock(&self.phase);
        if let Phase::Sending = *phase {
            let mut counts = lock(&self.table.counts);
            counts.busy -= 1;
            *phase = counts.add_idle(Instant::now(), self.eviction.clone());
        }
    }

    pub async fn evicted(&self) {
        self.eviction.notified().await;
    }
}

impl Drop for Exchange {
    fn drop(&mut self) {
        let mut phase = lock(&self.0.phase);
        if let Phase::Answering = *phase {
            *phase = Phase::Sending;
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        let (phase, mut counts) = (*lock(&self.phase), lock(&self.table.counts));
        match phase {
            Phase::Idle(key) => _ = counts.idle.remove(&key),
            Phase::Answering | Phase::Sending => counts.busy -= 1,
        }
    }
}
