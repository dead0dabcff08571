//! Looking at queues. A view is answered just after a cut, from the kernel's counts, and so costs about what it shows.

use std::collections::BTreeMap;
use std::ops::Range;

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_calculus::query::Query;
use quaq_calculus::value::abridge_to;
use quaq_kernel::{Depth, Port, WaitingQuery};

use super::Desk;
use crate::answers::{Queue, QueuePage, Queues, Waiting};
use crate::problem::Answer;
use crate::tenant::Reply;

const SHOWN_BYTES: usize = 4096;

pub type View = Box<dyn FnOnce(&mut Desk) + Send>;

/// The roots from which values are out on a lease, each with their number, by their addresses.
type Leased = HashMap<usize, (Port, usize)>;

impl Desk {
    /// Answers with what `look` finds at the next cut.
    pub fn view<T: Send + 'static>(
        &mut self,
        reply: Reply<T>,
        look: impl FnOnce(&mut Self) -> Answer<T> + Send + 'static,
    ) {
        self.views.push(Box::new(|desk| desk.answer_with(reply, look)));
    }

    fn summarise(&self, name: &str, port: &Port, leased: &Leased) -> Queue {
        let Depth { values, others } = self.survey.depth(port);
        Queue {
            name: name.into(),
            depth: values + self.depth_in_broker(port),
            queries: others,
            leased: leased.get(&port.root().address()).map_or(0, |&(_, count)| count),
            is_shared: self.is_shared(port),
        }
    }

    pub fn queues(&mut self, page: Range<usize>) -> Queues {
        let (leased, fused, terms) = (self.leases.counts(), self.survey.fused_queues(), self.terms.clone());
        let mut classes = BTreeMap::<usize, BTreeMap<ArcStr, Port>>::new();
        for port in fused.iter().flat_map(|port| [port.clone(), port.root()]) {
            classes.entry(port.root().address()).or_default().extend(named(port));
        }
        // Those that are listed for being fused or shared, even if they are empty.
        let shared = terms.cluster.iter().flat_map(|(cluster, _)| &cluster.shared);
        let mut always: BTreeMap<_, _> = shared.filter_map(|name| named(self.queue_from_afar(name))).collect();
        always.extend(classes.values().filter(|names| names.len() > 1).flatten().map(|(a, b)| (a.clone(), b.clone())));
        let busy = self.survey.busy_queues(page.end.saturating_add(1));
        let in_broker = self.sharing.iter().flat_map(|sharing| sharing.queues());
        let in_broker = in_broker.filter_map(|name| self.setting.space.find(name));
        let others =
            busy.into_iter().chain(fused).chain(leased.values().map(|(port, _)| port.clone())).chain(in_broker);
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

    pub fn look_at(&mut self, name: &str, page: Range<usize>) -> Answer<QueuePage> {
        let port = self.queue(name)?;
        let (queue, here) = (self.summarise(name, &port, &self.leases.counts()), self.survey.depth(&port).total());
        let mut sightings = self.survey.page(&port, page.clone());
        let beyond = page.start.saturating_sub(here)..page.end.saturating_sub(here);
        sightings.extend(self.shared_values(&port, beyond).into_iter().map(|value| WaitingQuery {
            query: Query::Give(value),
            binders: Vec::new(),
            places: Vec::new(),
            is_replicated: false,
            is_merged: false,
        }));
        let next = (page.end < queue.depth + queue.queries).then_some(page.end);
        let waiting = sightings.into_iter().map(|sighting| self.describe(sighting)).collect::<Answer<_>>()?;
        Ok(QueuePage { queue, waiting, next })
    }

    fn describe(
        &mut self,
        WaitingQuery { query, binders, places, is_replicated, is_merged }: WaitingQuery,
    ) -> Answer<Waiting> {
        let text = abridge_to(self.print(SHOWN_BYTES, |printer| printer.query(&query, &binders))?, SHOWN_BYTES);
        Ok(Waiting { query: text, is_value: query.value().is_some(), is_replicated, is_merged, places })
    }
}

/// A public queue with its name.
fn named(port: Port) -> Option<(ArcStr, Port)> {
    Some((port.public_name()?.clone(), port))
}
