//! What a worker, and the host, do at the [border](crate::border).

use std::sync::Arc;

use arcstr::ArcStr;
use quaq_calculus::halt::{Limit, Trouble};
use quaq_calculus::query::Query;
use quaq_queues::Owner;

use super::reactions::Part;
use super::{Worker, plain_case};
use crate::border::{Border, Names, Parcel, Source};
use crate::journal::Serial;
use crate::port::{Entry, Party, Posed, Waiter};
use crate::{Ending, Host, Port, Value};

impl Worker<'_> {
    /// Submits a query in a kernel that has a border.
    pub(super) fn submit_near(&mut self, border: &Border, port: &Port, entry: Entry) {
        let names = border.names();
        match (names.of(port), &entry.query.query) {
            // What is given back has been won by this kernel, and so may meet its demands.
            (Some(_), Query::Give(value)) if entry.query.case.is_some() => {
                let addressed = Query::Give(Value::pair(Value::Port(port.clone()), value.clone()));
                // An offer never has to wait for a partner, so it wins a guest's choice at once.
                let Some(waiter) = entry.owner.claim() else { return };
                self.lodge(&border.outbox, Party { query: Posed { query: addressed, ..entry.query }, waiter });
                border.tell(|_| {});
            }
            (name, _) => self.submit_under(name, port, entry),
        }
    }

    fn submit_under(&mut self, name: Option<ArcStr>, port: &Port, entry: Entry) {
        self.watch_shared_queue(port, name);
        port.0.submit(entry, self);
    }

    fn lodge(&mut self, port: &Port, party: Party) {
        self.submit_under(None, port, party.into());
    }

    /// A queue that is fused with a shared one is shared from then on.
    pub(super) fn fuse_near(&mut self, border: &Border, pair: [Port; 2]) {
        let mut names = border.names_mut();
        let [a, b] = pair.each_ref().map(|port| names.of(port));
        let Some(name) = a.or(b) else { return self.fuse_under(None, &pair) };
        pair.iter().for_each(|port| share(border, &mut names, port, &name));
        self.fuse_under(Some(name.clone()), &pair);
        names.give(&pair[0], name);
    }
}

fn share(border: &Border, names: &mut Names, port: &Port, name: &ArcStr) {
    let known = names.of(port);
    if known.is_none() {
        names.give(port, name.clone());
        port.0.inspect(|entry| border.note(name, port, entry));
    }
    if known.as_ref() != Some(name) {
        border.tell(|news| news.fusions.push([name.clone(), known.unwrap_or_else(|| name.clone())]));
    }
}

/// The oldest entry, if `accepts` its value. Those before it that are withdrawn are dropped.
fn pop(port: &Port, accepts: impl Fn(&Value) -> bool) -> Option<Party> {
    let take = || port.0.glance().take_first(|posed| posed.query.value().is_some_and(&accepts));
    take().or_else(|| port.0.drop_withdrawn_front().then(take)?)
}

impl Host {
    /// Shares queues from now on. The kernel must have a journal, and be still since it was restored.
    pub fn open_border(&self, border: Arc<Border>, public: impl Iterator<Item = (ArcStr, Port)>) {
        let mut names = border.names_mut();
        for (name, port) in public {
            // It may have been named by its own name alone, and then what waits there has yet to be told.
            if port.forward().is_none() {
                port.0.inspect(|entry| border.note(&name, &port, entry));
            }
            share(&border, &mut names, &port, &name);
        }
        drop(names);
        _ = self.0.border.set(border);
    }

    /// Shares a queue under a name, or notes that this name and the one that it has are for one queue.
    pub fn share(&self, border: &Border, port: &Port, name: &ArcStr) {
        self.visit(|_| share(border, &mut border.names_mut(), port, name));
    }

    /// Lets values that have been won meet the demands at a shared queue.
    pub fn bring_in(&self, border: &Border, port: &Port, values: impl Iterator<Item = Value>) {
        self.visit(|worker| {
            for value in values {
                let query = Posed { query: Query::Give(value), case: None, age: 0 };
                let names = border.names();
                worker.submit_under(names.of(port), port, Party { query, waiter: Waiter::Posted }.into());
                drop(names);
                worker.make_fusions();
            }
        });
    }

    /// The oldest value in the outbox. The kernel must be still until it has been dispatched or refused.
    pub fn next_parcel(&self, border: &Border) -> Option<Parcel> {
        loop {
            let sender = pop(&border.outbox, |_| true)?;
            let Some(Value::Pair(addressed)) = sender.query.query.value() else { continue };
            let (Value::Port(port), value) = (addressed.left.clone(), addressed.right.clone()) else { continue };
            match border.name_of(&port) {
                Some(queue) => return Some(Parcel { queue, value, port, sender, source: Source::Outbox }),
                // It was shared when an earlier kernel left the value here.
                None => {
                    let query = Posed { query: Query::Give(value), ..sender.query };
                    let entry = Party { query, waiter: sender.waiter.bare() }.into();
                    self.visit(|worker| {
                        worker.submit_under(None, &port, entry);
                        worker.make_fusions();
                    });
                }
            }
        }
    }

    /// The values that have rested at a shared queue since before `mark`. The kernel must be still, as for the outbox.
    pub fn strays(&self, border: &Border, port: &Port, mark: Serial) -> Vec<Parcel> {
        let Some(queue) = border.name_of(port) else { return Vec::new() };
        let is_value = |entry: &Entry| matches!((&entry.query.query, &entry.owner), (Query::Give(_), Owner::Sole(_)));
        let is_old =
            |entry: &Entry| !matches!(&entry.owner, Owner::Sole(Waiter::Kept(kept)) if kept.stub.serial > mark);
        let mut has_old = false;
        port.0.inspect(|entry| match is_value(entry) && !is_old(entry) {
            true => border.note(&queue, port, entry),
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
    pub fn dispatch(&self, border: &Border, Parcel { sender: Party { query, waiter }, .. }: Parcel, ticket: i64) {
        let waiter = waiter.bare();
        if matches!(waiter, Waiter::Process(_) | Waiter::Guest(_) | Waiter::Host(_)) {
            let query = Posed { query: Query::Give(Value::Int(ticket)), case: query.case.or(plain_case()), age: 0 };
            self.visit(|worker| worker.lodge(&border.transit, Party { query, waiter }));
        }
    }

    /// The broker has the parcels with this ticket, and all before them.
    pub fn confirm(&self, border: &Border, ticket: i64) {
        self.visit(|worker| {
            while let Some(sender) = pop(&border.transit, |own| matches!(own, Value::Int(own) if *own <= ticket)) {
                worker.release(sender.waiter.bare(), sender.query.case, Part::Partner);
            }
        });
    }

    /// The parcel is too large for the broker. That ends whoever has just offered it, and any other stays with this kernel.
    pub fn refuse(&self, Parcel { value, port, sender: Party { query, waiter }, source, .. }: Parcel) {
        match (source, waiter.account()) {
            // Nothing there has fitted it, and the host is not to be told of it again.
            (Source::Stray, _) => port.0.restore(Party { query, waiter }.into()),
            (Source::Outbox, None) => self.give_back(&port, value),
            (Source::Outbox, Some(account)) => {
                let program = waiter.inner().context().map(|context| context.image.program());
                let ending = program.zip(query.case).map_or(Ending::Exceeded(Limit::Payload), |(program, case)| {
                    Ending::halted(*Trouble::at(program.case(case).span, Limit::Payload), program.sources())
                });
                self.visit(|worker| worker.end_account(account, ending));
            }
        }
    }
}
