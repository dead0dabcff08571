//! A worker's part in a kernel with a journal: noting what waits, and putting back what an earlier kernel has noted.

use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use quaq_calculus::code::CaseId;
use quaq_calculus::query::Query;
use quaq_queues::Owner;

use super::Worker;
use super::returning::watch_takers;
use crate::call::{Ask, Call, Caller, Ticket};
use crate::guest::{Bulk, Sender};
use crate::journal::{self, Journal, Parties, Party, Placed, Serial, Wait};
use crate::merged::Member;
use crate::port::{Choice, Entry, Posed, Waiter};
use crate::process::{Ground, Process};
use crate::ready::Job;
use crate::{Host, Port};

/// The state at some cut. Its accounts must come from [`Host::reopen`].
#[derive(Default)]
pub struct Restoration {
    entries: Vec<(Serial, Port, Entry)>,
    timers: Vec<(SystemTime, Arc<Choice>)>,
    runnable: Vec<Job>,
    /// The queues at which a taker in a merged query has ended.
    abandoned: Vec<Port>,
    /// The host's calls that had partly merged, each with its [`Ask::place`].
    pub calls: Vec<(Option<String>, Call)>,
}

fn admit(process: Box<Process>) -> Box<Process> {
    process.context.account.readmit(u64::from(process.ground == Ground::Foreground), 1);
    process
}

impl Restoration {
    pub fn add_runnable(&mut self, process: Process) {
        self.runnable.push(Job::Process(admit(Box::new(process))));
    }

    /// Makes a queue that nothing has used yet forward as it once did. Gives whether it could.
    pub fn add_fusion(journal: &Journal, port: &Port, into: &Port) -> bool {
        let is_done = port.0.restore_forward(&into.0);
        if is_done {
            journal.index().note_restored_fusion(port);
        }
        is_done
    }

    pub fn add_wait(&mut self, host: &Host, journal: &Arc<Journal>, serial: Serial, wait: Wait) {
        let is_choice = matches!(&wait.parties, Parties::One(Party::Process(process))
            if process.context.image.program().select_before(process.frame.pc).is_some());
        let noted = is_choice.then(|| Arc::new(Mutex::new(wait.clone())));
        journal.index().add(serial, &wait, noted.as_ref());
        let waiter = match wait.parties {
            Parties::One(party) => self.waiter(host, party),
            Parties::Merged(parties) => {
                let member = |journal::Member { party, case, binders, history }| Member {
                    waiter: self.waiter(host, party),
                    case,
                    binders,
                    history,
                };
                let members: Vec<_> = parties.into_iter().map(member).collect();
                let ports = wait.queries.iter().map(|placed| &placed.port);
                self.abandoned.extend(ports.filter(|port| watch_takers(&members, port)).cloned());
                Waiter::Merged(Box::new(members))
            }
        };
        let waiter = journal.wrap(waiter, serial, noted);
        let entry = |Placed { rank, port, query, case }, owner| {
            (rank, port, Entry { query: Posed { query, case, age: 0 }, owner })
        };
        if is_choice {
            let choice = Choice::new(waiter);
            self.entries.extend(wait.queries.into_iter().map(|placed| entry(placed, Owner::Case(choice.clone()))));
            self.timers.extend(wait.due.map(|due| (due, choice)));
        } else {
            self.entries.extend(wait.queries.into_iter().next().map(|placed| entry(placed, Owner::Sole(waiter))));
        }
    }

    fn waiter(&mut self, host: &Host, party: Party) -> Waiter {
        match party {
            Party::Nobody | Party::Guest(..) => Waiter::Posted,
            Party::Sender(account) => Waiter::Sent(Sender::new(account, Bulk::default())),
            Party::Deposit(context) => {
                context.account.readmit(0, 0);
                Waiter::Deposit(context)
            }
            Party::Process(process) => Waiter::Process(admit(process)),
            Party::Caller { port, names, wholes, place } => {
                let ask = Ask { port, query: Query::Failed, names, wholes, place: place.clone() };
                let ticket = Ticket::new([ask].into(), None);
                // Its choice was closed by its first step.
                let choice = Choice::new(Waiter::Host(Caller::new(&ticket)));
                let waiter = choice.claim().unwrap_or(Waiter::Posted);
                self.calls.push((place, Call { host: host.clone(), ticket, choice: Some(choice) }));
                waiter
            }
        }
    }
}

impl Worker<'_> {
    /// Nothing in it fits anything else, so nothing is tested.
    pub fn restore(&mut self, restoration: &mut Restoration) {
        restoration.entries.sort_unstable_by_key(|&(rank, ..)| rank);
        std::mem::take(&mut restoration.entries).into_iter().for_each(|(_, port, entry)| port.0.restore(entry));
        restoration.timers.sort_by_key(|&(due, _)| due);
        for (due, choice) in restoration.timers.drain(..) {
            self.set_timer(&choice, due.duration_since(SystemTime::now()).unwrap_or_default());
        }
        self.ready.extend(restoration.runnable.drain(..));
        self.shared.abandon_merges_at(restoration.abandoned.drain(..));
    }

    /// Notes a query that is being left at the watched queue.
    #[inline(never)]
    pub(super) fn note_rest(&mut self, entry: &mut Entry) {
        let Entry { query: posed, owner } = entry;
        let (Some(journal), Some(port)) = (&self.shared.journal, self.watched_queue()) else { return };
        let placed =
            || Placed { rank: journal.next_serial(), port: port.clone(), query: posed.query.clone(), case: posed.case };
        match owner {
            Owner::Sole(waiter) => {
                *waiter = journal.keep_sole(std::mem::replace(waiter, Waiter::Posted).bare(), placed())
            }
            Owner::Case(choice) => journal.place_case(choice, placed()),
        }
        if let Some((remote, name)) = self.shared.remote.get().zip(self.watched_name()) {
            remote.note(name, port, entry);
        }
    }
}

/// The case of a query that no program has submitted, and that waits its turn.
pub fn plain_case() -> Option<CaseId> {
    Some(CaseId::at(0))
}
