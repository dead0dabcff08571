//! What the host holds. The collector starts from it, since a host may act at any queue that it can still name.

use std::sync::{Arc, Weak};

use super::Value;

pub trait Root: Send + Sync {
    /// Gives each value of its own that may hold a queue.
    fn holds(&self, each: &mut dyn FnMut(&Value));
}

impl Root for Value {
    fn holds(&self, each: &mut dyn FnMut(&Value)) {
        each(self);
    }
}

/// While a hold lives, the queues in the value that it was made for count as reachable.
pub type Hold = Arc<dyn Root>;

/// A weak list forgets its dead members at a constant cost for each one added.
pub struct WeakList<T: ?Sized> {
    members: Vec<Weak<T>>,
    prune_at: usize,
}

impl<T: ?Sized> Default for WeakList<T> {
    fn default() -> Self {
        Self { members: Vec::new(), prune_at: 0 }
    }
}

impl<T: ?Sized> WeakList<T> {
    pub fn add(&mut self, member: &Arc<T>) {
        if self.members.len() >= self.prune_at {
            self.members.retain(|member| member.strong_count() > 0);
            self.prune_at = 2 * self.members.len() + 64;
        }
        self.members.push(Arc::downgrade(member));
    }

    pub fn living(&self) -> Vec<Arc<T>> {
        self.members.iter().filter_map(Weak::upgrade).collect()
    }
}
