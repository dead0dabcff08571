//! Ports, which are the handles on a kernel's queues, and the names that they are printed with.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use arcstr::ArcStr;
use quaq_calculus::code::NewId;
use quaq_calculus::value::write_queue_name;

use super::{Context, Queue};

/// A port is a handle on a queue. A queue that nobody has a handle on is freed, with all that waits there.
#[derive(Clone)]
pub struct Port(pub(crate) Arc<Queue>);

pub struct Label {
    origin: Origin,
    /// A private queue gets its number when it is first printed, and has 0 until then.
    number: AtomicU32,
    /// The last collection that reached this queue has left its number here.
    pub mark: AtomicU32,
}

pub enum Origin {
    Public(ArcStr),
    Private(Arc<Context>, NewId),
    /// The host or a guest has made the queue.
    Fresh(u64),
    /// The queue was read from a store, with the name that it had in the source.
    Restored(ArcStr),
    /// The queue stands in for the one that a `choose` does not have.
    Choice,
}

impl Port {
    #[inline]
    pub(crate) fn new(origin: Origin) -> Self {
        Self(Queue::new(Label { origin, number: AtomicU32::new(0), mark: AtomicU32::new(0) }))
    }

    pub(crate) fn restored(name: ArcStr, number: u32) -> Self {
        Self(Queue::new(Label { origin: Origin::Restored(name), number: number.into(), mark: AtomicU32::new(0) }))
    }

    /// Writes the name that the queue is printed with.
    pub fn write_name(&self, out: &mut String) {
        let label = &self.0.label;
        match &label.origin {
            Origin::Public(name) => write_queue_name(name, out),
            Origin::Choice => out.push_str("(choose)"),
            Origin::Fresh(number) => out.push_str(&format!("queue#{number}")),
            Origin::Restored(name) => out.push_str(&format!("{name}#{}", label.number.load(Ordering::Relaxed))),
            Origin::Private(context, new) => {
                if label.number.load(Ordering::Relaxed) == 0 {
                    let next = context.account.queue_numbers.fetch_add(1, Ordering::Relaxed).wrapping_add(1);
                    _ = label.number.compare_exchange(0, next, Ordering::Relaxed, Ordering::Relaxed);
                }
                let (name, _) = context.image.program().new_queue(*new);
                out.push_str(&format!("{name}#{}", label.number.load(Ordering::Relaxed)));
            }
        }
    }

    /// Tells whether both ports came from one making of a queue. Fusion does not change that.
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn is_public(&self) -> bool {
        self.public_name().is_some()
    }

    pub fn public_name(&self) -> Option<&ArcStr> {
        match &self.0.label.origin {
            Origin::Public(name) => Some(name),
            _ => None,
        }
    }

    /// Two ports have one address exactly if they are [the same](Self::is_same), while one of them lives.
    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    /// Gives the queue that this one was fused into, which may have been fused into another since.
    pub fn forward(&self) -> Option<Self> {
        self.0.forward().map(Self)
    }

    /// At most this many queries wait here. Finding the bound takes no walk.
    pub fn load(&self) -> usize {
        self.0.load()
    }

    /// Gives the queue that this one has been fused into, or itself.
    pub fn root(&self) -> Self {
        std::iter::successors(Some(self.0.clone()), |queue| queue.forward()).last().map_or_else(|| self.clone(), Self)
    }

    pub fn name(&self) -> String {
        let mut name = String::new();
        self.write_name(&mut name);
        name
    }
}

impl std::fmt::Debug for Port {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name())
    }
}
