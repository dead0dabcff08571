//! Clients' posts and fusions.
//!
//! A change to a local queue is made at once. A change to a shared queue is deferred while the broker is briefly away, and is
//! answered when the broker has it.

use std::collections::VecDeque;
use std::time::Instant;

use quaq_calculus::query::Query;
use quaq_kernel::Port;
use quaq_kernel::journal::Changes;

use super::handles::Handles;
use super::handles::codec::{Body, Codec};
use super::keys::{FirstUse, Key, Keys};
use super::sharing::Sharing;
use crate::context::{Context, PendingAnswer, Reply};
use crate::part::Part;
use crate::problem::{Answer, Kind, Problem};

#[derive(Default)]
pub struct Posting {
    /// These jobs came while the broker was away. Each has the time at which it stops waiting.
    deferred: VecDeque<(Instant, DeferredJob)>,
    timer: Option<Instant>,
}

pub struct Env<'a> {
    pub cx: &'a mut Context,
    pub handles: &'a mut Handles,
    pub keys: &'a mut Keys,
    pub sharing: &'a mut Sharing,
}

type DeferredJob = Box<dyn FnOnce(&mut Env<'_>) + Send>;

pub struct Post {
    pub queue: String,
    pub body: Body,
    pub key: Option<String>,
}

impl Posting {
    pub fn post(&mut self, env: &mut Env, post: Post, reply: Reply<()>) {
        if env.is_shared(&post.queue) {
            return self.through_broker(env, reply, move |env| env.post(post));
        }
        let posted = env.post(post);
        env.cx.outbox.answer(reply, posted);
    }

    pub fn fuse(&mut self, env: &mut Env, queues: [String; 2], reply: Reply<()>) {
        if queues.iter().any(|queue| env.is_shared(queue)) {
            return self.through_broker(env, reply, move |env| env.fuse(&queues));
        }
        let fused = env.fuse(&queues);
        env.cx.outbox.answer(reply, fused);
    }

    /// Leaves an offer at a shared queue, and gives the client `answer` when the broker has that offer.
    pub fn offer_shared<T: Send + 'static>(
        &mut self,
        env: &mut Env,
        port: Port,
        offer: Query<Port>,
        reply: Reply<T>,
        answer: T,
    ) {
        self.through_broker(env, reply, move |env| env.deposit(&port, offer).map(|()| answer));
    }

    fn through_broker<T: Send + 'static>(
        &mut self,
        env: &mut Env,
        reply: Reply<T>,
        change: impl FnOnce(&mut Env<'_>) -> Answer<T> + Send + 'static,
    ) {
        let job = move |env: &mut Env<'_>| {
            if reply.is_closed() {
                return;
            }
            match env.sharing.require_broker().and_then(|()| change(env)) {
                Ok(answer) => env.sharing.answer_when_confirmed(env.cx, PendingAnswer::new(reply, Ok(answer))),
                Err(problem) => env.cx.outbox.answer(reply, Err(problem)),
            }
        };
        match env.sharing.grace_period_end() {
            Some(end) => self.deferred.push_back((end, Box::new(job))),
            None => job(env),
        }
        env.cx.notifier.raise();
    }
}

impl Env<'_> {
    fn is_shared(&mut self, queue: &str) -> bool {
        self.cx.config.node.is_some()
            && self.handles.resolve(self.cx, queue).is_ok_and(|port| self.sharing.is_shared(&port))
    }

    fn post(&mut self, Post { queue, body, key }: Post) -> Answer<()> {
        let (port, key) = (self.handles.resolve(self.cx, &queue)?, key.map(|key| Key::of_post(&key, &queue)));
        if key.as_ref().is_some_and(|key| self.keys.find(key).is_some()) {
            return Ok(());
        }
        let (query, _) = Codec::new(self.cx, self.handles).read_body(body)?;
        self.deposit(&port, query)?;
        if let Some(key) = key {
            self.keys.remember(self.cx, key, FirstUse::Posted);
        }
        Ok(())
    }

    fn deposit(&mut self, port: &Port, query: Query<Port>) -> Answer<()> {
        self.sharing.vet(port, &query)?;
        self.cx.require_capacity()?;
        self.require_capacity_at(port)?;
        if let Query::Give(value) = &query
            && let Some(put) = self.sharing.put(self.cx, self.handles, port, value)
        {
            return put;
        }
        self.cx.host().post_query(port, query).map_err(|_| Problem::stopping())
    }

    fn require_capacity_at(&self, port: &Port) -> Answer<()> {
        let most = self.cx.config.allowance.max_queue();
        // Counting is slow, and only needed where withdrawn queries may make the queue seem full.
        let is_over = |waiting: usize| (waiting + self.sharing.depth(port)) as u64 >= most;
        let is_full = is_over(port.load()) && is_over(self.cx.host().depth(port).total());
        if is_full { Err(Problem::limit(Kind::TooMany, "queries at one queue", most, "--max-queue")) } else { Ok(()) }
    }

    fn fuse(&mut self, [a, b]: &[String; 2]) -> Answer<()> {
        let (a, b) = (self.handles.resolve(self.cx, a)?, self.handles.resolve(self.cx, b)?);
        self.cx.require_capacity()?;
        self.cx.host().fuse(&a, &b).map_err(|_| Problem::stopping())
    }
}

impl Part<Env<'_>> for Posting {
    fn new(_: &Context) -> Self {
        Self::default()
    }

    fn next_due(&self) -> Option<Instant> {
        self.timer
    }

    fn on_timer(&mut self, env: &mut Env) {
        self.timer = None;
        env.cx.notifier.raise();
    }

    /// Runs the deferred jobs once the broker is back, or has been away for too long.
    fn before_pause(&mut self, env: &mut Env) {
        while !env.cx.quota.is_exceeded()
            && let Some((_, job)) = self.deferred.pop_front_if(|_| env.sharing.grace_period_end().is_none())
        {
            job(env);
        }
    }

    fn at_cut(&mut self, _: &mut Env, _: &Changes) {
        self.timer = self.deferred.front().map(|&(due, _)| due);
    }

    /// A job that is dropped tells its client that the server is stopping.
    fn stop(&mut self, _: &mut Env) {
        self.deferred.clear();
    }
}
