//! A tenant, as requests see it: the way to its commit loop, and the limits on their rate and number.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::Sender;

use quaq_store::{Contents, Writer};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use crate::commit_loop::{CommitLoop, Commits, Effect, Message};
use crate::config::TenantConfig;
use crate::context::Reply;
use crate::failure::Failure;
use crate::ids::ClientId;
use crate::parts::Parts;
use crate::problem::{Answer, Kind, Problem};
use crate::rate::Rate;
use crate::verifier::Verifier;

/// A body counts as one more request for each this many bytes.
const BYTES_PER_REQUEST: u64 = 64 << 10;

pub struct Tenant {
    pub config: Arc<TenantConfig>,
    pub verifier: Verifier,
    commit_loop: Sender<Message>,
    commits: Commits,
    rate: Rate,
    permits: Arc<Semaphore>,
    next_client: AtomicU64,
}

impl Tenant {
    /// Returns once the tenant's state has been read, and its files have been started and stored. The caller starts the loop.
    pub fn open(
        config: TenantConfig,
        writer: Option<Writer>,
        contents: Contents,
    ) -> Result<(Arc<Self>, CommitLoop), Failure> {
        let (allowance, config) = (config.allowance, Arc::new(config));
        let commit_loop = CommitLoop::open(config.clone(), writer, contents)?;
        let tenant = Self {
            config,
            verifier: Verifier::new(allowance),
            commit_loop: commit_loop.sender(),
            commits: commit_loop.commits(),
            rate: Rate::new(allowance.max_rate()),
            permits: Arc::new(Semaphore::new(allowance.max_requests().min(u32::MAX.into()) as usize)),
            next_client: AtomicU64::new(0),
        };
        Ok((Arc::new(tenant), commit_loop))
    }

    /// Admits a request, which counts as under way while the permit lives.
    pub fn admit(&self, body_bytes: u64) -> Answer<OwnedSemaphorePermit> {
        let allowance = &self.config.allowance;
        if !self.rate.admits_one() {
            return Err(Problem::limit(Kind::TooMany, "requests a second", allowance.max_rate(), "--max-rate"));
        }
        let most = allowance.max_requests();
        let weight = (1 + body_bytes / BYTES_PER_REQUEST).min(most.clamp(1, u32::MAX.into())) as u32;
        let permit = self.permits.clone().try_acquire_many_owned(weight);
        permit.map_err(|_| Problem::limit(Kind::TooMany, "requests under way", most, "--max-requests"))
    }

    /// Runs a job that changes nothing. Its answer waits for a commit all the same, since it may show what others changed.
    pub async fn read<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Parts) -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        self.submit(Effect::Reads, answering(job)).await
    }

    /// Runs a job that changes nothing, and leaves its reply with a part.
    pub async fn read_later<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Parts, Reply<T>) + Send + 'static,
    ) -> Answer<T> {
        self.submit(Effect::Reads, job).await
    }

    /// Runs a job, and gives its answer once its changes are stored.
    pub async fn change<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Parts) -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        self.submit(Effect::Changes, answering(job)).await
    }

    /// Runs a job that leaves its reply with a part, since the answer may not be known yet.
    pub async fn change_later<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Parts, Reply<T>) + Send + 'static,
    ) -> Answer<T> {
        self.submit(Effect::Changes, job).await
    }

    /// Runs a job that leaves a query waiting at a queue. That query is withdrawn if the client hangs up.
    pub async fn wait<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Parts, ClientId, Reply<T>) + Send + 'static,
    ) -> Answer<T> {
        struct HangUp<'t>(&'t Tenant, ClientId);
        impl Drop for HangUp<'_> {
            fn drop(&mut self) {
                _ = self.0.commit_loop.send(Message::HangUp(self.1));
            }
        }
        let id = ClientId(self.next_client.fetch_add(1, Ordering::Relaxed));
        let hang_up = HangUp(self, id);
        let answer = self.change_later(move |parts, reply| job(parts, id, reply)).await;
        std::mem::forget(hang_up);
        answer
    }

    /// Awaits a script or query, which may have effects before its answer. If the answer's commit fails, earlier ones stand.
    pub async fn in_steps<T>(&self, request: impl Future<Output = Answer<T>>) -> Answer<T> {
        let before = self.commits.count();
        request.await.map_err(|problem| match problem.kind {
            Kind::NotStored if self.commits.count() > before => Problem::interrupted(),
            _ => problem,
        })
    }

    async fn submit<T: Send + 'static>(
        &self,
        effect: Effect,
        job: impl FnOnce(&mut Parts, Reply<T>) + Send + 'static,
    ) -> Answer<T> {
        let (reply, answer) = oneshot::channel();
        let job = Box::new(|parts: Answer<&mut Parts>| match parts {
            Ok(parts) => job(parts, reply),
            Err(problem) => _ = reply.send(Err(problem)),
        });
        _ = self.commit_loop.send(Message::Job(effect, job));
        answer.await.unwrap_or_else(|_| Err(Problem::stopping()))
    }

    /// Tells the commit loop to answer what it has, store the rest, and end.
    pub fn stop(&self) {
        _ = self.commit_loop.send(Message::Stop);
    }
}

/// Makes a job that puts its result in the outbox.
fn answering<T: Send + 'static>(job: impl FnOnce(&mut Parts) -> Answer<T>) -> impl FnOnce(&mut Parts, Reply<T>) {
    |parts, reply| {
        let answer = job(parts);
        parts.cx.outbox.answer(reply, answer);
    }
}
