//! Clients at shared queues, whose answers wait for the broker.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Instant;

use quaq_cluster::Stamp;
use quaq_kernel::remote::Manner;
use quaq_kernel::{Port, Value};

use super::outgoing::PUT;
use super::{PATIENCE, Sharing, Standing};
use crate::desk::{AskerId, Delivery, Desk, Undo};
use crate::problem::{Answer, Kind, Problem};
use crate::tenant::Reply;

const STREAM_FULL: &str = "the values at shared queues fill their share of the stream's max_bytes: take some, or raise it \
                           at the broker (--nats-max-bytes sets it for a new stream)";

type Errand = Box<dyn FnOnce(&mut Desk) + Send>;

#[derive(Default)]
pub struct Requests {
    /// Those that came while the broker was away, each with the end of its patience.
    deferred: VecDeque<(Instant, Errand)>,
    /// The answers to those of this batch, and to those whose entry has this number.
    unnumbered: Vec<Delivery>,
    receipts: VecDeque<(u64, Instant, Delivery)>,
    /// Takers whose time is up, but who must see all that the broker had by then. Each has the address of its call.
    lingering: Vec<(AskerId, Stamp, usize)>,
}

impl Requests {
    pub fn next_due(&self) -> Option<Instant> {
        let deferred = self.deferred.front().map(|&(due, _)| due);
        deferred.into_iter().chain(self.receipts.front().map(|&(_, due, _)| due)).min()
    }

    /// What the broker is slow to confirm is answered all the same: the store has it, and it will get there.
    pub fn see_to_receipts(&mut self, desk: &mut Desk, last: u64, confirmed: u64) {
        let now = Instant::now();
        self.receipts.extend(self.unnumbered.drain(..).map(|answer| (last, now + PATIENCE, answer)));
        while let Some((.., answer)) = self.receipts.pop_front_if(|(entry, due, _)| *entry <= confirmed || *due <= now)
        {
            desk.outbox.push(answer);
        }
    }

    /// These follow from entries that were stored before they were sent, so they need not wait for this batch.
    pub fn confirm(&mut self, confirmed: u64) {
        while let Some((.., answer)) = self.receipts.pop_front_if(|(entry, ..)| *entry <= confirmed) {
            (answer.send)(&Ok(()));
        }
    }

    pub fn fail(&mut self, stored: u64, problem: &Problem) {
        self.confirm(stored);
        self.receipts.drain(..).for_each(|(.., answer)| _ = (answer.send)(&Err(problem.clone())));
    }
}

impl Sharing {
    /// Until when requests wait for a broker that has only just gone.
    fn patience(&self) -> Option<Instant> {
        let Standing::Away { since, .. } = self.standing else { return None };
        Some(since + PATIENCE).filter(|&end| Instant::now() < end && !self.is_leaving)
    }
}

impl Desk {
    pub(in crate::desk) fn is_shared(&self, port: &Port) -> bool {
        self.sharing.as_ref().is_some_and(|sharing| sharing.name_of(port).is_some())
    }

    /// Refuses, if the queue is shared and the broker cannot be used.
    pub(in crate::desk) fn require_broker(&self, port: &Port) -> Answer<()> {
        self.sharing.as_ref().filter(|_| self.is_shared(port)).map_or(Ok(()), |sharing| sharing.room().map(drop))
    }

    /// Refuses a query that needs more than a queue of values, if the queue is shared.
    pub(in crate::desk) fn vet(&self, port: &Port, query: &quaq_calculus::query::Query<Port>) -> Answer<()> {
        let vetted = self.sharing.as_ref().map_or(Ok(()), |sharing| sharing.remote.vet(port, query, Manner::Alone));
        vetted.map_err(|fault| Kind::BadInput.because(fault.to_string()))
    }

    /// For a change to these queues. If one is shared, the answer comes when the broker has the change.
    pub fn answer_at<T: Send + 'static>(
        &mut self,
        queues: &[&str],
        reply: Reply<T>,
        act: impl FnOnce(&mut Self) -> Answer<T> + Send + 'static,
    ) {
        let ports = queues.iter().filter(|_| self.sharing.is_some()).copied().collect::<Vec<_>>();
        let is_shared = ports.into_iter().any(|name| self.queue(name).is_ok_and(|port| self.is_shared(&port)));
        let Some(sharing) = self.sharing.as_mut().filter(|_| is_shared) else { return self.answer_with(reply, act) };
        let errand: Errand = Box::new(move |desk: &mut Self| {
            if reply.is_closed() {
                return;
            }
            let answer = desk.sharing.as_ref().map_or(Ok(0), |sharing| sharing.room()).and_then(|_| act(desk));
            let is_done = answer.is_ok();
            desk.answer(reply, answer, Undo::Nothing);
            if let Some(sharing) = desk.sharing.as_mut().filter(|_| is_done) {
                sharing.requests.unnumbered.extend(desk.outbox.pop());
            }
        });
        match sharing.patience() {
            Some(end) => sharing.requests.deferred.push_back((end, errand)),
            None => errand(self),
        }
        self.bell.waker(super::Alarm::Cluster).wake();
    }

    pub(super) fn run_deferred(&mut self) {
        let Some(sharing) = self.sharing.as_mut().filter(|sharing| sharing.patience().is_none()) else { return };
        std::mem::take(&mut sharing.requests.deferred).into_iter().for_each(|(_, errand)| errand(self));
    }

    /// Adds a client's value to the next entry, and gives whether the queue is shared.
    pub(in crate::desk) fn put(&mut self, port: &Port, value: &Value) -> Answer<bool> {
        let put = self.with_sharing(|sharing, desk| {
            let Some(queue) = sharing.name_of(port) else { return Ok(false) };
            if sharing.outgoing.is_full(sharing.capacity) {
                return Err(Kind::TooMany.because("the broker has yet to take what has been posted before"));
            }
            if !sharing.stream_has_space() {
                return Err(Kind::TooMany.because(STREAM_FULL));
            }
            sharing.send(desk, &queue, value, PUT).map(|()| true)
        });
        put.unwrap_or(Ok(false))
    }

    /// Gives until when a taker at this queue may go on waiting, to see what the broker has now.
    pub(in crate::desk) fn linger(&mut self, id: AskerId, port: &Port, call: usize) -> Option<Instant> {
        let sharing = self.sharing.as_mut().filter(|sharing| sharing.name_of(port).is_some())?;
        let end = sharing.room().ok().map(|_| Instant::now() + PATIENCE).or(sharing.patience())?;
        sharing.requests.lingering.push((id, sharing.link.catch_up(), call));
        Some(end)
    }

    pub(super) fn end_lingering(&mut self) {
        let Some(sharing) = self.sharing.as_mut().filter(|sharing| !sharing.requests.lingering.is_empty()) else {
            return;
        };
        sharing.requests.lingering.retain(|(id, ..)| self.askers.contains_key(id));
        let (claiming, seen) =
            (sharing.claims.waiters(|want| want.caller), sharing.room().is_ok().then_some(sharing.caught_up));
        let has_seen_all =
            |&mut (_, stamp, call): &mut (_, Stamp, usize)| Some(stamp) <= seen && !claiming.contains(&call);
        let done: Vec<_> = sharing.requests.lingering.extract_if(.., has_seen_all).collect();
        done.into_iter().for_each(|(id, ..)| self.stop_waiting(id));
    }

    /// The values at these places of a queue in the broker.
    pub(in crate::desk) fn shared_values(&mut self, port: &Port, page: Range<usize>) -> Vec<Value> {
        let values = self.with_sharing(|sharing, desk| {
            let packets =
                sharing.state.values(&sharing.remote.name_of(port)?).values().skip(page.start).take(page.len());
            Some(packets.filter_map(|packet| desk.unpack(&mut sharing.unpacker, packet)).collect())
        });
        values.flatten().unwrap_or_default()
    }

    /// For a server that stops: what has been stored is as good as done.
    pub(in crate::desk) fn answer_all_receipts(&mut self) {
        let Some(sharing) = &mut self.sharing else { return };
        let Requests { unnumbered, receipts, .. } = std::mem::take(&mut sharing.requests);
        self.outbox.extend(receipts.into_iter().map(|(.., answer)| answer).chain(unnumbered));
    }
}
