//! Lists the distinct ways in which a program can end.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::counterexample::walk_to;
use crate::model::stored_state;
use crate::search::{End, Explored, StateId};
use crate::space::{Explorer, Universe};
use crate::walk::{Queues, values_left};

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Outcome {
    pub status: Status,
    pub queues: Queues,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Done,
    Deadlock,
    Fault,
}

pub fn list(universe: &Universe, explored: &Explored) -> BTreeSet<Outcome> {
    let mut explorer = Explorer::new(universe);
    // An outcome that shows a private queue is kept with one of its states, since only a walk knows what the queue is called.
    let mut endings = BTreeMap::new();
    for &(id, end) in &explored.ends {
        let status = match end {
            End::Done => Status::Done,
            End::Deadlock => Status::Deadlock,
            End::Fault => Status::Fault,
            End::Violation(_) | End::Unsettled | End::AwaitsInput => continue,
        };
        explorer.open(&stored_state(explored, id));
        let private = RefCell::new(Vec::new());
        let queues = values_left(&explorer, &|&name| {
            let mut private = private.borrow_mut();
            let rank = private.iter().position(|&met| met == name);
            private.extend(rank.is_none().then_some(name));
            format!("#{}", rank.unwrap_or(private.len() - 1))
        });
        endings.insert(Outcome { status, queues }, (!private.into_inner().is_empty()).then_some(id));
    }
    let name = |(outcome, id): (Outcome, Option<StateId>)| match id {
        Some(id) => Outcome { queues: walk_to(universe, explored, id).values_left(), ..outcome },
        None => outcome,
    };
    endings.into_iter().map(name).collect()
}
