//! Puts back into a new kernel what the journal of an earlier one has noted.

use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use quaq_calculus::query::Query;
use quaq_queues::Owner;

use super::Host;
use super::call::Call;
use crate::governor::Bulk;
use crate::journal::Journal;
use crate::ready::Job;
use crate::state::wait::{Parties, Party, Placed, Serial, Wait};
use crate::state::{
    Ask, CallState, Caller, Choice, Entry, Ground, Member, Port, Posed, Process, Sender, Waiter, wait, watch_takers,
};

/// A restoration gathers the state at some cut. Its accounts must come from [`Host::reopen`].
#[derive(Default)]
pub struct Restoration {
    entries: Vec<(Serial, Port, Entry)>,
    timers: Vec<(SystemTime, Arc<Choice>)>,
    runnable: Vec<Job>,
    /// A taker in a merged query has ended at each of these queues.
    abandoned: Vec<Port>,
    /// These calls of the host's had partly merged, and each comes with its [`Ask::place`].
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
                let member = |wait::Member { party, case, binders, history }| Member {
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
        let entry =
            |Placed { rank, port, query, case }, owner| (rank, port, Entry { query: Posed::new(query, case), owner });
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
                let state = CallState::new([ask].into(), None);
                // The call's choice was closed by its first step.
                let choice = Choice::new(Waiter::Host(Caller::new(&state)));
                let waiter = choice.claim().unwrap_or(Waiter::Posted);
                self.calls.push((place, Call { host: host.clone(), state, choice: Some(choice) }));
                waiter
            }
        }
    }
}

impl Host {
    /// Nothing in a restoration fits anything else there, so its queries are queued without being matched.
    pub fn restore(&self, restoration: &mut Restoration) {
        self.visit(|worker| {
            restoration.entries.sort_unstable_by_key(|&(rank, ..)| rank);
            std::mem::take(&mut restoration.entries).into_iter().for_each(|(_, port, entry)| port.0.restore(entry));
            restoration.timers.sort_by_key(|&(due, _)| due);
            for (due, choice) in restoration.timers.drain(..) {
                worker.set_timer(&choice, due.duration_since(SystemTime::now()).unwrap_or_default());
            }
            restoration.runnable.drain(..).for_each(|job| worker.schedule(job));
            self.0.abandon_merges_at(restoration.abandoned.drain(..));
        });
    }
}
