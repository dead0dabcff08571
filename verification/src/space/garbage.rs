//! Drops the background processes that can never step again.
//!
//! An agent is *live* if it can step now, waits at a public queue, or waits at a queue that a live agent knows. Only a live
//! agent can ever bring a query or a fusion to a private queue, so the others wait for ever.

use foldhash::HashMap;
use quaq_calculus::stack::deep;

use super::agent::ShapeId;
use super::name::{NameLists, NameTable};
use super::normal::Item;
use super::step::in_instance;
use super::{Marker, Name, Universe};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Keep {
    Live,
    /// Also what waits near a foreground process, which helps to explain its deadlock.
    Context,
}

/// An offer of a shape, by its index.
type Face = (ShapeId, usize);

/// Where a shape waits, or for a replicator where its copies do.
#[derive(Default)]
struct Front {
    faces: Vec<(Name, Face)>,
    /// Whether it can time out or lift.
    steps_alone: bool,
    is_replicator: bool,
    is_foreground: bool,
}

#[derive(Default)]
pub struct Collector {
    fronts: HashMap<ShapeId, Front>,
    fits: HashMap<[Face; 2], bool>,
    waiting_at: NameLists<(usize, Face)>,
    known: NameTable<()>,
    is_live: Vec<bool>,
    unvisited: Vec<usize>,
}

fn front(universe: &Universe, id: ShapeId) -> Front {
    let shape = universe.agents.shape(id);
    let mut own = Front::default();
    if let Some(waiting) = shape.body.waiting() {
        let offers = waiting.offers.iter().enumerate();
        own.faces = offers
            .filter(|(_, offer)| offer.query.sides().offers || offer.query.sides().demands)
            .map(|(index, offer)| (offer.queue, (id, index)))
            .collect();
        own.steps_alone = waiting.timeout().is_some() || waiting.offers.iter().any(|offer| offer.query.lifts_alone());
        own.is_foreground = waiting.is_foreground();
    }
    let copy = shape.unfolding.get().into_iter().flat_map(|unfolding| &unfolding.effect.agents);
    for agent in copy.map(|&id| universe.agents.get(id)) {
        let inner = deep(|| front(universe, agent.shape));
        own.faces.extend(inner.faces.into_iter().map(|(queue, face)| (in_instance(queue, &agent.names), face)));
        own.steps_alone |= inner.steps_alone;
        own.is_replicator = true;
    }
    own
}

impl Collector {
    pub fn collect(&mut self, universe: &Universe, items: &mut Vec<Item>, keep: Keep) {
        self.waiting_at.clear();
        self.known.clear();
        self.is_live.clear();
        self.is_live.resize(items.len(), false);
        for (position, item) in items.iter().enumerate() {
            let front = self.fronts.entry(item.shape).or_insert_with(|| front(universe, item.shape));
            let mut is_live = front.steps_alone || (front.is_foreground && keep == Keep::Context);
            for &(queue, face) in &front.faces {
                let queue = in_instance(queue, &item.names);
                self.waiting_at.push(queue, (position, face));
                // One partner is enough, since the queue is then known and all who wait there are live.
                is_live = is_live
                    || queue.is_public()
                    || self.waiting_at.of(queue).any(|(other, theirs)| {
                        (other != position || front.is_replicator)
                            && *self.fits.entry([face, theirs]).or_insert_with(|| may_fit(universe, [face, theirs]))
                    });
            }
            if is_live {
                self.is_live[position] = true;
                self.unvisited.push(position);
            }
        }
        while let Some(position) = self.unvisited.pop() {
            for &name in items[position].names.iter().filter(|&&name| self.known.insert(name, ()).is_none()) {
                let others = self.waiting_at.of(name).map(|(other, _)| other);
                self.unvisited.extend(others.filter(|&other| !std::mem::replace(&mut self.is_live[other], true)));
            }
        }
        let mut is_live = self.is_live.iter();
        items.retain(|item| {
            is_live.next() == Some(&true)
                || match universe.agents.shape(item.shape).body.marker() {
                    Some(Marker::Secret) => self.known.get(item.names[0]).is_some(),
                    Some(_) => true,
                    None => self.fronts[&item.shape].is_foreground,
                }
        });
    }
}

fn may_fit(universe: &Universe, faces: [Face; 2]) -> bool {
    let [a, b] = faces
        .map(|(shape, index)| universe.agents.shape(shape).body.waiting().map(|waiting| &waiting.offers[index].query));
    a.zip(b).is_some_and(|(a, b)| !matches!(a.fit(b, universe.max_rewrites), Ok(None)))
}
