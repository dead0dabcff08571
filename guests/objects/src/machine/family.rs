//! What an activity and its sub-activities, at any depth, know of a shortage.
//!
//! A `||` list waits for all its parts. If those that are left could take the room of those that have been refused, an
//! endless recursion through two of them would never unwind. So no list starts while such a fault is on its way out.

use std::sync::{Arc, Mutex};

use quaq_calculus::halt::Limit;

use super::locked;

#[derive(Clone, Default)]
pub struct Family(Arc<Mutex<Shortage>>);

#[derive(Default)]
struct Shortage {
    /// The governor's latest refusal. Without one, a `resourceFault` is the program's own.
    refusal: Option<Limit>,
    is_unwinding: bool,
}

impl Family {
    pub fn note_refusal(&self, limit: Limit) {
        if let Limit::Depth | Limit::Refs | Limit::Bytes = limit {
            locked(&self.0).refusal = Some(limit);
        }
    }

    /// From the end of a sub-activity in `resourceFault` until a handler takes one.
    pub fn set_unwinding(&self, is_unwinding: bool) {
        locked(&self.0).is_unwinding = is_unwinding;
    }

    pub fn may_fork(&self) -> Result<(), Limit> {
        let shortage = locked(&self.0);
        shortage.refusal.filter(|_| shortage.is_unwinding).map_or(Ok(()), Err)
    }
}
