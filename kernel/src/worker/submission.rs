//! Brings queries to their queues, and makes the fusions that their steps ask for.

use std::sync::Arc;
use std::time::Duration;

use arcstr::ArcStr;
use quaq_calculus::code::CaseId;
use quaq_calculus::halt::Limit;
use quaq_queues::Owner;
use smallvec::SmallVec;

use super::Worker;
use crate::shared::Path;
use crate::state::{Cases, Choice, Entry, Party, Port, Posed, Queue};

impl Worker<'_> {
    /// The caller must go on to make the fusions, before any process that this has woken runs.
    #[inline(never)]
    pub(super) fn submit(&mut self, port: &Port, entry: Entry) {
        if self.path == Path::Observed || entry.query.query.lifts_alone() {
            self.submit_slowly(port, entry);
        } else {
            self.observers.move_to(port, None);
            port.0.submit(entry, self);
        }
    }

    /// The slow path is for a query that is observed, or that lifts without a partner.
    #[inline(never)]
    fn submit_slowly(&mut self, port: &Port, entry: Entry) {
        if let Some(entry) = self.scheduler.admit_query(port, entry) {
            self.submit_now(port, entry);
        }
    }

    /// Submits a query whose turn has come.
    pub(super) fn submit_now(&mut self, port: &Port, entry: Entry) {
        if entry.query.query.lifts_alone() {
            return self.lift_alone(port, entry);
        }
        match self.shared.remote.get() {
            Some(remote) => self.submit_or_export(remote, port, entry),
            None => self.submit_locally(port, None, entry),
        }
    }

    /// Submits a query to this kernel's own queue, also if that is shared under a name.
    pub fn submit_locally(&mut self, port: &Port, shared_as: Option<ArcStr>, entry: Entry) {
        self.observers.move_to(port, shared_as);
        port.0.submit(entry, self);
        self.finish_search(port);
    }

    /// Submits a query for someone who is not a process, and so has no request to finish afterwards.
    pub fn deposit(&mut self, port: &Port, party: Party) {
        self.submit(port, party.into());
        self.make_fusions();
    }

    /// Submits each case of a choice, until one of them has won.
    #[inline(always)]
    pub(super) fn submit_cases(&mut self, choice: &Arc<Choice>, cases: impl Iterator<Item = (Port, Posed)>) {
        for (port, query) in cases.take_while(|_| choice.is_open()) {
            self.submit(&port, Entry { query, owner: Owner::Case(choice.clone()) });
        }
    }

    /// Submits the choice of a guest or a caller, whose cases are known by their numbers.
    pub(super) fn submit_choice(&mut self, choice: &Arc<Choice>, cases: Cases, delay: Option<Duration>) {
        let posed = |(at, (port, query))| (port, Posed::new(query, Some(CaseId::at(at))));
        let mut cases: SmallVec<[_; 1]> = (0..).zip(cases).map(posed).collect();
        if cases.len() > 1 {
            let first = self.scheduler.first_case(cases.len());
            cases.rotate_left(first);
        }
        self.submit_cases(choice, cases.into_iter());
        if let Some(delay) = delay.filter(|_| choice.is_open()) {
            self.scheduler.set_timer(choice, delay);
        }
        self.make_fusions();
    }

    /// Makes the fusions of the queries that a submission has lifted, and gives the limit that its matching has reached.
    #[inline(always)]
    pub(super) fn finish_submission(&mut self) -> Result<(), Limit> {
        if self.deferred.is_settled() {
            return Ok(());
        }
        self.make_fusions();
        self.deferred.take_limit().map_or(Ok(()), Err)
    }

    pub fn fuse(&mut self, ports: [Port; 2]) {
        self.deferred.fuse([ports]);
        self.make_fusions();
    }

    /// A fusion lets queries meet that may ask for more fusions, so this loops until there is none.
    #[inline(never)]
    pub fn make_fusions(&mut self) {
        while let Some(pair) = self.deferred.next_fusion() {
            match self.shared.remote.get() {
                Some(remote) => self.fuse_and_share(remote, pair),
                None => self.fuse_locally(&pair, None),
            }
        }
    }

    pub(super) fn fuse_locally(&mut self, [a, b]: &[Port; 2], shared_as: Option<ArcStr>) {
        self.observers.move_to(a, shared_as);
        if let Some(forwarder) = Queue::fuse(&a.0, &b.0, self) {
            self.observers.note_fusion(Port(forwarder));
        }
        self.finish_search(a);
    }
}
