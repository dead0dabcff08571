//! A tenant, as requests see it: the way to its clerk, and what keeps them within its limits.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Sender, channel};

use quaq_kernel::journal::Serials;
use quaq_store::{Contents, Writer};
use tokio::runtime::Handle;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use crate::clerk::{Clerk, Commits, Effect, Message};
use crate::desk::{AskerId, Desk};
use crate::metrics::Metrics;
use crate::problem::{Answer, Kind, Problem};
use crate::rate::Rate;
use crate::verifier::Verifier;
use crate::{Allowance, Cluster, Failure, Staff};

/// A body counts as one more request for each this many bytes.
const BYTES_PER_REQUEST: u64 = 64 << 10;

/// All about a tenant that never changes.
pub struct Terms {
    pub name: String,
    pub allowance: Allowance,
    pub threads: NonZeroUsize,
    pub staff: Arc<Staff>,
    pub metrics: Arc<Metrics>,
    pub serials: Serials,
    /// With the runtime on which its link runs.
    pub cluster: Option<(Arc<Cluster>, Handle)>,
}

pub struct Tenant {
    pub terms: Arc<Terms>,
    pub verifier: Verifier,
    clerk: Sender<Message>,
    commits: Commits,
    rate: Rate,
    room: Arc<Semaphore>,
    askers: AtomicU64,
}

pub type Reply<T> = oneshot::Sender<Answer<T>>;

impl Tenant {
    /// Returns once its state has been read, and its files have been started and stored. Its clerk has yet to start.
    pub fn open(terms: Terms, writer: Option<Writer>, contents: Contents) -> Result<(Arc<Self>, Clerk), Failure> {
        let (terms, (sender, inbox)) = (Arc::new(terms), channel());
        let clerk = Clerk::open(terms.clone(), writer, contents, sender.clone(), inbox)?;
        let allowance = terms.allowance;
        let room = Arc::new(Semaphore::new(allowance.max_requests().min(u32::MAX.into()) as usize));
        let (rate, verifier) = (Rate::new(allowance.max_rate()), Verifier::new(allowance));
        Ok((
            Arc::new(Self {
                terms,
                verifier,
                clerk: sender,
                commits: clerk.commits.clone(),
                rate,
                room,
                askers: 0.into(),
            }),
            clerk,
        ))
    }

    /// The request counts as under way while the permit lives.
    pub fn admit(&self, body_bytes: u64) -> Answer<OwnedSemaphorePermit> {
        let allowance = &self.terms.allowance;
        if !self.rate.admits_one() {
            return Err(Problem::limit(Kind::TooMany, "requests a second", allowance.max_rate(), "--max-rate"));
        }
        let most = allowance.max_requests();
        let weight = (1 + body_bytes / BYTES_PER_REQUEST).min(most.clamp(1, u32::MAX.into())) as u32;
        let permit = self.room.clone().try_acquire_many_owned(weight);
        permit.map_err(|_| Problem::limit(Kind::TooMany, "requests under way", most, "--max-requests"))
    }

    pub async fn read<T: Send + 'static>(
        &self,
        look: impl FnOnce(&mut Desk) -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        self.ask(Effect::Reads, |desk, reply| desk.answer_with(reply, look)).await
    }

    /// Like [`Self::read`], for a look at what waits in the kernel.
    pub async fn view<T: Send + 'static>(
        &self,
        look: impl FnOnce(&mut Desk) -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        self.ask(Effect::Reads, |desk, reply| desk.view(reply, look)).await
    }

    pub async fn change<T: Send + 'static>(
        &self,
        act: impl FnOnce(&mut Desk) -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        self.change_later(|desk, reply| desk.answer_with(reply, act)).await
    }

    /// For an answer that may have to wait.
    pub async fn change_later<T: Send + 'static>(
        &self,
        act: impl FnOnce(&mut Desk, Reply<T>) + Send + 'static,
    ) -> Answer<T> {
        self.ask(Effect::Changes, act).await
    }

    /// For a query that waits at a queue, and is withdrawn if the client hangs up.
    pub async fn wait<T: Send + 'static>(
        &self,
        act: impl FnOnce(&mut Desk, AskerId, Reply<T>) + Send + 'static,
    ) -> Answer<T> {
        struct HangUp<'t>(&'t Tenant, AskerId);
        impl Drop for HangUp<'_> {
            fn drop(&mut self) {
                _ = self.0.clerk.send(Message::HangUp(self.1));
            }
        }
        let id = AskerId(self.askers.fetch_add(1, Ordering::Relaxed));
        let hang_up = HangUp(self, id);
        let answer = self.change_later(move |desk, reply| act(desk, id, reply)).await;
        std::mem::forget(hang_up);
        answer
    }

    /// For a script or query, which may have effects before its answer. If the commit of that fails, the earlier ones stand.
    pub async fn in_steps<T>(&self, request: impl Future<Output = Answer<T>>) -> Answer<T> {
        let before = self.commits.count();
        request.await.map_err(|problem| match problem.kind {
            Kind::NotStored if self.commits.count() > before => Problem::interrupted(),
            _ => problem,
        })
    }

    async fn ask<T: Send + 'static>(
        &self,
        effect: Effect,
        act: impl FnOnce(&mut Desk, Reply<T>) + Send + 'static,
    ) -> Answer<T> {
        let (reply, answer) = oneshot::channel();
        let errand = Box::new(|desk: Answer<&mut Desk>| match desk {
            Ok(desk) => act(desk, reply),
            Err(problem) => _ = reply.send(Err(problem)),
        });
        _ = self.clerk.send(Message::Errand(effect, errand));
        answer.await.unwrap_or_else(|_| Err(Problem::stopping()))
    }

    /// Its clerk answers what it has, stores the rest, and ends.
    pub fn stop(&self) {
        _ = self.clerk.send(Message::Stop);
    }
}
