//! The parts that hold a worker's state. No part can reach the worker, and so none can start a step by itself.

mod allocator;
mod balancer;
mod deferred;
mod ledger;
mod observers;
mod scheduler;

pub use self::allocator::Allocator;
pub use self::balancer::Balancer;
pub use self::deferred::Deferred;
pub use self::ledger::Ledger;
pub use self::observers::Observers;
pub use self::scheduler::{Chosen, Scheduler};
