//! Clients that wait at a queue: for a value, or for any query to be lifted.

mod client;
mod env;

use std::time::{Duration, Instant};

use foldhash::HashMap;
use quaq_calculus::query::Query;
use quaq_calculus::syntax::FragmentKind;
use quaq_cluster::Stamp;
use quaq_kernel::journal::Changes;

pub use self::client::Form;
use self::client::{Client, Goal};
pub use self::env::Env;
use super::handles::codec::{Body, Names};
use super::posting;
use crate::answers::{Asked, Bindings, Lifted, Taken};
use crate::context::{Context, Notifications, Reply, Timers};
use crate::ids::{ClientId, ProcessId};
use crate::metrics::Gauges;
use crate::part::{Commit, Part};

pub struct WaitingClients {
    waits: HashMap<ClientId, Wait>,
    lingering: Vec<Lingering>,
    timers: Timers<ClientId>,
    notifications: Notifications<ClientId>,
    gauge: Gauges<1>,
}

struct Wait {
    client: Client,
    due: Instant,
    /// A wait is prolonged for the broker only once.
    has_lingered: bool,
}

/// A client at a shared queue whose time is up, but who must first see all that the broker had by then.
struct Lingering {
    id: ClientId,
    stamp: Stamp,
    /// Claims know the client's call by this address.
    call: usize,
}

pub struct Take {
    pub queue: String,
    pub pattern: String,
    pub wait: Duration,
    pub lease: Option<Duration>,
    pub form: Form,
}

pub struct Ask {
    pub queue: String,
    pub body: Body,
    pub wait: Duration,
}

impl WaitingClients {
    pub fn take(&mut self, env: &mut Env, id: ClientId, take: Take, reply: Reply<Option<Taken>>) {
        let Take { queue, pattern, wait, lease, form } = take;
        let query = match pattern.trim() {
            "" => Ok((Query::Discard, Names::default())),
            _ => env.codec().read_term("<body>", &pattern, FragmentKind::PlainPattern),
        };
        match query.and_then(|query| client::pose(env, &queue, query, None)) {
            Ok(posed) => self.wait(env, id, Client { posed, goal: Goal::Take { lease, form, reply } }, wait),
            Err(problem) => env.cx.outbox.answer(reply, Err(problem)),
        }
    }

    pub fn ask(&mut self, env: &mut Env, id: ClientId, Ask { queue, body, wait }: Ask, reply: Reply<Asked>) {
        let query = env.codec().read_body(body);
        // A plain offer at a shared queue counts as lifted once the broker has it.
        if let (Ok((offer @ Query::Give(_), _)), Ok(port)) = (&query, env.handles.resolve(env.cx, &queue))
            && env.sharing.is_shared(&port)
        {
            let Env { cx, handles, keys, sharing, posting, .. } = env;
            let lifted = Asked::Lifted(Lifted { bindings: Bindings::new() });
            let env = &mut posting::Env { cx, handles, keys, sharing };
            return posting.offer_shared(env, port, offer.clone(), reply, lifted);
        }
        let posed = query.and_then(|query| {
            env.processes.require_capacity(env.cx)?;
            let process = ProcessId::random()?;
            Ok((client::pose(env, &queue, query, Some(&process))?, process))
        });
        match posed {
            Ok((posed, process)) => self.wait(env, id, Client { posed, goal: Goal::Lift { process, reply } }, wait),
            Err(problem) => env.cx.outbox.answer(reply, Err(problem)),
        }
    }

    /// Ends a wait whose time is up, or whose client has gone.
    pub fn stop_waiting(&mut self, env: &mut Env, id: ClientId) {
        if let Some(client) = self.remove(id) {
            client.withdraw(env);
        }
    }

    fn wait(&mut self, env: &mut Env, id: ClientId, client: Client, wait: Duration) {
        let due = Instant::now() + wait;
        self.waits.insert(id, Wait { client, due, has_lingered: false });
        self.timers.set(due, id);
        if wait.is_zero() { self.time_out(env, id) } else { self.poll(env, id) }
    }

    fn time_out(&mut self, env: &mut Env, id: ClientId) {
        let Some(wait) = self.waits.get_mut(&id) else { return };
        let has_lingered = std::mem::replace(&mut wait.has_lingered, true);
        let catch_up = (!has_lingered).then(|| env.sharing.catch_up(&wait.client.posed.port)).flatten();
        let Some((stamp, end)) = catch_up else { return self.stop_waiting(env, id) };
        self.lingering.push(Lingering { id, stamp, call: wait.client.posed.call.address() });
        self.timers.cancel(std::mem::replace(&mut wait.due, end), id);
        self.timers.set(end, id);
        self.poll(env, id);
    }

    fn poll(&mut self, env: &mut Env, id: ClientId) {
        if let Some(wait) = self.waits.get_mut(&id)
            && let Some(answer) = wait.client.posed.call.poll(&self.notifications.waker(id))
            && let Some(client) = self.remove(id)
        {
            client.conclude(env, answer);
        }
    }

    fn remove(&mut self, id: ClientId) -> Option<Client> {
        let Wait { client, due, .. } = self.waits.remove(&id)?;
        self.timers.cancel(due, id);
        Some(client)
    }
}

impl Part<Env<'_>> for WaitingClients {
    fn new(cx: &Context) -> Self {
        Self {
            waits: HashMap::default(),
            lingering: Vec::new(),
            timers: Timers::default(),
            notifications: Notifications::new(&cx.notifier),
            gauge: Gauges::new(&cx.config.metrics.held, ["waiting_requests"]),
        }
    }

    fn next_due(&self) -> Option<Instant> {
        self.timers.next_due()
    }

    fn on_timer(&mut self, env: &mut Env) {
        if let Some(id) = self.timers.pop() {
            self.time_out(env, id);
        }
    }

    fn on_notified(&mut self, env: &mut Env) {
        for id in self.notifications.take() {
            self.poll(env, id);
        }
    }

    /// Ends the waits of the lingering clients for whom the broker has nothing.
    fn before_cut(&mut self, env: &mut Env) {
        if self.lingering.is_empty() {
            return;
        }
        self.lingering.retain(|client| self.waits.contains_key(&client.id));
        let progress = env.sharing.progress();
        let done: Vec<_> = self.lingering.extract_if(.., |own| progress.has_seen_all(own.stamp, own.call)).collect();
        for client in done {
            self.stop_waiting(env, client.id);
        }
    }

    fn after_cut(&mut self, _: &mut Env, _: &Changes) {
        self.gauge.report([self.waits.len()]);
    }

    fn after_commit(&mut self, env: &mut Env, commit: &mut Commit) {
        for undo in commit.undelivered.drain(..) {
            client::undo(env, undo);
        }
    }

    fn stop(&mut self, env: &mut Env) {
        for id in self.waits.keys().copied().collect::<Vec<_>>() {
            self.stop_waiting(env, id);
        }
    }
}
