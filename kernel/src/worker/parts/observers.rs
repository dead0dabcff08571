//! Who watches a step: the tracer, the journal, and the host of the remote queues.
//!
//! A kernel that outlives its submissions also notes what each taker has taken, so that it can be given back. No
//! observer changes which step comes next.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use arcstr::ArcStr;
use quaq_calculus::narration::{Speaker, Step, chosen_item};
use quaq_calculus::query::Query;
use quaq_calculus::value::Prefixes;
use quaq_queues::Owner;

use crate::describe::speaker;
use crate::ending::Ending;
use crate::journal::Forfeit;
use crate::shared::{Lifetime, Path, Shared};
use crate::state::wait::Placed;
use crate::state::{Consumed, Consumption, Entry, Member, Party, Port, Unread, Waiter, watch_takers};

pub struct Observers<'s> {
    shared: &'s Shared,
    /// These two are copies of what `shared` says, kept one load nearer.
    lifetime: Lifetime,
    path: Path,
    /// The step under way happens at this queue. A queue does not tell its reactor that.
    queue: Option<Port>,
    /// The queue is shared under this name, if it is, and then the host must hear of each query that rests there.
    shared_as: Option<ArcStr>,
}

impl<'s> Observers<'s> {
    pub fn new(shared: &'s Shared) -> Self {
        Self { shared, lifetime: shared.lifetime, path: shared.path(), queue: None, shared_as: None }
    }

    /// Tells whether a submission can end while others go on, so that what it has taken may have to go back.
    #[inline(always)]
    pub fn notes_takes(&self) -> bool {
        self.lifetime == Lifetime::Open
    }

    /// Notes where the next steps happen, if anyone will ask.
    #[inline(always)]
    pub fn move_to(&mut self, port: &Port, shared_as: Option<ArcStr>) {
        if self.notes_takes() || self.path == Path::Observed {
            self.set_queue(port, shared_as);
        }
    }

    #[inline(never)]
    fn set_queue(&mut self, port: &Port, shared_as: Option<ArcStr>) {
        (self.queue, self.shared_as) = (Some(port.clone()), shared_as);
    }

    pub fn queue(&self) -> Option<&Port> {
        self.queue.as_ref()
    }

    pub fn forget_queue(&mut self) {
        self.queue = None;
    }

    pub fn trace(&self, step: impl FnOnce() -> Step) {
        if self.shared.tracer.as_ref().is_some_and(|tracer| tracer.trace(step()).is_err()) {
            self.shared.stop(Ending::OutputClosed);
        }
    }

    pub fn trace_lift(&self, port: &Port, party: &Party) {
        self.trace(|| {
            let speaker = describe(party);
            if port.address() != self.shared.choice_port.address() {
                return Step::Lift { queue: port.name(), speaker };
            }
            let item = chosen_item(&party.query.query, Prefixes::Original, &Port::write_name);
            Step::Choice { item, place: speaker.places.concat() }
        });
    }

    /// Describes two parties for [`Self::trace_meeting`] before their meeting uses them up, if there is a tracer.
    pub fn speakers(&self, parties: [&Party; 2]) -> Option<[Speaker; 2]> {
        self.shared.tracer.is_some().then(|| parties.map(describe))
    }

    pub fn trace_meeting(&self, port: &Port, speakers: Option<[Speaker; 2]>, merged: Option<&Party>) {
        if let Some(speakers) = speakers {
            let rest = merged.map(|merged| describe(merged).query);
            self.trace(|| Step::Meeting { queue: port.name(), speakers, rest });
        }
    }

    /// Notes a query that is being left to wait at the queue of the step under way.
    #[inline(never)]
    pub fn note_rest(&self, entry: &mut Entry) {
        let Entry { query: posed, owner } = entry;
        let (Some(journal), Some(port)) = (&self.shared.journal, &self.queue) else { return };
        let placed =
            Placed { rank: journal.next_serial(), port: port.clone(), query: posed.query.clone(), case: posed.case };
        match owner {
            Owner::Sole(waiter) => {
                *waiter = journal.keep_sole(std::mem::replace(waiter, Waiter::Posted).into_inner(), placed)
            }
            Owner::Case(choice) => journal.place_case(choice, placed),
        }
        if let Some((remote, name)) = self.shared.remote.get().zip(self.shared_as.as_ref()) {
            remote.note(name, port, entry);
        }
    }

    /// Notes a process that is about to wait at a `select`, and gives the waiter that stands for it there.
    #[inline]
    pub fn note_select(&self, waiter: Waiter, delay: Option<Duration>) -> Waiter {
        match &self.shared.journal {
            Some(journal) => journal.keep_choice(waiter, delay.and_then(|delay| SystemTime::now().checked_add(delay))),
            None => waiter,
        }
    }

    pub fn note_fusion(&self, forwarder: Port) {
        if let Some(journal) = &self.shared.journal {
            journal.note_fusion(forwarder);
        }
    }

    pub fn note_forfeit(&self, forfeit: Forfeit) {
        if let Some(journal) = &self.shared.journal {
            journal.note_forfeit(forfeit);
        }
    }

    /// Notes the value that one of two parties takes from the other.
    #[inline(never)]
    pub fn note_delivery(&self, a: &mut Party, b: &mut Party) {
        let (giver, taker) = if matches!(a.query.query, Query::Give(_)) { (a, b) } else { (b, a) };
        let (Query::Give(value), sender) = (&giver.query.query, giver.waiter.account()) else { return };
        // A submission's own value ends with it, and a caller keeps the value itself.
        let is_needless = match (sender, taker.waiter.account()) {
            (Some(sender), Some(taker)) => Arc::ptr_eq(sender, taker),
            (sender, taker) => sender.is_none() && taker.is_none(),
        };
        if !is_needless {
            let consumed = Consumed { value: value.clone(), sender: sender.cloned() };
            self.note_unread(&mut taker.waiter, [consumed].into());
        }
    }

    /// Lets a waiter that is about to be woken carry what it has taken until it runs.
    pub fn note_unread(&self, waiter: &mut Waiter, values: Consumption) {
        let unread = |values| self.queue.clone().map(|port| Box::new(Unread { port, values }));
        match waiter {
            Waiter::Process(process) => process.unread = unread(values),
            Waiter::Guest(task) => task.unread = unread(values),
            Waiter::Host(caller) => caller.consumed = values,
            _ => {}
        }
    }

    /// Has a partial merge undone once a member that only takes has ended.
    pub fn note_partial_merge(&self, members: &[Member]) {
        if let Some(port) = &self.queue {
            self.shared.abandon_merges_at(watch_takers(members, port).then(|| port.clone()));
        }
    }
}

fn describe(party: &Party) -> Speaker {
    speaker(&party.query.query, &party.waiter, party.query.case)
}
