//! Requests that look at queues and at what processes wait for.
//!
//! A view is answered just after a cut, from the kernel's counts. So it shows one moment, and costs about what it shows.

use std::collections::BTreeMap;
use std::ops::Range;

use arcstr::ArcStr;
use quaq_calculus::query::Query;
use quaq_calculus::value::abridge_to;
use quaq_kernel::journal::Changes;
use quaq_kernel::{Depth, Port, WaitingQuery};

use super::handles::Handles;
use super::handles::codec::Codec;
use super::leases::{LeaseCounts, Leases};
use super::processes::Processes;
use super::sharing::Sharing;
use crate::answers::{Process, Queue, QueuePage, Queues, Waiting};
use crate::context::{Context, Reply};
use crate::ids::ProcessId;
use crate::part::Part;
use crate::problem::Answer;

const SHOWN_BYTES: usize = 4096;

#[derive(Default)]
pub struct Views {
    pending: Vec<View>,
}

pub struct Env<'a> {
    pub cx: &'a mut Context,
    pub handles: &'a mut Handles,
    pub leases: &'a Leases,
    pub processes: &'a Processes,
    pub sharing: &'a mut Sharing,
}

type View = Box<dyn FnOnce(&mut Env<'_>) + Send>;

impl Views {
    pub fn queues(&mut self, page: Range<usize>, reply: Reply<Queues>) {
        self.at_next_cut(reply, move |env| Ok(env.queues(page)));
    }

    pub fn queue(&mut self, name: String, page: Range<usize>, reply: Reply<QueuePage>) {
        self.at_next_cut(reply, move |env| env.queue(&name, page));
    }

    pub fn process(&mut self, id: ProcessId, reply: Reply<Process>) {
        self.at_next_cut(reply, move |env| env.processes.view(env.cx, &id));
    }

    fn at_next_cut<T: Send + 'static>(
        &mut self,
        reply: Reply<T>,
        look: impl FnOnce(&mut Env<'_>) -> Answer<T> + Send + 'static,
    ) {
        self.pending.push(Box::new(|env| {
            let answer = look(env);
            env.cx.outbox.answer(reply, answer);
        }));
    }
}

impl Part<Env<'_>> for Views {
    fn new(_: &Context) -> Self {
        Self::default()
    }

    fn owes_answers(&self) -> bool {
        !self.pending.is_empty()
    }

    fn after_cut(&mut self, env: &mut Env, _: &Changes) {
        for view in std::mem::take(&mut self.pending) {
            view(env);
        }
    }
}

impl Env<'_> {
    fn summarise(&self, name: &str, port: &Port, leased: &LeaseCounts) -> Queue {
        let Depth { values, others } = self.cx.survey.depth(port);
        Queue {
            name: name.into(),
            depth: values + self.sharing.depth(port),
            queries: others,
            leased: leased.at(&port.root()),
            is_shared: self.sharing.is_shared(port),
        }
    }

    fn queues(&mut self, page: Range<usize>) -> Queues {
        let (leased, fused) = (self.leases.counts_by_root(), self.cx.survey.fused_queues());
        let mut classes = BTreeMap::<usize, BTreeMap<ArcStr, Port>>::new();
        for port in fused.iter().flat_map(|port| [port.clone(), port.root()]) {
            classes.entry(port.root().address()).or_default().extend(named(port));
        }
        // Queues that are fused or shared are listed even if they are empty.
        let shared = self.cx.config.cluster().into_iter().flat_map(|cluster| &cluster.shared);
        let mut always: BTreeMap<_, _> =
            shared.filter_map(|name| named(self.handles.resolve_in_cluster(self.cx, name))).collect();
        always.extend(classes.values().filter(|names| names.len() > 1).flatten().map(|(a, b)| (a.clone(), b.clone())));
        let busy = self.cx.survey.busy_queues(page.end.saturating_add(1));
        let in_broker = self.sharing.queue_names().filter_map(|name| self.cx.setting.space.find(name));
        let others = busy.into_iter().chain(fused).chain(leased.queues().cloned()).chain(in_broker);
        let all: BTreeMap<_, _> = others.filter_map(named).chain(always.clone()).collect();
        let listed = all.iter().map(|(name, port)| self.summarise(name, port, &leased));
        let mut listed =
            listed.filter(|own| own.depth + own.queries + own.leased > 0 || always.contains_key(&*own.name));
        let queues = listed.by_ref().skip(page.start).take(page.len()).collect();
        let next = listed.next().map(|_| page.end);
        let fusions = classes.into_values().filter(|names| names.len() > 1);
        let mut fusions: Vec<Vec<_>> = fusions.map(|names| names.keys().map(ArcStr::to_string).collect()).collect();
        fusions.sort();
        Queues { queues, fusions, next }
    }

    fn queue(&mut self, name: &str, page: Range<usize>) -> Answer<QueuePage> {
        let port = self.handles.resolve(self.cx, name)?;
        let queue = self.summarise(name, &port, &self.leases.counts_by_root());
        let (mut queries, here) = (self.cx.survey.page(&port, page.clone()), self.cx.survey.depth(&port).total());
        // The values at the broker follow the queries that wait on this node.
        let beyond = page.start.saturating_sub(here)..page.end.saturating_sub(here);
        queries.extend(self.sharing.values(self.cx, self.handles, &port, beyond).into_iter().map(|value| {
            WaitingQuery {
                query: Query::Give(value),
                binders: Vec::new(),
                places: Vec::new(),
                is_replicated: false,
                is_merged: false,
            }
        }));
        let next = (page.end < queue.depth + queue.queries).then_some(page.end);
        let waiting = queries.into_iter().map(|query| self.describe(query)).collect::<Answer<_>>()?;
        Ok(QueuePage { queue, waiting, next })
    }

    fn describe(&mut self, waiting: WaitingQuery) -> Answer<Waiting> {
        let WaitingQuery { query, binders, places, is_replicated, is_merged } = waiting;
        let text = Codec::new(self.cx, self.handles).print(SHOWN_BYTES, |printer| printer.query(&query, &binders))?;
        let is_value = query.value().is_some();
        Ok(Waiting { query: abridge_to(text, SHOWN_BYTES), is_value, is_replicated, is_merged, places })
    }
}

/// Pairs a public queue with its name. A private queue gives `None`.
fn named(port: Port) -> Option<(ArcStr, Port)> {
    Some((port.public_name()?.clone(), port))
}
