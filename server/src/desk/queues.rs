//! Posting to queues, fusing them, and looking at them.

use std::collections::BTreeMap;
use std::ops::Range;

use quaq_calculus::query::Query;
use quaq_calculus::value::abridge_to;
use quaq_kernel::{Depth, Port, Sighting};

use super::keys::Keys;
use super::{Body, Desk};
use crate::answers::{Queue, QueuePage, Queues, Waiting};
use crate::problem::{Answer, Kind, Problem};

const SHOWN_BYTES: usize = 4096;

impl Desk {
    pub fn post(&mut self, queue: &str, body: Body, key: Option<&str>) -> Answer<()> {
        let (port, key) = (self.queue(queue)?, key.map(|key| Keys::scoped(key, Some(queue))));
        if key.as_ref().is_some_and(|key| self.keys.find(key).is_some()) {
            return Ok(());
        }
        let (query, _) = self.read_body(body)?;
        self.deposit(&port, query)?;
        self.remember(key, None);
        Ok(())
    }

    pub(super) fn deposit(&mut self, port: &Port, query: Query<Port>) -> Answer<()> {
        self.vet(port, &query)?;
        self.require_room()?;
        self.require_room_at(port)?;
        match &query {
            Query::Give(value) if self.put(port, value)? => Ok(()),
            _ => self.kernel.host().post_query(port, query).map_err(|_| Problem::stopping()),
        }
    }

    /// What waits in this kernel, and how many values wait in the broker.
    fn depth(&self, port: &Port) -> (Depth, usize) {
        (self.kernel.host().depth(port), self.depth_in_broker(port))
    }

    fn depth_in_broker(&self, port: &Port) -> usize {
        self.sharing.as_ref().map_or(0, |sharing| sharing.depth(port))
    }

    fn require_room_at(&self, port: &Port) -> Answer<()> {
        let most = self.terms.allowance.max_queue();
        // Counting is slow, and only needed where withdrawn queries may have tipped the scale.
        let is_full = (port.load() + self.depth_in_broker(port)) as u64 >= most && {
            let (Depth { values, others }, shared) = self.depth(port);
            (values + others + shared) as u64 >= most
        };
        if is_full { Err(Problem::limit(Kind::TooMany, "queries at one queue", most, "--max-queue")) } else { Ok(()) }
    }

    pub fn fuse(&mut self, [a, b]: &[String; 2]) -> Answer<()> {
        let (a, b) = (self.queue(a)?, self.queue(b)?);
        self.require_room()?;
        self.kernel.host().fuse(&a, &b).map_err(|_| Problem::stopping())
    }

    pub fn queues(&mut self, page: Range<usize>) -> Queues {
        let terms = self.terms.clone();
        let listed = terms.cluster.iter().flat_map(|(cluster, _)| &cluster.shared);
        let _named: Vec<_> = listed.map(|name| self.queue_from_afar(name)).collect();
        let is_listed = |name: &str| terms.cluster.as_ref().is_some_and(|(cluster, _)| cluster.shared.contains(name));
        let (all, leased) = (self.setting.space.queues(), self.leases.counts());
        let mut classes = BTreeMap::<usize, Vec<String>>::new();
        all.iter().for_each(|(name, port)| classes.entry(port.root().address()).or_default().push(name.to_string()));
        let mut depths = foldhash::HashMap::default();
        let mut listed = all.iter().filter_map(|(name, port)| {
            let root = port.root().address();
            let (Depth { values, others }, shared) = *depths.entry(root).or_insert_with(|| self.depth(port));
            let (values, is_shared) = (values + shared, self.is_shared(port));
            let leased = leased.get(&root).copied().unwrap_or(0);
            let is_fused = classes.get(&root).is_some_and(|names| names.len() > 1);
            (values + others + leased > 0 || is_fused || is_listed(name)).then(|| Queue {
                name: name.to_string(),
                depth: values,
                queries: others,
                leased,
                is_shared,
            })
        });
        let queues = listed.by_ref().skip(page.start).take(page.len()).collect();
        let next = listed.next().map(|_| page.end);
        let mut fusions: Vec<_> = classes.into_values().filter(|names| names.len() > 1).collect();
        fusions.sort();
        Queues { queues, fusions, next }
    }

    pub fn look_at(&mut self, name: &str, page: Range<usize>) -> Answer<QueuePage> {
        let (port, host) = (self.queue(name)?, self.kernel.host().clone());
        let ((Depth { values, others }, shared), mut sightings) = (self.depth(&port), host.survey(&port, page.clone()));
        let beyond = page.start.saturating_sub(values + others)..page.end.saturating_sub(values + others);
        sightings.extend(self.shared_values(&port, beyond).into_iter().map(|value| Sighting {
            query: Query::Give(value),
            binders: Vec::new(),
            places: Vec::new(),
            is_replicated: false,
            is_merged: false,
        }));
        let (values, is_shared) = (values + shared, self.is_shared(&port));
        let leased = self.leases.counts().get(&port.root().address()).copied().unwrap_or(0);
        Ok(QueuePage {
            queue: Queue { name: name.into(), depth: values, queries: others, leased, is_shared },
            waiting: sightings.into_iter().map(|sighting| self.describe(sighting)).collect::<Answer<_>>()?,
            next: (page.end < values + others).then_some(page.end),
        })
    }

    fn describe(&mut self, Sighting { query, binders, places, is_replicated, is_merged }: Sighting) -> Answer<Waiting> {
        let text = abridge_to(self.print(SHOWN_BYTES, |printer| printer.query(&query, &binders))?, SHOWN_BYTES);
        Ok(Waiting { query: text, is_value: query.value().is_some(), is_replicated, is_merged, places })
    }
}
