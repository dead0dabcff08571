//! Values that have left their queue, as long as they may have to go back.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{Account, Port, Value};

/// A consumed value has been taken from a queue.
#[derive(Clone)]
pub struct Consumed {
    pub value: Value,
    /// Cancelling the submission that offered the value withdraws it, also after it has been given back.
    pub sender: Option<Arc<Account>>,
}

impl From<Value> for Consumed {
    fn from(value: Value) -> Self {
        Self { value, sender: None }
    }
}

/// A consumption is all that one query has taken, oldest first.
pub type Consumption = SmallVec<[Consumed; 1]>;

/// A process has been handed these values and has not yet run with them. They go back if it never does.
#[derive(Clone)]
pub struct Unread {
    pub port: Port,
    pub values: Consumption,
}

impl Unread {
    /// Gives each value of its own that may hold a queue.
    pub(crate) fn holds(&self, each: &mut dyn FnMut(&Value)) {
        each(&Value::Port(self.port.clone()));
        self.values.iter().for_each(|consumed| each(&consumed.value));
    }
}
