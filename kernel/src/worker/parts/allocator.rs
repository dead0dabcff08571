//! Makes a worker's processes and private queues, mostly without touching what other threads share.

use std::sync::{Arc, Weak};

use quaq_calculus::code::Start;
use quaq_calculus::stepper::Frame;

use super::ledger::Ledger;
use crate::shared::Shared;
use crate::state::{Context, Ground, Origin, Port, Process, Queue, Value};

/// A worker keeps at most this many ended processes for reuse.
const SPARE_PROCESSES: usize = 256;

/// A frame with more registers than this would be a burden to the process that inherits it.
const SPARE_REGISTERS: usize = 16;

#[derive(Default)]
pub struct Allocator {
    /// The worker keeps its own clone of the last context, so that no other thread contends for its reference count.
    context: Option<Arc<Context>>,
    /// Ended processes lend their memory to the next ones.
    #[expect(clippy::vec_box, reason = "the boxes are what is reused")]
    spare: Vec<Box<Process>>,
    /// Most queues are freed within the slice that made them, and so never have to be registered.
    new_queues: Vec<Weak<Queue>>,
}

impl Allocator {
    /// Gives this worker's own clone of a context, which the caller gives back through [`Self::keep_context`].
    #[inline]
    pub fn local_context(&mut self, context: &Context) -> Arc<Context> {
        self.context.take().filter(|own| own.is_same(context)).unwrap_or_else(|| Arc::new(context.clone()))
    }

    #[inline]
    pub fn keep_context(&mut self, context: Arc<Context>) {
        self.context = Some(context);
    }

    /// Makes a background process.
    #[inline(always)]
    pub fn new_process(
        &mut self,
        ledger: &mut Ledger,
        start: &Start,
        arguments: impl Iterator<Item = Value>,
        context: &Arc<Context>,
    ) -> Box<Process> {
        ledger.count_start();
        ledger.meter().note_allocation((size_of::<Process>() + start.registers * size_of::<Value>()) as u64);
        let new = || Process::new(Frame::default(), context.clone(), Ground::Background);
        let mut process = self.spare.pop().unwrap_or_else(new);
        if !Arc::ptr_eq(&process.context, context) {
            process.context = context.clone();
        }
        process.frame.restart(start, arguments);
        process
    }

    #[inline(always)]
    pub fn free_process(&mut self, ledger: &mut Ledger, mut process: Box<Process>) {
        ledger.count_end();
        if self.spare.len() < SPARE_PROCESSES && process.frame.registers.len() <= SPARE_REGISTERS {
            process.frame.release();
            (process.copy, process.ground) = (None, Ground::Background);
            self.spare.push(process);
        }
    }

    #[inline(never)]
    pub fn new_queue(&mut self, ledger: &mut Ledger, origin: Origin) -> Port {
        ledger.count_queue();
        let port = Port::new(origin);
        self.new_queues.push(Arc::downgrade(&port.0));
        port
    }

    /// Tells the collector of the new queues that are still alive.
    pub fn register_queues(&mut self, shared: &Shared) {
        self.new_queues.retain(|queue| queue.strong_count() > 0);
        if !self.new_queues.is_empty() {
            shared.note_garbage(|registry| registry.add(self.new_queues.drain(..)));
        }
    }

    /// Drops all that is kept for reuse, since it keeps submissions alive.
    pub fn drop_caches(&mut self) {
        (self.context, self.spare) = (None, Vec::new());
    }
}
