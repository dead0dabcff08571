//! A query of the host's, as it waits in a queue, and the answer that it gets.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use arcstr::ArcStr;
use quaq_calculus::halt::Limit;
use quaq_calculus::query::Query;
use quaq_queues::Slot;
use smallvec::SmallVec;

use super::{Consumption, Hold, Port, Unread, Value};

/// An ask is one case of a call.
pub struct Ask {
    pub port: Port,
    pub query: Query<Port>,
    pub names: Arc<[ArcStr]>,
    /// This many of the last binders are whole values, which go back to the queue if nobody reads them.
    pub wholes: usize,
    /// A kernel that traces its steps names this place as the one that asks.
    pub place: Option<String>,
}

pub enum Answer {
    /// A case has met a partner, and its binders have these values.
    Met {
        case: usize,
        values: Vec<Value>,
        /// The case has taken these whole values, if it asked for any.
        consumed: Consumption,
        hold: Option<Hold>,
    },
    TimedOut,
    Exceeded(Limit),
    Stopped,
}

pub struct Caller {
    pub(crate) call: Arc<CallState>,
    /// The caller has taken this in the step that is about to answer it, if any of that has a sender.
    pub(crate) consumed: Consumption,
}

impl Caller {
    pub(crate) fn new(call: &Arc<CallState>) -> Box<Self> {
        Box::new(Self { call: call.clone(), consumed: Consumption::new() })
    }
}

/// The waiting caller and the host's end of the call share this state.
pub(crate) struct CallState {
    pub slot: Slot<Answer>,
    /// The cases have lost their queries, which wait in the queues.
    pub cases: SmallVec<[Ask; 1]>,
    pub timeout: Option<String>,
    /// The flag guards no data, and whoever sets it goes on to take the queue's lock, so relaxed accesses are enough.
    is_abandoned: AtomicBool,
}

impl CallState {
    pub fn new(cases: SmallVec<[Ask; 1]>, timeout: Option<String>) -> Arc<Self> {
        Arc::new(Self { slot: Slot::default(), cases, timeout, is_abandoned: AtomicBool::new(false) })
    }

    pub fn abandon(&self) {
        self.is_abandoned.store(true, Ordering::Relaxed);
    }

    pub fn is_abandoned(&self) -> bool {
        self.is_abandoned.load(Ordering::Relaxed)
    }

    /// Gives what must go back to its queue if nobody reads `answer`.
    pub fn unread(&self, answer: Answer) -> Option<Unread> {
        let Answer::Met { case, consumed, .. } = answer else { return None };
        Some(Unread { port: self.cases[case].port.clone(), values: consumed })
    }
}
