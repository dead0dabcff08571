//! Processes, those who wait, and their accounts, as records.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use quaq_calculus::code::{CaseId, Stance};
use quaq_kernel::journal::{self, Parties, Party, Placed, Serial, Wait};
use quaq_kernel::{Account, Consumed, Context, Ground, History, Limits, Phase, Process, Replica, Replicator, Value};

use super::point;
use crate::Ledger;
use crate::ledger::Thing;
use crate::record::{self, Id, Member, Owner, Record, Time, Variables, Who};

fn case_of(party: &Party, case: Option<CaseId>) -> Option<record::Point> {
    let context = match party {
        Party::Process(process) => &process.context,
        Party::Deposit(context) => context,
        Party::Nobody | Party::Guest(..) | Party::Sender(_) | Party::Caller { .. } => return None,
    };
    Some(point(context.image.program().point_of_case(case?)))
}

impl Ledger {
    pub(super) fn wait(&mut self, id: Id, Wait { parties, queries, due }: &Wait) -> record::Wait {
        let (who, sole) = match parties {
            Parties::One(party) => (self.who(party), party),
            Parties::Merged(members) => {
                let member = |journal::Member { party, case, binders, history }: &_| Member {
                    who: self.who(party),
                    case: case_of(party, *case),
                    binders: *binders,
                    history: history.as_ref().map(|history| self.history(history)),
                };
                (Some(Who::Merged(members.iter().map(member).collect())), &Party::Nobody)
            }
        };
        let placed = |Placed { rank: Serial(rank), port, query, case }: &Placed| record::Placed {
            queue: self.queue(port),
            rank: Some(*rank).filter(|&rank| rank != id),
            goes_first: case.is_none(),
            case: case_of(sole, *case),
            query: self.query(query),
        };
        record::Wait { who, queries: queries.iter().map(placed).collect(), until: due.map(Time::of) }
    }

    fn history(&mut self, History { query, rank, open, consumed }: &History) -> record::History {
        record::History { query: self.query(query), rank: *rank, open: *open, consumed: self.consumption(consumed) }
    }

    fn consumption(&mut self, values: &[Consumed]) -> Vec<record::Consumed> {
        values.iter().map(|consumed| self.consumed(consumed)).collect()
    }

    pub fn consumed(&mut self, Consumed { value, sender }: &Consumed) -> record::Consumed {
        record::Consumed { value: self.value(value), sender: sender.as_ref().map(|sender| self.account(sender)) }
    }

    fn who(&mut self, party: &Party) -> Option<Who> {
        Some(match party {
            Party::Nobody | Party::Guest(..) => return None,
            Party::Sender(account) => Who::Sender(self.account(account)),
            Party::Deposit(context) => Who::Deposit(self.owner(context)),
            Party::Process(process) => Who::Process(Box::new(self.process(process, Stance::Waiting)?)),
            Party::Caller { port, names, wholes, place } => {
                Who::Client { queue: self.queue(port), names: names.to_vec(), wholes: *wholes, process: place.clone() }
            }
        })
    }

    /// They are one record, since nearly all of them have changed at each cut.
    pub(super) fn record_runnable(&mut self, runnable: &[Process]) {
        let mut alive = runnable.iter().filter(|process| !process.context.account.is_ended()).peekable();
        if alive.peek().is_none() {
            if let Some(id) = self.runnable.take() {
                self.remove(id);
            }
            return;
        }
        let id = self.runnable.unwrap_or_else(|| self.new_id());
        self.runnable = Some(id);
        self.put(id, |ledger| {
            Record::Runnable(alive.filter_map(|own| ledger.process(own, Stance::Runnable)).collect())
        });
    }

    fn process(&mut self, process: &Process, stance: Stance) -> Option<record::Process> {
        let (record::Call { at, variables }, callers) = self.frame(&process.context.image, &process.frame, stance)?;
        Some(record::Process {
            owner: self.owner(&process.context),
            at,
            variables,
            callers,
            is_foreground: process.ground == Ground::Foreground,
            copy: process.copy.clone().map(|copy| self.part(Thing::Replica(copy))),
            unread: process.unread.as_ref().map(|unread| (self.queue(&unread.port), self.consumption(&unread.values))),
        })
    }

    fn variables<'v>(&mut self, named: impl Iterator<Item = (String, &'v Value)>) -> Variables {
        named.filter(|(_, value)| !matches!(value, Value::Top)).map(|(name, value)| (name, self.value(value))).collect()
    }

    fn owner(&mut self, Context { image, account }: &Context) -> Owner {
        Owner { program: self.part(Thing::Image(image.clone())), account: self.account(account) }
    }

    pub fn account(&mut self, account: &Arc<Account>) -> Id {
        self.part(Thing::Account(account.clone()))
    }

    pub(super) fn describe_account(&self, account: &Account) -> record::Account {
        let Limits { time, depth, calls, steps, refs, bytes, log, rewrites } = account.limits;
        let opened = account.opened.saturating_duration_since(self.epoch.0);
        let until = time.and_then(|time| self.epoch.1.checked_add(opened.saturating_add(time))).map(Time::of);
        let phase = match account.phase() {
            Phase::Active => record::Phase::Active,
            Phase::Ended => record::Phase::Ended,
            Phase::Cancelled => record::Phase::Cancelled,
        };
        let is_stranded = account.is_stranded();
        record::Account { phase, is_stranded, until, depth, calls, steps, refs, bytes, log, rewrites }
    }

    pub(super) fn describe_replicator(&mut self, replicator: &Replicator) -> Record {
        let Replicator { context, start, arguments, has_twin } = replicator;
        let program = context.image.program();
        let names = program.start(*start).names.iter().map(ToString::to_string);
        Record::Replicator {
            owner: self.owner(context),
            start: point(program.point_of_start(*start)),
            variables: self.variables(names.zip(arguments)),
            has_twin: has_twin.load(Ordering::Relaxed),
        }
    }

    pub(super) fn describe_copy(&mut self, copy: &Replica) -> Record {
        Record::Copy {
            replicator: self.part(Thing::Replicator(copy.replicator.clone())),
            outer: copy.outer.clone().map(|outer| self.part(Thing::Replica(outer))),
            is_first: copy.is_first,
            is_used: copy.is_used(),
        }
    }
}
