//! What a run has left behind: the values at its queues, and the processes that are stuck.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;
use quaq_calculus::code::{CaseId, Program, Role};
use quaq_calculus::narration::{Choosing, Stuck, Want};
use quaq_calculus::query::Query;
use quaq_calculus::source::{Sources, Span};

use crate::describe::{Depth, is_unused_copy, speaker};
use crate::shared::Shared;
use crate::state::{Account, Port, Stranded, Value, Waiter};

/// How many other queries at a queue are searched for the reason why a waiting one does not fit.
const OTHERS_EXAMINED: usize = 100;

pub fn depth_at(shared: &Shared, port: &Port) -> Depth {
    let mut depth = Depth::default();
    shared.inspect(port, |entry| {
        let is_value = entry.query.query.value().is_some() && entry.owner.peek(is_unused_copy) == Some(false);
        *(if is_value { &mut depth.values } else { &mut depth.others }) += 1;
    });
    depth
}

/// Gives the values that wait at a queue, oldest first. Those of an unused copy of a replicated process are not there yet.
pub fn values_at(shared: &Shared, port: &Port) -> Vec<Value> {
    let mut values = Vec::new();
    shared.inspect(port, |entry| {
        let value = entry.query.query.value().filter(|_| entry.owner.peek(is_unused_copy) == Some(false));
        values.extend(value.map(|value| (entry.query.age, value.clone())));
    });
    values.sort_by_key(|&(age, _)| age);
    values.into_iter().map(|(_, value)| value).collect()
}

/// A group is the waiting processes at one place in the source.
struct Group {
    sources: Arc<Sources>,
    /// A guest has none.
    program: Option<Arc<Program>>,
    /// Processes are kept by address, since one is met once for each of its cases.
    processes: foldhash::HashSet<usize>,
    /// One process stands for the group, with the queue of each of its cases.
    example: usize,
    cases: BTreeMap<CaseId, Port>,
}

enum Code<'a> {
    Program(&'a Arc<Program>),
    Guest(&'a Sources),
}

#[derive(Default)]
struct Groups(HashMap<(usize, Span), Group>);

impl Groups {
    fn note(&mut self, code: Code, span: Span, process: usize, case: Option<(CaseId, &Port)>) {
        let (sources, program) = match code {
            Code::Program(program) => (program.sources(), Some(program)),
            Code::Guest(sources) => (sources, None),
        };
        let new = || Group {
            sources: Arc::new(sources.clone()),
            program: program.cloned(),
            processes: Default::default(),
            example: process,
            cases: BTreeMap::new(),
        };
        let group = self.0.entry((std::ptr::from_ref(sources).addr(), span)).or_insert_with(new);
        group.processes.insert(process);
        group.cases.extend(case.filter(|_| process == group.example).map(|(case, port)| (case, port.clone())));
    }

    fn note_waiter(&mut self, waiter: &Waiter, id: CaseId, port: &Port) {
        match waiter {
            Waiter::Process(process) => {
                let (image, frame) = (&process.context.image, &process.frame);
                let case = image.program().case(id);
                // A join only waits because a branch does, and that is reported.
                if case.role != Role::Join {
                    let own = frame.port(case.queue, image).unwrap_or(port);
                    self.note(Code::Program(image.program()), frame.span(image), address(waiter), Some((id, own)));
                }
            }
            Waiter::Guest(task) if id.index() == 0 => {
                task.guest.site().inspect(|site| {
                    self.note(Code::Guest(&site.sources), site.span, address(waiter), Some((id, port)))
                });
            }
            _ => {}
        }
    }
}

/// A report is about the foreground processes, or about all.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Grounds {
    Foreground,
    Both,
}

/// Finds the processes of these accounts that wait at these queues, or at none, in the order of the source.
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
        groups.note(Code::Program(image.program()), span, number, None);
    }
    let mut groups: Vec<_> = groups.0.into_iter().map(|((_, span), group)| (span, group)).collect();
    groups.sort_by(|(a, x), (b, y)| (x.sources.name(a.file), a).cmp(&(y.sources.name(b.file), b)));
    let describe = |(rank, (span, group)): (usize, (Span, Group))| {
        let shown = group.cases.iter().filter(|_| rank < Stuck::PLACES_SHOWN);
        let wants = shown.map(|(&case, port)| want(shared, port, group.example, case)).collect();
        let program = group.program.filter(|_| rank < Stuck::PLACES_SHOWN);
        let choosing = program.map_or(Choosing::No, |program| Choosing::at(&program, span));
        (group.sources, Stuck { span, count: group.processes.len(), wants, choosing })
    };
    groups.into_iter().enumerate().map(describe).collect()
}

/// A waiter has the same address at all the cases of its `select`.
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

fn want(shared: &Shared, port: &Port, example: usize, case: CaseId) -> Want {
    let mut want = Want { queue: port.name(), query: None, others: Vec::new(), more_others: 0, slip: None };
    let (mut own_query, mut examined) = (Query::Failed, Vec::new());
    shared.inspect(port, |entry| {
        entry.owner.peek(|waiter| {
            let describe = || speaker(&entry.query.query, waiter, entry.query.case);
            if with_cases(waiter, entry.query.case).any(|(member, own)| address(member) == example && own == case) {
                want.query = (!matches!(entry.query.query, Query::Failed)).then(|| describe().query);
                own_query = entry.query.query.clone();
                return;
            }
            if want.others.len() < Stuck::OTHERS_SHOWN {
                want.others.push(describe());
            } else {
                want.more_others += 1;
            }
            if examined.len() < OTHERS_EXAMINED {
                examined.push(entry.query.query.clone());
            }
        });
    });
    want.slip = examined.iter().find_map(|other| own_query.misfit(other)).or_else(|| own_query.has_split_a_tuple());
    want
}
