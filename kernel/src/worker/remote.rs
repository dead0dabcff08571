//! What a worker, and the host, do at [remote queues](crate::remote).

use std::sync::Arc;

use arcstr::ArcStr;
use quaq_calculus::halt::{Fault, Halt, Limit, Trouble};
use quaq_calculus::query::Query;
use quaq_queues::Owner;

use super::reactions::Part;
use super::{Worker, plain_case};
use crate::journal::Serial;
use crate::port::{Entry, Party, Posed, Waiter};
use crate::remote::{Expiry, Manner, Names, Parcel, RemoteQueues, Source};
use crate::{Account, Ending, Host, Port, Value};

impl Worker<'_> {
    /// Submits a query in a kernel that has remote queues.
    pub(super) fn submit_near(&mut self, remote: &RemoteQueues, port: &Port, entry: Entry) {
        let names = remote.names();
        match (names.of(port), &entry.query.query) {
            // What is given back has been won by this kernel, and so may meet its demands.
            (Some(_), Query::Give(_)) if entry.query.case.is_some() => self.send_out(remote, port, entry),
            (name, _) => self.submit_under(name, port, entry),
        }
    }

    fn send_out(&mut self, remote: &RemoteQueues, port: &Port, Entry { query: posed, owner }: Entry) {
        // An offer never has to wait for a partner, so it wins a guest's choice at once.
        let Some((value, waiter)) = posed.query.value().cloned().zip(owner.claim()) else { return };
        let addressed = Query::Give(Value::pair(Value::Port(port.clone()), value));
        self.lodge(&remote.outbox, Party { query: Posed { query: addressed, ..posed }, waiter });
        remote.tell(|_| {});
    }

    fn submit_under(&mut self, name: Option<ArcStr>, port: &Port, entry: Entry) {
        self.watch_shared_queue(port, name);
        port.0.submit(entry, self);
    }

    fn lodge(&mut self, port: &Port, party: Party) {
        self.submit_under(None, port, party.into());
    }

    /// A queue that is fused with a shared one is shared from then on.
    pub(super) fn fuse_near(&mut self, remote: &RemoteQueues, pair: [Port; 2]) {
        let mut names = remote.names_mut();
        let [a, b] = pair.each_ref().map(|port| names.of(port));
        let Some(name) = a.or(b) else { return self.fuse_under(None, &pair) };
        pair.iter().for_each(|port| self.share(remote, &mut names, port, &name));
        self.fuse_under(Some(name.clone()), &pair);
        names.give(&pair[0], name);
    }

    fn share(&mut self, remote: &RemoteQueues, names: &mut Names, port: &Port, name: &ArcStr) {
        let known = names.of(port);
        if known.is_none() {
            names.give(port, name.clone());
            self.catch_up(remote, port, name);
        }
        if known.as_ref() != Some(name) {
            remote.tell(|news| news.fusions.push([name.clone(), known.unwrap_or_else(|| name.clone())]));
        }
    }

    /// Treats what waits at a queue as if that had been shared when it came.
    fn catch_up(&mut self, remote: &RemoteQueues, port: &Port, name: &ArcStr) {
        let mut endings = Vec::new();
        let offers = port.0.retain(|entry| match objection(name, entry) {
            None => !matches!(entry.query, Posed { query: Query::Give(_), case: Some(_), .. }),
            Some(ending) => {
                endings.push(ending);
                true
            }
        });
        offers.into_iter().filter(|entry| !entry.is_withdrawn()).for_each(|entry| self.send_out(remote, port, entry));
        endings.into_iter().for_each(|(account, ending)| self.end_account(&account, ending));
        port.0.inspect(|entry| remote.note(name, port, entry));
    }
}

/// The end of a program whose waiting query cannot be at the shared queue of this name.
fn objection(name: &ArcStr, Entry { query: posed, owner }: &Entry) -> Option<(Arc<Account>, Ending)> {
    owner.peek(|waiter| {
        let manner = match (waiter.inner(), owner) {
            (Waiter::Process(process), _) if process.copy.is_some() => Manner::Replicated,
            (_, Owner::Case(_)) => Manner::Case,
            (_, Owner::Sole(_)) => Manner::Alone,
        };
        let fault = Fault::Unshareable { query: manner.objection(&posed.query)?, queue: name.to_string() };
        halt_at(waiter, posed, fault)
    })?
}

/// `None` unless the waiter is a program's.
fn halt_at(waiter: &Waiter, posed: &Posed, halt: impl Into<Box<Halt>>) -> Option<(Arc<Account>, Ending)> {
    let context = waiter.inner().context()?;
    let program = context.image.program();
    let trouble = Trouble::at(program.case(posed.case?).span, halt);
    Some((context.account.clone(), Ending::halted(*trouble, program.sources())))
}

/// The queue and the value of what waits in the outbox.
fn addressed(posed: &Posed) -> Option<(&Port, &Value)> {
    let Value::Pair(pair) = posed.query.value()? else { return None };
    if let Value::Port(port) = pair.left() { Some((port, pair.right())) } else { None }
}

/// The oldest entry, if `accepts` its value. Those before it that are withdrawn are dropped.
fn pop(port: &Port, accepts: impl Fn(&Value) -> bool) -> Option<Party> {
    let take = || port.0.peek_locked().take_first(|entry| entry.query.query.value().is_some_and(&accepts));
    take().or_else(|| port.0.drop_withdrawn_front().then(take)?)
}

impl Host {
    /// Shares queues from now on. The kernel must have a journal, and be paused since it was restored.
    pub fn open_remote_queues(&self, remote: Arc<RemoteQueues>, public: impl Iterator<Item = (ArcStr, Port)>) {
        self.visit(|worker| {
            let mut names = remote.names_mut();
            for (name, port) in public {
                // It may have been named by its own name alone, and then what waits there has yet to be told.
                if port.forward().is_none() {
                    worker.catch_up(&remote, &port, &name);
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
                let query = Posed { query: Query::Give(value), case: None, age: 0 };
                let names = remote.names();
                worker.submit_under(names.of(port), port, Party { query, waiter: Waiter::Posted }.into());
                drop(names);
                worker.make_fusions();
            }
        });
    }

    /// The oldest value in the outbox. The kernel must be paused until it has been dispatched or refused.
    pub fn next_parcel(&self, remote: &RemoteQueues) -> Option<Parcel> {
        std::iter::from_fn(|| pop(&remote.outbox, |_| true)).find_map(|sender| self.parcel(remote, sender))
    }

    /// Those values in the outbox that `passes` picks by the names of their queues, oldest first. It looks at all.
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
        // It was shared when the value was left here.
        let entry = Party { query: Posed { query: Query::Give(value), ..sender.query }, waiter: sender.waiter.bare() };
        self.visit(|worker| {
            worker.submit_under(None, &port, entry.into());
            worker.make_fusions();
        });
        None
    }

    /// The values that have rested at a shared queue since before `mark`. The kernel must be paused, as for the outbox.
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
        let waiter = waiter.bare();
        if matches!(waiter, Waiter::Process(_) | Waiter::Guest(_) | Waiter::Host(_)) {
            let query = Posed { query: Query::Give(Value::Int(ticket)), case: query.case.or(plain_case()), age: 0 };
            self.visit(|worker| worker.lodge(&remote.transit, Party { query, waiter }));
        }
    }

    /// The broker has the parcels with this ticket, and all before them.
    pub fn confirm(&self, remote: &RemoteQueues, ticket: i64) {
        self.visit(|worker| {
            while let Some(sender) = pop(&remote.transit, |own| matches!(own, Value::Int(own) if *own <= ticket)) {
                worker.release(sender.waiter.bare(), sender.query.case, Part::Partner);
            }
        });
    }

    pub fn time_out(&self, Expiry(choice): Expiry) {
        self.visit(|worker| worker.time_out(&choice));
    }

    /// The parcel is too large for the broker. That ends whoever has just offered it, and any other stays with this kernel.
    pub fn refuse(&self, Parcel { value, port, sender: Party { query, waiter }, source, .. }: Parcel) {
        match (source, waiter.account()) {
            // Nothing there has fitted it, and the host is not to be told of it again.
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
