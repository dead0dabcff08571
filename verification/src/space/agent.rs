//! Interned agents and shapes. They are only ever added, so readers take no lock.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use foldhash::HashMap;
use quaq_calculus::query::Sides;
use smallvec::SmallVec;

use super::body::Offer;
use super::encoding::{Encoded, Encoder};
use super::large::LargeValues;
use super::step::Unfolding;
use super::{Body, Marker, Member, Name, NameKind, mix};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct AgentId(pub u32);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct ShapeId(u32);

pub type Names = SmallVec<[Name; 6]>;

/// A body in which each occurrence of a queue is a slot of its own. So neither renaming nor fusion changes a shape.
pub struct Shape {
    pub body: Body,
    /// The same in every run.
    pub hash: u64,
    /// The bytes of its encoding, with its large values written out.
    pub size: usize,
    /// Set for a replicator.
    pub unfolding: OnceLock<Box<Unfolding>>,
    /// One for each offer.
    pub usage: Box<[Usage]>,
}

/// What the search has seen of an offer, for the warning about demands that nothing fits.
#[derive(Default)]
pub struct Usage {
    pub demanded_in_public: AtomicBool,
    pub has_reacted: AtomicBool,
}

pub struct Agent {
    pub shape: ShapeId,
    pub names: Names,
    /// The same in every run, unlike its id.
    pub hash: u64,
    pub shape_hash: u64,
    pub offers: SmallVec<[OfferInfo; 2]>,
    pub has_timeout: bool,
    pub is_replicator: bool,
    pub is_exiting: bool,
    /// Whether it can join a state as it is, with no name to number or resolve.
    pub is_settled: bool,
}

impl Agent {
    /// Whether two of it behave as one, so that a state keeps one: `!P | !P` is `!P`, and a run exits only once.
    #[inline]
    pub fn is_idempotent(&self) -> bool {
        self.is_replicator || self.is_exiting
    }
}

/// What the search for moves needs of an offer.
#[derive(Clone, Copy)]
pub struct OfferInfo {
    pub queue: Name,
    pub sides: Sides,
    pub lifts_alone: bool,
}

impl OfferInfo {
    /// Whether anything could ever meet it.
    #[inline]
    pub fn waits(self) -> bool {
        self.sides.offers || self.sides.demands
    }
}

#[derive(Default)]
pub struct Agents {
    shapes: boxcar::Vec<Shape>,
    agents: boxcar::Vec<Agent>,
    shape_ids: Mutex<HashMap<Box<[u8]>, ShapeId>>,
    agent_ids: Mutex<HashMap<(ShapeId, Names), AgentId>>,
    large_values: LargeValues,
    /// An estimate of the memory that agents, shapes and effects take, with the tables that lead to them.
    bytes: AtomicU64,
}

impl Agents {
    #[inline]
    pub fn get(&self, id: AgentId) -> &Agent {
        &self.agents[id.0 as usize]
    }

    #[inline]
    pub fn shape(&self, id: ShapeId) -> &Shape {
        &self.shapes[id.0 as usize]
    }

    pub fn shape_of(&self, id: AgentId) -> &Shape {
        self.shape(self.get(id).shape)
    }

    pub fn shapes(&self) -> impl Iterator<Item = &Shape> {
        self.shapes.iter().map(|(_, shape)| shape)
    }

    /// The agent's body, with its own names in the slots.
    pub fn body(&self, id: AgentId) -> Body {
        let names = &self.get(id).names;
        self.shape_of(id).body.map_names(&mut |slot| names[slot.index()])
    }

    /// One offer of a waiting agent and those who wait on it, with the agent's own names. It costs nothing for the others.
    pub fn offer(&self, id: AgentId, index: usize) -> Option<(Offer, Vec<Member>)> {
        let (names, waiting) = (&self.get(id).names, self.shape_of(id).body.waiting()?);
        let rename = &mut |slot: &Name| names[slot.index()];
        let (offer, mut members) = (waiting.offers.get(index)?.map_names(rename), waiting.members_of(index));
        members.iter_mut().for_each(|member| member.rename(rename));
        Some((offer, members))
    }

    /// A hash of a state that is the same in every run, for choices that must not depend on the threads.
    pub fn stable_hash(&self, state: &[AgentId]) -> u64 {
        state.iter().fold(0, |sum, &id| sum.wrapping_add(self.get(id).hash))
    }

    pub fn bytes(&self) -> u64 {
        self.bytes.load(Ordering::Relaxed)
    }

    pub fn account(&self, bytes: usize) {
        self.bytes.fetch_add(bytes as u64, Ordering::Relaxed);
    }

    /// `None` if the body is too large.
    pub fn intern(&self, body: &Body) -> Option<AgentId> {
        let Encoded { key, hash, size, sightings } = Encoder::shape(body, &self.large_values)?;
        let mut names = Names::new();
        let body = body.map_names(&mut |&name| {
            names.push(name);
            Name::new(NameKind::Slot, names.len() - 1)
        });
        let shape =
            *self.shape_ids.lock().unwrap_or_else(PoisonError::into_inner).entry(key).or_insert_with_key(|key| {
                // Values take several times the room of their encoding.
                self.account(size_of::<Shape>() + 320 + 6 * key.len());
                sightings.iter().for_each(|sighting| self.account(200 + 6 * sighting.bytes));
                self.large_values.remember(sightings);
                let usage =
                    body.waiting().iter().flat_map(|waiting| &waiting.offers).map(|_| Usage::default()).collect();
                let shape = Shape { body, hash, size, unfolding: OnceLock::new(), usage };
                ShapeId(self.shapes.push(shape) as u32)
            });
        Some(self.instance(shape, names))
    }

    pub fn instance(&self, id: ShapeId, names: Names) -> AgentId {
        *self.agent_ids.lock().unwrap_or_else(PoisonError::into_inner).entry((id, names)).or_insert_with_key(
            |(_, names)| {
                self.account(size_of::<Agent>() + 200 + 12 * names.len());
                let Shape { body, hash, .. } = self.shape(id);
                let offers = body.waiting().into_iter().flat_map(|waiting| &waiting.offers).map(|offer| OfferInfo {
                    queue: if offer.is_choice() { offer.queue } else { names[offer.queue.index()] },
                    sides: offer.query.sides(),
                    lifts_alone: offer.query.lifts_alone(),
                });
                let is_fusion = matches!(body.marker(), Some(Marker::Fused));
                AgentId(self.agents.push(Agent {
                    shape: id,
                    names: names.clone(),
                    hash: names.iter().fold(*hash, |hash, name| mix(hash, name.dense() as u64)),
                    shape_hash: *hash,
                    offers: offers.collect(),
                    has_timeout: body.waiting().is_some_and(|waiting| waiting.timeout().is_some()),
                    is_replicator: matches!(body, Body::Replicator { .. }),
                    is_exiting: matches!(body.marker(), Some(Marker::Exiting(..))),
                    is_settled: !is_fusion
                        && names.iter().all(|name| matches!(name.kind(), NameKind::Public | NameKind::Fixed)),
                }) as u32)
            },
        )
    }
}
