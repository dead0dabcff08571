//! The one thread that works on a tenant's state.
//!
//! # Protocol
//!
//! The loop runs the jobs that have come, pauses the kernel, takes all that has changed as one batch, and lets the kernel go
//! on. Only when the store has that batch does it release the outbox. So nobody is told what a crash could undo, and the jobs
//! that come during one commit share the next.
//!
//! If a commit fails, the state is ahead of the store. It is dropped and read again, so that what was refused has no effect.
//! If the store has halted, the state is only dropped, and every job is refused.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::task::{Wake, Waker};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use quaq_store::{Contents, Writer};

use crate::config::TenantConfig;
use crate::failure::Failure;
use crate::ids::ClientId;
use crate::parts::Parts;
use crate::problem::{Answer, Kind, Problem};
use crate::state::{TenantState, Wakers};

/// Steps that nobody has asked about may go unstored for this long.
const FLUSH_DELAY: Duration = Duration::from_millis(50);

/// After jobs have taken this long, those that are left wait for the next batch.
const BATCH_TIME: Duration = Duration::from_millis(5);

/// Changes are refused for at least this long after a failed commit.
const BACKOFF: Duration = Duration::from_secs(1);

/// A node that stops waits this long for the broker to confirm its last log entries.
const LEAVE_TIMEOUT: Duration = Duration::from_secs(1);

/// Jobs that only read are still run while the store cannot be written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    Reads,
    Changes,
}

/// The work of one request. It gets the parts, or else the reason why it is refused.
pub type Job = Box<dyn FnOnce(Answer<&mut Parts>) + Send>;

pub enum Message {
    Job(Effect, Job),
    HangUp(ClientId),
    /// The kernel has changed, or the store has halted.
    Changed,
    /// The notifier has been raised. The message only ends the loop's wait.
    Notified,
    Stop,
}

struct ChangeWaker(Sender<Message>);

impl Wake for ChangeWaker {
    fn wake(self: Arc<Self>) {
        _ = self.0.send(Message::Changed);
    }
}

struct NotificationWaker(Sender<Message>);

impl Wake for NotificationWaker {
    fn wake(self: Arc<Self>) {
        _ = self.0.send(Message::Notified);
    }
}

/// How many of a tenant's batches have been stored.
#[derive(Clone, Default)]
pub struct Commits(Arc<AtomicU64>);

impl Commits {
    /// An answer comes through a channel, which orders this load after the count of each commit before that answer.
    pub fn count(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}

pub struct CommitLoop {
    config: Arc<TenantConfig>,
    writer: Option<Writer>,
    commits: Commits,
    sender: Sender<Message>,
    inbox: Receiver<Message>,
    /// The state is an error if the store has halted, or could not be read again.
    state: Answer<TenantState>,
    backoff: Option<Backoff>,
    /// The kernel's changes are due to be stored at this time.
    flush_due: Option<Instant>,
    flush_delay: Duration,
}

/// The time after a failed commit, in which changes are refused.
struct Backoff {
    until: Instant,
    problem: Problem,
}

fn change_waker(sender: &Sender<Message>) -> Waker {
    Arc::new(ChangeWaker(sender.clone())).into()
}

fn open_state(
    config: &Arc<TenantConfig>,
    contents: Contents,
    sender: &Sender<Message>,
) -> Result<TenantState, Failure> {
    let wakers = Wakers { changed: change_waker(sender), notified: Arc::new(NotificationWaker(sender.clone())).into() };
    TenantState::open(config.clone(), contents, wakers)
}

impl CommitLoop {
    /// Reads the state and stores its first batch. The outbox is not released until the loop is [started](Self::start).
    pub fn open(config: Arc<TenantConfig>, writer: Option<Writer>, contents: Contents) -> Result<Self, Failure> {
        let (sender, inbox) = channel();
        let state = Ok(open_state(&config, contents, &sender)?);
        if let Some(writer) = &writer {
            writer.wake_at_halt(change_waker(&sender));
        }
        let mut commit_loop = Self {
            config,
            writer,
            commits: Commits::default(),
            sender,
            inbox,
            state,
            backoff: None,
            flush_due: None,
            flush_delay: FLUSH_DELAY,
        };
        commit_loop.store()?;
        Ok(commit_loop)
    }

    pub fn sender(&self) -> Sender<Message> {
        self.sender.clone()
    }

    pub fn commits(&self) -> Commits {
        self.commits.clone()
    }

    pub fn start(self) -> std::io::Result<JoinHandle<()>> {
        std::thread::Builder::new().name("quaq-commit".into()).spawn(move || self.run())
    }

    fn run(mut self) {
        self.release(Ok(()));
        loop {
            let mut next = self.wait();
            let began = Instant::now();
            while let Some(message) = next.take().or_else(|| self.next_in_batch(began)) {
                self.close_if_halted();
                match (message, &mut self.state) {
                    (Message::Job(effect, job), _) => self.run_job(effect, job),
                    (Message::HangUp(client), Ok(state)) => state.hang_up(client),
                    (Message::Changed, _) => _ = self.flush_due.get_or_insert(began + self.flush_delay),
                    (Message::Stop, _) => return self.stop(),
                    (Message::HangUp(_) | Message::Notified, _) => {}
                }
            }
            if let Ok(state) = &mut self.state {
                state.fire_timers();
            }
            if self.is_commit_due(began)
                && let Err(error) = self.commit()
            {
                self.roll_back(error);
            }
        }
    }

    /// Waits for a message, or until a timer or a flush is due.
    fn wait(&mut self) -> Option<Message> {
        let timer = self.state.as_mut().ok().and_then(TenantState::next_due);
        match timer.into_iter().chain(self.flush_due).min() {
            Some(due) => self.inbox.recv_timeout(due.saturating_duration_since(Instant::now())).ok(),
            None => self.inbox.recv().ok(),
        }
    }

    fn next_in_batch(&self, began: Instant) -> Option<Message> {
        (began.elapsed() < BATCH_TIME).then(|| self.inbox.try_recv().ok())?
    }

    fn is_commit_due(&mut self, began: Instant) -> bool {
        // A state that has just been read is notified at once. On a full disk that would have it read again without a pause.
        let backoff = self.backoff.as_ref().map(|backoff| backoff.until).filter(|&until| began < until);
        self.flush_due = backoff.or(self.flush_due);
        let is_awaited = |state: &mut TenantState| state.owes_answers() || (backoff.is_none() && state.is_notified());
        self.state.as_mut().is_ok_and(is_awaited) || self.flush_due.is_some_and(|due| due <= began)
    }

    fn run_job(&mut self, effect: Effect, job: Job) {
        if self.backoff.take_if(|backoff| backoff.until <= Instant::now()).is_some() && self.state.is_err() {
            self.roll_back(quaq_store::Error::Io("it could not be read".into()));
        }
        match (&self.backoff, &mut self.state) {
            (Some(backoff), _) if effect == Effect::Changes => job(Err(backoff.problem.clone())),
            (_, Ok(state)) => state.run(|parts| job(Ok(parts))),
            (_, Err(problem)) => job(Err(problem.clone())),
        }
    }

    fn commit(&mut self) -> Result<(), quaq_store::Error> {
        let stored = self.store();
        self.release(stored.clone().map_err(Problem::from));
        stored
    }

    fn store(&mut self) -> Result<(), quaq_store::Error> {
        self.flush_due = None;
        let Ok(state) = &mut self.state else { return Ok(()) };
        let (metrics, began) = (&self.config.metrics, Instant::now());
        let stored = state.make_batch().and_then(|batch| match &self.writer {
            Some(writer) if !batch.is_empty() => {
                metrics.records.inc_by(batch.len() as u64);
                metrics.commits.observe_closure_duration(|| writer.commit(&self.config.name, batch))?;
                self.commits.0.fetch_add(1, Ordering::Relaxed);
                Ok(())
            }
            _ => Ok(()),
        });
        // A kernel whose cuts are slow must still get most of the time.
        self.flush_delay = FLUSH_DELAY.max(4 * began.elapsed());
        stored
    }

    fn release(&mut self, stored: Answer<()>) {
        if let Ok(state) = &mut self.state {
            state.after_commit(stored);
        }
    }

    fn roll_back(&mut self, error: quaq_store::Error) {
        self.config.metrics.failures.inc();
        if self.check_store().is_err() {
            return self.close_if_halted();
        }
        let (tenant, began) = (&self.config.name, Instant::now());
        tracing::error!(tenant, %error, "a commit has failed, and the stored state is read again");
        // The old state is dropped first, so that two kernels never run for one tenant.
        self.state = Err(Problem::stopping());
        let contents = self.writer.as_ref().map_or_else(|| Ok(Contents::default()), |writer| writer.read(tenant));
        let state =
            contents.map_err(Failure::from).and_then(|contents| open_state(&self.config, contents, &self.sender));
        self.state = state.map_err(|failure| Kind::Unavailable.because(failure.to_string()));
        self.flush_delay = BACKOFF.max(4 * began.elapsed());
        self.backoff = Some(Backoff { until: Instant::now() + self.flush_delay, problem: error.into() });
    }

    fn check_store(&self) -> Result<(), quaq_store::Error> {
        self.writer.as_ref().map_or(Ok(()), |writer| writer.health().check())
    }

    fn close_if_halted(&mut self) {
        let Err(error) = self.check_store() else { return };
        let problem = Problem::from(error.clone());
        if let Ok(state) = &mut self.state {
            tracing::error!(tenant = self.config.name, %error, "the store is not served until a restart");
            state.after_commit(Err(problem.clone()));
        }
        (self.state, self.backoff) = (Err(problem), None);
    }

    /// A node returns its unused values, since those that it holds when it stops are kept from the others until it is back.
    fn leave_cluster(&mut self) -> Result<(), quaq_store::Error> {
        let began = Instant::now();
        while self.state.as_mut().is_ok_and(TenantState::leave_cluster) && began.elapsed() < LEAVE_TIMEOUT {
            self.commit()?;
            std::thread::sleep(BATCH_TIME);
        }
        Ok(())
    }

    fn stop(mut self) {
        if let Ok(state) = &mut self.state {
            state.stop();
        }
        // The second commit has what was given back because its client had gone.
        if let Err(error) = self.commit().and_then(|()| self.leave_cluster()).and_then(|()| self.commit()) {
            tracing::error!(tenant = self.config.name, %error, "the last commit has failed; all that was acknowledged is stored");
        }
        if let Ok(state) = self.state {
            state.leak();
        }
    }
}
