//! What the journal has noted between two cuts.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use arcstr::ArcStr;
use foldhash::HashSet;

use crate::state::wait::{Parties, Party, Serial, Wait};
use crate::state::{Port, Value};
use crate::sync::unpoisoned;

#[derive(Default)]
pub struct Changes {
    pub(super) waits: BTreeMap<Serial, Noted>,
    /// The accounts, copies, replicators and queues at these addresses have changed. Some may have been freed.
    pub touched: HashSet<usize>,
    /// These public queues have been fused into others.
    pub fused: Vec<Port>,
    pub forfeits: Vec<Forfeit>,
}

/// A forfeit is a withdrawn, partly merged query from a store of format 1, whose values could not be given back.
pub struct Forfeit {
    pub port: Port,
    pub bindings: Vec<(ArcStr, Value)>,
}

pub(super) enum Noted {
    Sole(Wait),
    /// The cases of a choice are placed one by one, and a fusion may move one later.
    Choice(Arc<Mutex<Wait>>),
    Gone,
}

impl Changes {
    /// Takes the waits, with `None` for one that has ended. Guests and callers that have met nobody are left out, since
    /// a restart ends them.
    pub fn take_waits(&mut self) -> impl Iterator<Item = (Serial, Option<Wait>)> + use<> {
        std::mem::take(&mut self.waits).into_iter().filter_map(|(serial, noted)| match noted {
            Noted::Sole(wait) => Some((serial, Some(wait))),
            Noted::Choice(wait) => {
                let wait = unpoisoned(wait.lock());
                matches!(wait.parties, Parties::One(Party::Process(_))).then(|| (serial, Some(wait.clone())))
            }
            Noted::Gone => Some((serial, None)),
        })
    }
}
