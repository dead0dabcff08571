//! The branches of a `concur`, and the fiber that waits for them.
//!
//! The first error cancels the other branches, and each of those its own. The parent goes on only when all have ended, so
//! nothing of a failed `concur` happens after it. A fiber's state says what is due, and its bell only makes it look.

use quaq_kernel::{Port, Turn, Value};

use crate::machine::{Fiber, FiberId, Machine, Raised};

pub enum End {
    Returned,
    Failed(Raised),
    Cancelled,
}

pub fn bell(fiber: &mut Fiber, turn: &mut Turn) -> Port {
    fiber.family.bell.get_or_insert_with(|| turn.new_queue()).clone()
}

fn ring(fiber: &Fiber, turn: &mut Turn) {
    fiber.family.bell.as_ref().inspect(|bell| turn.signal(bell, Value::Top));
}

/// The branches that have not been cancelled yet, which they count as from now on.
pub fn take_branches(fiber: &mut Fiber) -> Vec<FiberId> {
    fiber.family.branches.as_mut().map(|branches| std::mem::take(&mut branches.ids)).unwrap_or_default()
}

pub fn cancel(branches: Vec<FiberId>, machine: &mut Machine, turn: &mut Turn) {
    for id in branches {
        if let Some(branch) = machine.fibers.get_mut(id) {
            branch.family.is_cancelled = true;
            ring(branch, turn);
        }
    }
}

pub fn has_open_branches(fiber: &Fiber) -> bool {
    fiber.family.branches.as_ref().is_some_and(|branches| branches.open > 0)
}

pub fn end_branch(branch: &Fiber, end: End, machine: &mut Machine, turn: &mut Turn) {
    let Some((parent, place)) = branch.family.parent.and_then(|(id, place)| Some((machine.fibers.get_mut(id)?, place)))
    else {
        return;
    };
    let Some(branches) = &mut parent.family.branches else { return };
    branches.open -= 1;
    match end {
        End::Returned => parent.stack[place] = branch.value(),
        End::Failed(raised) => _ = branches.failure.get_or_insert(raised),
        End::Cancelled => {}
    }
    let (is_last, has_failed) = (branches.open == 0, branches.failure.is_some());
    if is_last {
        ring(parent, turn);
    } else if has_failed {
        cancel(take_branches(parent), machine, turn);
    }
}
