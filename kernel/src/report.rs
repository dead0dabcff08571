//! How a run ended, and what it left behind, in the user's terms.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use foldhash::HashMap;
use quaq_calculus::code::{CaseId, Image, Role};
use quaq_calculus::halt::{Halt, Limit, Trouble};
use quaq_calculus::narration::{Speaker, Stuck, Want};
use quaq_calculus::query::Query;
use quaq_calculus::source::{Report, Sources, Span};
use quaq_calculus::value::{Prefixes, Printer, abridge};

use crate::Value;
use crate::account::Account;
use crate::port::{Port, Waiter};
use crate::shared::Shared;

/// What cut a submission, or a whole run, short.
#[derive(Debug, Clone)]
pub enum Ending {
    Exited,
    Halted(Halt, Arc<Report>),
    /// A limit that no one place in the source is to blame for.
    Exceeded(Limit),
    OutputClosed,
    Cancelled,
    /// The kernel was dropped, or its host has interrupted it.
    Stopped,
}

impl Ending {
    /// In one line, without a place.
    pub fn cause(&self) -> String {
        match self {
            Self::Exited => "it has run `exit`".into(),
            Self::Halted(halt, _) => halt.to_string(),
            Self::Exceeded(limit) => limit.to_string(),
            Self::OutputClosed => "its output has been closed".into(),
            Self::Cancelled => "it was cancelled".into(),
            Self::Stopped => "the kernel has stopped".into(),
        }
    }

    pub fn halted(trouble: Trouble, sources: &Sources) -> Self {
        let report = Report::of(sources.clone(), trouble.diagnostic());
        Self::Halted(trouble.halt, Arc::new(report))
    }
}

/// A foreground process at a `select` with no enabled case.
#[derive(Clone)]
pub struct Stranded {
    pub image: Arc<Image<Port>>,
    pub span: Span,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Statistics {
    pub steps: u64,
    pub calls: u64,
    pub processes: u64,
    pub queues: u64,
    /// How often a worker gave an idle one half of its work.
    pub steals: u64,
    pub collections: u64,
    pub elapsed: Duration,
}

/// A query in short, and where those who wait on it submitted it.
pub fn speaker(query: &Query<Port>, waiter: &Waiter, case: Option<CaseId>) -> Speaker {
    let (binders, places) = origins(waiter, case);
    Speaker { query: brief(query, &binders), places }
}

/// A query in short, whose binders have these names.
pub fn brief(query: &Query<Port>, binders: &[arcstr::ArcStr]) -> String {
    let mut text = String::new();
    Printer::new(&mut text, Prefixes::Original, &Port::write_name).briefly().query(query, binders);
    abridge(text)
}

/// The names of a query's binders, and where those who wait on it submitted it.
pub fn origins(waiter: &Waiter, case: Option<CaseId>) -> (Vec<arcstr::ArcStr>, Vec<String>) {
    let (mut binders, mut places) = (Vec::new(), Vec::new());
    for (member, case) in waiter.members(case).filter_map(|(member, case)| Some((member, case?))) {
        if let Some(program) = member.context().map(|context| context.image.program()) {
            binders.extend_from_slice(&program.case(case).binders);
            places.push(program.sources().place(program.case(case).span).to_string());
        } else if let Waiter::Guest(task) = member {
            let site = task.guest.site();
            binders.extend(site.iter().flat_map(|site| site.binders.iter().cloned()));
            places.push(site.map_or("a guest".into(), |site| site.place()));
        } else if let Waiter::Host(caller) = member {
            let ask = &caller.ticket.cases[case.index()];
            binders.extend_from_slice(&ask.names);
            binders.extend(std::iter::repeat_n(arcstr::literal!("value"), ask.wholes));
            places.push(ask.place.clone().unwrap_or_else(|| "the host".into()));
        }
    }
    (binders, places)
}

pub fn is_unused_copy(waiter: &Waiter) -> bool {
    matches!(waiter.inner(), Waiter::Process(process) if process.copy.as_ref().is_some_and(|copy| !copy.is_used()))
}

/// The values that wait at a queue, oldest first. Those of a replicated process that has not been used are not there yet.
pub fn values_at(shared: &Shared, port: &Port) -> Vec<Value> {
    let mut values = Vec::new();
    shared.inspect(port, |entry| {
        let value = entry.query.query.value().filter(|_| entry.owner.peek(is_unused_copy) == Some(false));
        values.extend(value.map(|value| (entry.query.age, value.clone())));
    });
    values.sort_by_key(|&(age, _)| age);
    values.into_iter().map(|(_, value)| value).collect()
}

/// The foreground processes at one place in the source.
struct Group {
    sources: Arc<Sources>,
    /// Their addresses.
    processes: foldhash::HashSet<usize>,
    /// One of them, and the queue of each of its cases.
    witness: usize,
    cases: BTreeMap<CaseId, Port>,
}

#[derive(Default)]
struct Groups(HashMap<(usize, Span), Group>);

impl Groups {
    fn note(&mut self, sources: &Sources, span: Span, process: usize, case: Option<(CaseId, &Port)>) {
        let new = || Group {
            sources: Arc::new(sources.clone()),
            processes: Default::default(),
            witness: process,
            cases: BTreeMap::new(),
        };
        let group = self.0.entry((std::ptr::from_ref(sources).addr(), span)).or_insert_with(new);
        group.processes.insert(process);
        group.cases.extend(case.filter(|_| process == group.witness).map(|(case, port)| (case, port.clone())));
    }

    fn note_waiter(&mut self, waiter: &Waiter, id: CaseId, port: &Port) {
        match waiter {
            Waiter::Process(process) => {
                let (image, frame) = (&process.context.image, &process.frame);
                let case = image.program().case(id);
                // A join only waits because a branch does, and that is reported.
                if case.role != Role::Join {
                    let own = frame.port(case.queue, image).unwrap_or(port);
                    self.note(image.program().sources(), frame.span(image), address(waiter), Some((id, own)));
                }
            }
            Waiter::Guest(task) if id.index() == 0 => {
                task.guest
                    .site()
                    .inspect(|site| self.note(&site.sources, site.span, address(waiter), Some((id, port))));
            }
            _ => {}
        }
    }
}

/// Which processes a report is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Grounds {
    Foreground,
    Both,
}

/// The processes of these accounts that wait at these queues, or at none, in the order of the source.
pub fn stuck(
    shared: &Shared,
    queues: Vec<Port>,
    accounts: &[Arc<Account>],
    grounds: Grounds,
) -> Vec<(Arc<Sources>, Stuck)> {
    let accounts: Vec<_> = accounts.iter().filter(|account| !account.is_ended()).collect();
    let is_asked = |waiter: &Waiter| {
        waiter.account().is_some_and(|own| accounts.iter().any(|account| Arc::ptr_eq(account, own)))
            && (grounds == Grounds::Both || waiter.is_foreground())
    };
    let mut groups = Groups::default();
    for port in queues.into_iter().filter(|port| port.0.forward().is_none()) {
        shared.inspect(&port, |entry| {
            entry.owner.peek(|waiter| {
                let asked = with_cases(waiter, entry.query.case).filter(|(member, _)| is_asked(member));
                asked.for_each(|(member, case)| groups.note_waiter(member, case, &port));
            });
        });
    }
    for (number, Stranded { image, span }) in accounts.iter().flat_map(|account| account.stranded()).enumerate() {
        groups.note(image.program().sources(), span, number, None);
    }
    let mut groups: Vec<_> = groups.0.into_iter().map(|((_, span), group)| (span, group)).collect();
    groups.sort_by(|(a, x), (b, y)| (x.sources.name(a.file), a).cmp(&(y.sources.name(b.file), b)));
    let describe = |(rank, (span, group)): (usize, (Span, Group))| {
        let shown = group.cases.iter().filter(|_| rank < Stuck::PLACES_SHOWN);
        let wants = shown.map(|(&case, port)| want(shared, port, group.witness, case)).collect();
        (group.sources, Stuck { span, count: group.processes.len(), wants })
    };
    groups.into_iter().enumerate().map(describe).collect()
}

/// The same for all the cases of one `select`.
fn address(waiter: &Waiter) -> usize {
    match waiter {
        Waiter::Process(process) => std::ptr::from_ref(&**process).addr(),
        Waiter::Guest(task) => std::ptr::from_ref(&**task).addr(),
        _ => 0,
    }
}

fn with_cases(waiter: &Waiter, case: Option<CaseId>) -> impl Iterator<Item = (&Waiter, CaseId)> {
    waiter.members(case).filter_map(|(member, case)| Some((member, case?)))
}

fn want(shared: &Shared, port: &Port, witness: usize, case: CaseId) -> Want {
    let mut want = Want { queue: port.name(), query: None, others: Vec::new(), more_others: 0, slip: None };
    let (mut own_query, mut shown) = (Query::Failed, Vec::new());
    shared.inspect(port, |entry| {
        entry.owner.peek(|waiter| {
            let describe = || speaker(&entry.query.query, waiter, entry.query.case);
            if with_cases(waiter, entry.query.case).any(|(member, own)| address(member) == witness && own == case) {
                want.query = (!matches!(entry.query.query, Query::Failed)).then(|| describe().query);
                own_query = entry.query.query.clone();
            } else if want.others.len() < Stuck::OTHERS_SHOWN {
                want.others.push(describe());
                shown.push(entry.query.query.clone());
            } else {
                want.more_others += 1;
            }
        });
    });
    want.slip = shown.iter().find_map(|other| own_query.misfit(other)).or_else(|| own_query.has_split_a_tuple());
    want
}
