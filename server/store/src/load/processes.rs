//! Processes, those who wait, and their accounts, from records.

use std::sync::Arc;

use quaq_calculus::code::CaseId;
use quaq_kernel::journal::{self, Parties, Party, Placed, Serial, Wait};
use quaq_kernel::{
    Account, Consumed, Consumption, Context, Ground, History, Limits, Phase, Process, Replica, Replicator, Unread,
    Value, plain_case,
};

use super::{Loaded, Loader, at};
use crate::ledger::Thing;
use crate::record::{self, Id, Member, Owner, Point, Time, Variables, Who};

/// The case of a party's query. A process gets room for its binders.
fn case_of(party: &mut Party, point: Option<Point>) -> Loaded<Option<CaseId>> {
    let (context, frame) = match party {
        Party::Process(process) => (&process.context, Some(&mut process.frame)),
        Party::Deposit(context) => (&*context, None),
        Party::Nobody | Party::Guest(..) | Party::Sender(_) | Party::Caller { .. } => return Ok(plain_case()),
    };
    let program = context.image.program();
    let id = at(&point.ok_or("a process waits at no point")?, |point| program.case_at(point))?;
    let case = program.case(id);
    if let Some(frame) = frame {
        frame.make_room(case.first_binder.0 as usize + case.binders.len());
    }
    Ok(Some(id))
}

impl Loader<'_> {
    pub(super) fn wait(&mut self, id: Id, record::Wait { who, queries, until }: record::Wait) -> Loaded<Wait> {
        let mut parties = match who {
            Some(Who::Merged(members)) => {
                let member = |Member { who, case, binders, history }| {
                    let (mut party, history) = (self.party(who)?, history.map(|own| self.history(own)).transpose()?);
                    case_of(&mut party, case).map(|case| journal::Member { party, case, binders, history })
                };
                Parties::Merged(members.into_iter().map(member).collect::<Loaded<_>>()?)
            }
            sole => Parties::One(self.party(sole)?),
        };
        let placed = |record::Placed { queue, rank, goes_first, case, query }| {
            let case = match &mut parties {
                Parties::One(party) if !goes_first => case_of(party, case)?,
                _ => None,
            };
            Ok(Placed { rank: Serial(rank.unwrap_or(id)), port: self.queue(queue)?, query: self.query(query)?, case })
        };
        let queries = queries.into_iter().map(placed).collect::<Loaded<_>>()?;
        Ok(Wait { parties, queries, due: until.and_then(Time::moment) })
    }

    fn history(&mut self, record::History { query, rank, open, consumed }: record::History) -> Loaded<Box<History>> {
        Ok(Box::new(History { query: self.query(query)?, rank, open, consumed: self.consumption(consumed)? }))
    }

    fn consumption(&mut self, values: Vec<record::Consumed>) -> Loaded<Consumption> {
        values.into_iter().map(|consumed| self.consumed(consumed)).collect()
    }

    pub fn consumed(&mut self, record::Consumed { value, sender }: record::Consumed) -> Loaded<Consumed> {
        Ok(Consumed { value: self.value(value)?, sender: sender.map(|sender| self.account(sender)).transpose()? })
    }

    fn party(&mut self, who: Option<Who>) -> Loaded<Party> {
        Ok(match who {
            None => Party::Nobody,
            Some(Who::Sender(account)) => Party::Sender(self.account(account)?),
            Some(Who::Deposit(owner)) => Party::Deposit(self.context(owner)?),
            Some(Who::Process(process)) => Party::Process(Box::new(self.process(*process)?)),
            Some(Who::Client { queue, names, wholes, process }) => {
                Party::Caller { port: self.queue(queue)?, names: names.into(), wholes, place: process }
            }
            Some(Who::Merged(_)) => return Err("a merged query lies within another".into()),
        })
    }

    pub(super) fn process(&mut self, process: record::Process) -> Loaded<Process> {
        let record::Process { owner, at, variables, callers, is_foreground, copy, unread } = process;
        let context = self.context(owner)?;
        let frame = self.frame(&context.image, record::Call { at, variables }, callers)?;
        let ground = if is_foreground { Ground::Foreground } else { Ground::Background };
        let unread = match unread {
            Some((queue, values)) => {
                Some(Box::new(Unread { port: self.queue(queue)?, values: self.consumption(values)? }))
            }
            None => None,
        };
        Ok(Process { copy: copy.map(|id| self.copy(id)).transpose()?, unread, ..*Process::new(frame, context, ground) })
    }

    fn context(&mut self, owner: Owner) -> Loaded<Arc<Context>> {
        let (image, account) = (self.image(owner.program)?, self.account(owner.account)?);
        Ok(self.contexts.entry(owner).or_insert_with(|| Arc::new(Context { image, account })).clone())
    }

    pub fn account(&mut self, id: Id) -> Loaded<Arc<Account>> {
        self.part(id, |thing| if let Thing::Account(account) = thing { Some(account.clone()) } else { None })
    }

    pub(super) fn reopen(&mut self, id: Id, stored: &record::Account) -> Arc<Account> {
        let &record::Account { phase, is_stranded, until, depth, calls, steps, refs, bytes, log, rewrites } = stored;
        let limits = Limits { time: until.map(Time::left), depth, calls, steps, refs, bytes, log, rewrites };
        let phase = match phase {
            record::Phase::Active => Phase::Active,
            record::Phase::Ended => Phase::Ended,
            record::Phase::Cancelled => Phase::Cancelled,
        };
        let account = self.host.reopen(self.space, limits, (self.console)(id), phase);
        if is_stranded {
            account.keep_running();
        }
        account
    }

    pub(super) fn replicator(
        &mut self,
        owner: Owner,
        start: &Point,
        mut variables: Variables,
        has_twin: bool,
    ) -> Loaded<Arc<Replicator>> {
        let context = self.context(owner)?;
        let program = context.image.program();
        let start = at(start, |point| program.start_at(point))?;
        let tokens = program.start(start).names.iter().map(|name| variables.remove(name.as_str()));
        let arguments = tokens.map(|tokens| tokens.map_or(Ok(Value::Top), |tokens| self.value(tokens)));
        let arguments = arguments.collect::<Loaded<_>>()?;
        Ok(Arc::new(Replicator { context, start, arguments, has_twin: has_twin.into() }))
    }

    fn copy(&mut self, id: Id) -> Loaded<Arc<Replica>> {
        self.part(id, |thing| if let Thing::Replica(copy) = thing { Some(copy.clone()) } else { None })
    }

    pub(super) fn new_copy(
        &mut self,
        of: Id,
        outer: Option<Id>,
        is_first: bool,
        is_used: bool,
    ) -> Loaded<Arc<Replica>> {
        let replicator =
            self.part(of, |thing| if let Thing::Replicator(own) = thing { Some(own.clone()) } else { None })?;
        let copy = Replica::new(replicator, outer.map(|id| self.copy(id)).transpose()?, is_first);
        if is_used {
            copy.use_up();
        }
        Ok(copy)
    }
}
