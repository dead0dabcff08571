//! The host's side of the [remote queues](crate::remote): it fetches parcels, confirms them, and brings values in.

use std::sync::Arc;

use arcstr::ArcStr;
use quaq_calculus::halt::Limit;
use quaq_calculus::query::Query;
use quaq_queues::Owner;

use super::Host;
use crate::ending::Ending;
use crate::journal::Overruns;
use crate::ready::StepRole;
use crate::remote::{Expiry, Parcel, RemoteQueues, Source, halt_at};
use crate::state::wait::Serial;
use crate::state::{Entry, Party, Port, Posed, Value, Waiter, plain_case};

impl Host {
    /// Shares queues from now on. The kernel must have a journal, and be paused since it was restored.
    pub fn open_remote_queues(&self, remote: Arc<RemoteQueues>, public: impl Iterator<Item = (ArcStr, Port)>) {
        self.visit(|worker| {
            let mut names = remote.names_mut();
            for (name, port) in public {
                // A root may be shared by its own name alone, and then the host has yet to hear of what waits there.
                if port.forward().is_none() {
                    worker.start_sharing(&remote, &port, &name);
                }
                worker.share(&remote, &mut names, &port, &name);
            }
        });
        _ = self.0.remote.set(remote);
    }

    /// Shares a queue under a name, or notes that this name and the one that it has are for one queue.
    pub fn share(&self, remote: &RemoteQueues, port: &Port, name: &ArcStr) {
        self.visit(|worker| worker.share(remote, &mut remote.names_mut(), port, name));
    }

    /// Lets values that have been won meet the demands at a shared queue.
    pub fn bring_in(&self, remote: &RemoteQueues, port: &Port, values: impl Iterator<Item = Value>) {
        self.visit(|worker| {
            for value in values {
                let query = Posed::new(Query::Give(value), None);
                let names = remote.names();
                worker.submit_locally(port, names.of(port), Party { query, waiter: Waiter::Posted }.into());
                drop(names);
                worker.make_fusions();
            }
        });
    }

    /// Takes the oldest value from the outbox. The kernel must be paused until that has been dispatched or refused.
    pub fn next_parcel(&self, remote: &RemoteQueues) -> Option<Parcel> {
        std::iter::from_fn(|| pop(&remote.outbox, |_| true)).find_map(|sender| self.parcel(remote, sender))
    }

    /// Searches the whole outbox for the values that `passes` picks by the names of their queues, and takes them oldest
    /// first.
    pub fn parcels_for(&self, remote: &RemoteQueues, mut passes: impl FnMut(&ArcStr) -> bool) -> Vec<Parcel> {
        let names = remote.names();
        let picked = remote.outbox.0.retain(|entry| {
            addressed(&entry.query).and_then(|(port, _)| names.of(port)).is_some_and(|name| !passes(&name))
        });
        drop(names);
        let senders = picked.into_iter().filter(|entry| !entry.is_withdrawn());
        senders
            .filter_map(|Entry { query, owner }| self.parcel(remote, Party { query, waiter: owner.claim()? }))
            .collect()
    }

    fn parcel(&self, remote: &RemoteQueues, sender: Party) -> Option<Parcel> {
        let (port, value) = addressed(&sender.query).map(|(port, value)| (port.clone(), value.clone()))?;
        if let Some(queue) = remote.name_of(&port) {
            return Some(Parcel { queue, value, port, sender, source: Source::Outbox });
        }
        // The queue was shared when the value was left in the outbox, and is local again now.
        let entry =
            Party { query: Posed { query: Query::Give(value), ..sender.query }, waiter: sender.waiter.into_inner() };
        self.visit(|worker| {
            worker.submit_locally(&port, None, entry.into());
            worker.make_fusions();
        });
        None
    }

    /// Takes the values that have rested at a shared queue since before `mark`. The kernel must be paused.
    pub fn strays(&self, remote: &RemoteQueues, port: &Port, mark: Serial) -> Vec<Parcel> {
        let Some(queue) = remote.name_of(port) else { return Vec::new() };
        let is_value = |entry: &Entry| matches!((&entry.query.query, &entry.owner), (Query::Give(_), Owner::Sole(_)));
        let is_old =
            |entry: &Entry| !matches!(&entry.owner, Owner::Sole(Waiter::Kept(kept)) if kept.stub.serial > mark);
        let mut has_old = false;
        port.0.inspect(|entry| match is_value(entry) && !is_old(entry) {
            true => remote.note(&queue, port, entry),
            false => has_old |= is_value(entry),
        });
        let parcel = |Entry { query, owner }: Entry| {
            let (value, sender) = (query.query.value()?.clone(), Party { query, waiter: owner.claim()? });
            Some(Parcel { queue: queue.clone(), value, port: port.clone(), sender, source: Source::Stray })
        };
        let old = if has_old { port.0.retain(|entry| !(is_value(entry) && is_old(entry))) } else { Vec::new() };
        old.into_iter().filter(|entry| !entry.is_withdrawn()).filter_map(parcel).collect()
    }

    /// Whoever waits for the parcel goes on once [`Self::confirm`] has been given `ticket`. Tickets must not fall.
    pub fn dispatch(&self, remote: &RemoteQueues, Parcel { sender: Party { query, waiter }, .. }: Parcel, ticket: i64) {
        let waiter = waiter.into_inner();
        if matches!(waiter, Waiter::Process(_) | Waiter::Guest(_) | Waiter::Host(_)) {
            let query = Posed::new(Query::Give(Value::Int(ticket)), query.case.or(plain_case()));
            self.visit(|worker| worker.submit_locally(&remote.transit, None, Party { query, waiter }.into()));
        }
    }

    /// Lets the senders go on whose parcels have this ticket or an earlier one, since the broker has those.
    pub fn confirm(&self, remote: &RemoteQueues, ticket: i64) {
        self.visit(|worker| {
            while let Some(sender) = pop(&remote.transit, |own| matches!(own, Value::Int(own) if *own <= ticket)) {
                worker.release(sender.waiter.into_inner(), sender.query.case, StepRole::Partner);
            }
        });
    }

    /// Ends the demands at a shared queue whose conditions have run too long on the broker's values.
    pub fn end_overruns(&self, port: &Port, overruns: &Overruns) {
        self.visit(|worker| worker.end_overruns(port, overruns));
    }

    pub fn time_out(&self, Expiry(choice): Expiry) {
        self.visit(|worker| worker.time_out(&choice));
    }

    /// Refuses a parcel that is too large for the broker. That ends whoever has just offered it, and any other stays here.
    pub fn refuse(&self, Parcel { value, port, sender: Party { query, waiter }, source, .. }: Parcel) {
        match (source, waiter.account()) {
            // Nothing at its queue has fitted the stray, and the host is not to be told of it again.
            (Source::Stray, _) => port.0.restore(Party { query, waiter }.into()),
            (Source::Outbox, None) => self.give_back(&port, value.into()),
            (Source::Outbox, Some(account)) => {
                let placed = halt_at(&waiter, &query, Limit::Payload);
                let ending = placed.map_or(Ending::Exceeded(Limit::Payload), |(_, ending)| ending);
                self.visit(|worker| worker.end_account(account, ending));
            }
        }
    }
}

/// Gives the queue and the value of an offer that waits in the outbox.
fn addressed(posed: &Posed) -> Option<(&Port, &Value)> {
    // The tuple was made by `Value::pair`, so it starts with a pair even if it is a list.
    let Value::Pair(pair) = posed.query.value()? else { return None };
    if let Value::Port(port) = pair.left() { Some((port, pair.right())) } else { None }
}

/// Takes the oldest entry if `accepts` its value, and drops the withdrawn entries before it.
fn pop(port: &Port, accepts: impl Fn(&Value) -> bool) -> Option<Party> {
    let take = || port.0.peek_locked().take_first(|entry| entry.query.query.value().is_some_and(&accepts));
    take().or_else(|| port.0.drop_withdrawn_front().then(take)?)
}
