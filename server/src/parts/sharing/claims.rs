//! Which values a node claims for the demands that wait in its kernel.
//!
//! A demand is in one place: unplaced, in the mirror of its queue, or with the claim that has been made for it. When anyone has
//! won that value the demand is unplaced again, and is dropped once it no longer waits. None of this is stored, and a wrong
//! guess costs only time: the log decides who wins, and a value that finds no taker is returned.

use std::ops::Range;
use std::time::{Duration, Instant};

use arcstr::ArcStr;
use foldhash::{HashMap, HashSet};
use quaq_cluster::{Change, Item, Packet, ReplicatedState, ValueId};
use quaq_kernel::Value;
use quaq_kernel::journal::Overruns;
use quaq_kernel::remote::Want;

use super::mirror::{Demand, Listing, Meetings, Mirror};

/// A process that has been quick gets as many values ahead as it would take in this time.
const PREFETCH_TIME: Duration = Duration::from_millis(20);

/// The number of prefetched values grows at most by this factor from one claim to the next, and has these bounds.
const GROWTH: usize = 4;
const MOST_AHEAD: usize = 8192;
const MOST_BYTES_AHEAD: usize = 4 << 20;

type Unpack<'u> = dyn FnMut(&Packet) -> Option<Value> + 'u;

#[derive(Default)]
pub struct Claims {
    unplaced: Vec<Demand>,
    /// Another case has beaten each of these before the node heard of it. Its queue would starve if nothing were fetched.
    beaten: HashMap<ArcStr, Want>,
    /// A mirror is found by its queue's root in the replicated state. Only a queue that has had a demand here has one.
    mirrors: HashMap<ArcStr, Mirror>,
    listed: HashMap<ValueId, Listing>,
    unlisted: Vec<(ArcStr, Range<ValueId>)>,
    pending: HashMap<ValueId, Option<Demand>>,
    /// The time and size of each queue's last delivery set how much is prefetched.
    deliveries: HashMap<ArcStr, (Instant, usize)>,
    prune_at: usize,
}

pub struct Plan {
    /// The claims to be made now, and the openings of other nodes' private queues.
    pub items: Vec<Item>,
    /// The demands whose conditions have run too long, and the queues at which they wait.
    pub overruns: Option<(Overruns, HashSet<ArcStr>)>,
}

impl Claims {
    pub fn note_delivery(&mut self, queue: &ArcStr, count: usize) {
        self.deliveries.insert(queue.clone(), (Instant::now(), count));
    }

    pub fn add_wants(&mut self, wants: Vec<Want>) {
        for want in wants {
            if want.choice().is_some() && want.caller.is_none() && !want.is_alive() {
                self.beaten.insert(want.queue.clone(), want);
                continue;
            }
            // A client's values must stay with the broker until it asks, since the next may ask at another node.
            let last = want.caller.is_none().then(|| self.deliveries.remove(&want.queue)).flatten();
            let spare = last.map_or(0, |(then, count)| {
                let rounds = PREFETCH_TIME.div_duration_f64(want.since.saturating_duration_since(then));
                ((count as f64 * rounds) as usize).min(GROWTH * count).min(MOST_AHEAD)
            });
            self.unplaced.push(Demand { want, spare });
        }
        let held = |own: &Self| own.unplaced.len() + own.mirrors.len() + own.deliveries.len();
        if held(self) > self.prune_at {
            self.unplaced.retain(|demand| demand.want.is_alive());
            self.mirrors.retain(|_, mirror| !mirror.is_empty());
            self.deliveries.retain(|_, (then, _)| then.elapsed() < Duration::from_secs(1));
            self.prune_at = 2 * held(self) + 1024;
        }
    }

    /// Drops all mirrors and claims, since the replicated state may have changed unseen.
    pub fn start_afresh(&mut self) {
        let claiming = self.pending.drain().filter_map(|(_, demand)| demand);
        self.unplaced.extend(claiming.chain(self.mirrors.drain().flat_map(|(_, mirror)| mirror.into_demands())));
        self.listed = HashMap::default();
        self.unlisted = Vec::new();
        self.beaten = HashMap::default();
    }

    pub fn follow(&mut self, change: Change) {
        match change {
            Change::Added(root, ids) => self.unlisted.push((root, ids)),
            Change::Claimed(ids) => {
                for id in ids {
                    if let Some(listing) = self.listed.remove(&id) {
                        listing.withdraw();
                    }
                    self.unplaced.extend(self.pending.remove(&id).flatten());
                }
            }
            Change::Opened(_) | Change::Closed(_) => {}
            Change::Fused { roots: [kept, joined], moved } => {
                self.unplaced.extend(self.mirrors.remove(&joined).into_iter().flat_map(Mirror::into_demands));
                for id in moved {
                    self.listed.remove(&id);
                    self.unlisted.push((kept.clone(), id..id + 1));
                }
            }
        }
    }

    /// Gives the addresses of the demands for which claims are under way.
    pub fn waiters(&self, address: impl Fn(&Want) -> Option<usize>) -> HashSet<usize> {
        self.pending.values().flatten().filter_map(|demand| address(&demand.want)).collect()
    }

    pub fn plan(&mut self, state: &ReplicatedState, unpack: &mut Unpack) -> Plan {
        let (mut items, mut meetings) = (Vec::new(), Meetings::default());
        self.unlisted.sort_by_key(|(_, ids)| ids.start);
        for (queue, ids) in std::mem::take(&mut self.unlisted) {
            self.list(state.root(&queue), state.values(&queue).range(ids), unpack, &mut meetings);
        }
        for demand in std::mem::take(&mut self.unplaced).into_iter().filter(|demand| demand.want.is_alive()) {
            let queue = &demand.want.queue;
            if !state.is_open(queue) {
                items.push(Item::Fuse([queue.clone(), queue.clone()]));
            }
            self.mirror(state, queue, unpack, &mut meetings).add_demand(demand, &mut meetings);
        }
        // What follows only guesses, and so ends nobody.
        let overruns = meetings.conditions.finish().map(|overruns| {
            let queues = self.mirrors.values().flat_map(|mirror| mirror.remove_overruns(&overruns)).collect();
            (overruns, queues)
        });
        for (demand, id) in std::mem::take(&mut meetings.found) {
            let Some(demand) = demand else { continue };
            let ahead = self.look_ahead(&demand, state, &mut meetings);
            let (queue, ids) = (&demand.want.queue, std::iter::once(id).chain(ahead.iter().copied()));
            items.extend(ids.map(|id| Item::Claim { queue: queue.clone(), ids: vec![id] }));
            self.pending.extend(ahead.into_iter().map(|id| (id, None)).chain([(id, Some(demand))]));
        }
        for (queue, want) in std::mem::take(&mut self.beaten) {
            let Some(id) = self.mirror(state, &queue, unpack, &mut meetings).forecast(&want.query, &mut meetings)
            else {
                continue;
            };
            self.pending.insert(id, None);
            items.push(Item::Claim { queue, ids: vec![id] });
        }
        Plan { items, overruns }
    }

    fn mirror(
        &mut self,
        state: &ReplicatedState,
        queue: &ArcStr,
        unpack: &mut Unpack,
        meetings: &mut Meetings,
    ) -> Mirror {
        let root = state.root(queue);
        if let Some(mirror) = self.mirrors.get(root) {
            return mirror.clone();
        }
        let mirror = self.mirrors.entry(root.clone()).or_default().clone();
        self.list(root, state.values(root).iter(), unpack, meetings);
        mirror
    }

    fn list<'b>(
        &mut self,
        root: &ArcStr,
        values: impl Iterator<Item = (&'b ValueId, &'b Packet)>,
        unpack: &mut Unpack,
        meetings: &mut Meetings,
    ) {
        let Some(mirror) = self.mirrors.get(root) else { return };
        for (&id, packet) in values {
            let is_known = self.pending.contains_key(&id) || self.listed.contains_key(&id);
            if let Some(value) = (!is_known).then(|| unpack(packet)).flatten() {
                self.listed.insert(id, mirror.add_value(id, value, meetings));
            }
        }
    }

    fn look_ahead(
        &self,
        Demand { want, spare }: &Demand,
        state: &ReplicatedState,
        meetings: &mut Meetings,
    ) -> Vec<ValueId> {
        let (mut ids, mut bytes, values) = (Vec::new(), 0, state.values(&want.queue));
        while ids.len() < *spare
            && bytes < MOST_BYTES_AHEAD
            && let Some(id) =
                self.mirrors.get(state.root(&want.queue)).and_then(|own| own.forecast(&want.query, meetings))
        {
            bytes += values.get(&id).map_or(0, |packet| packet.get().len());
            ids.push(id);
        }
        ids
    }
}
