//! The one thread that works at a tenant's desk.
//!
//! # Protocol
//!
//! The clerk runs the errands that have come, holds the kernel still, takes all that has changed as one batch, and lets the
//! kernel go on. Only when the store has that batch does it send the answers. So nobody is told what a crash could undo, and
//! the errands that come during one commit share the next.
//!
//! If a commit fails, the desk is ahead of the store. It is thrown away and read again, so that what was refused has no effect.
//! If the store has halted, it is only thrown away, and every errand is refused.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, Sender};
use std::task::{Wake, Waker};
use std::time::{Duration, Instant};

use quaq_store::{Contents, Writer};

use crate::Failure;
use crate::desk::{AskerId, Desk};
use crate::problem::{Answer, Kind, Problem};
use crate::tenant::Terms;

/// How long steps that nobody has asked about may go unstored.
const LEISURE: Duration = Duration::from_millis(50);

/// After errands have taken this long, those that are left wait for the next batch.
const BATCH_TIME: Duration = Duration::from_millis(5);

/// How long changes are refused after a failed commit, at least.
const RESPITE: Duration = Duration::from_secs(1);

/// How long a node that stops waits for the broker to confirm its last letters.
const LEAVING: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    Reads,
    Changes,
}

pub type Errand = Box<dyn FnOnce(Answer<&mut Desk>) + Send>;

pub enum Message {
    Errand(Effect, Errand),
    HangUp(AskerId),
    /// The kernel has changed, or the store has halted.
    News,
    /// Something that a client waits for has happened.
    Ring,
    Stop,
}

struct Newsboy(Sender<Message>);

impl Wake for Newsboy {
    fn wake(self: Arc<Self>) {
        _ = self.0.send(Message::News);
    }
}

/// How many of a tenant's batches have been stored.
#[derive(Clone, Default)]
pub struct Commits(Arc<AtomicU64>);

impl Commits {
    /// An answer comes through a channel, which orders this after the count of each commit before that answer.
    pub fn count(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}

pub struct Clerk {
    terms: Arc<Terms>,
    writer: Option<Writer>,
    pub commits: Commits,
    sender: Sender<Message>,
    inbox: Option<Receiver<Message>>,
    /// Why there is none, if the store could not be read again.
    desk: Answer<Desk>,
    refusal: Option<(Instant, Problem)>,
    /// When the kernel's news are due to be stored.
    news_due: Option<Instant>,
    leisure: Duration,
}

fn open_desk(terms: &Arc<Terms>, contents: Contents, sender: &Sender<Message>) -> Result<Desk, Failure> {
    Desk::open(terms.clone(), contents, Waker::from(Arc::new(Newsboy(sender.clone()))), sender.clone())
}

impl Clerk {
    pub fn open(
        terms: Arc<Terms>,
        writer: Option<Writer>,
        contents: Contents,
        sender: Sender<Message>,
        inbox: Receiver<Message>,
    ) -> Result<Self, Failure> {
        let desk = Ok(open_desk(&terms, contents, &sender)?);
        writer.iter().for_each(|writer| writer.wake_at_halt(Waker::from(Arc::new(Newsboy(sender.clone())))));
        let mut clerk = Self {
            terms,
            writer,
            commits: Commits::default(),
            sender,
            inbox: Some(inbox),
            desk,
            refusal: None,
            news_due: None,
            leisure: LEISURE,
        };
        clerk.store()?;
        Ok(clerk)
    }

    pub fn start(mut self) -> std::io::Result<std::thread::JoinHandle<()>> {
        let thread = std::thread::Builder::new().name("quaq-clerk".into());
        thread.spawn(move || _ = self.inbox.take().map(|inbox| self.work(&inbox)))
    }

    fn work(mut self, inbox: &Receiver<Message>) {
        self.desk.iter_mut().for_each(|desk| desk.deliver(Ok(())));
        loop {
            let due = self.desk.as_ref().ok().and_then(Desk::next_due).into_iter().chain(self.news_due).min();
            let first = match due {
                Some(due) => inbox.recv_timeout(due.saturating_duration_since(Instant::now())).ok(),
                None => inbox.recv().ok(),
            };
            let began = Instant::now();
            let more = std::iter::from_fn(|| (began.elapsed() < BATCH_TIME).then(|| inbox.try_recv().ok())?);
            for message in first.into_iter().chain(more) {
                self.close_if_halted();
                match (message, &mut self.desk) {
                    (Message::Errand(effect, errand), _) => self.run(effect, errand),
                    (Message::HangUp(id), Ok(desk)) => desk.stop_waiting(id),
                    (Message::News, _) => _ = self.news_due.get_or_insert(began + self.leisure),
                    (Message::Stop, _) => return self.stop(),
                    (Message::HangUp(_) | Message::Ring, _) => {}
                }
            }
            // A desk that has just been read rings at once. On a full disk that would have it read again without a pause.
            let respite = self.refusal.as_ref().map(|&(until, _)| until).filter(|&until| began < until);
            self.news_due = respite.or(self.news_due);
            let is_awaited = self
                .desk
                .as_mut()
                .is_ok_and(|desk| desk.see_to_deadlines() && (respite.is_none() || desk.has_answers()));
            if (is_awaited || self.news_due.is_some_and(|due| due <= began))
                && let Err(error) = self.commit()
            {
                self.roll_back(error);
            }
        }
    }

    fn run(&mut self, effect: Effect, errand: Errand) {
        if self.refusal.take_if(|(until, _)| *until <= Instant::now()).is_some() && self.desk.is_err() {
            self.roll_back(quaq_store::Error::Io("it could not be read".into()));
        }
        match &self.refusal {
            Some((_, problem)) if effect == Effect::Changes => errand(Err(problem.clone())),
            _ => errand(self.desk.as_mut().map_err(|problem| problem.clone())),
        }
    }

    fn commit(&mut self) -> Result<(), quaq_store::Error> {
        let stored = self.store();
        self.desk.iter_mut().for_each(|desk| desk.deliver(stored.clone().map_err(Problem::from)));
        stored
    }

    fn store(&mut self) -> Result<(), quaq_store::Error> {
        self.news_due = None;
        let (Ok(desk), metrics, began) = (&mut self.desk, &self.terms.metrics, Instant::now()) else { return Ok(()) };
        let stored = desk.settle().and_then(|batch| match &self.writer {
            Some(writer) if !batch.is_empty() => {
                metrics.records.inc_by(batch.len() as u64);
                metrics.commits.observe_closure_duration(|| writer.commit(&self.terms.name, batch))?;
                self.commits.0.fetch_add(1, Ordering::Relaxed);
                Ok(())
            }
            _ => Ok(()),
        });
        // A kernel whose cuts are dear must still get most of the time.
        self.leisure = LEISURE.max(4 * began.elapsed());
        stored
    }

    fn roll_back(&mut self, error: quaq_store::Error) {
        self.terms.metrics.failures.inc();
        if self.check_store().is_err() {
            return self.close_if_halted();
        }
        let (tenant, began) = (&self.terms.name, Instant::now());
        tracing::error!(tenant, %error, "a commit has failed, and the stored state is read again");
        self.desk = Err(Problem::stopping());
        let contents = self.writer.as_ref().map_or_else(|| Ok(Contents::default()), |writer| writer.read(tenant));
        let desk = contents.map_err(Failure::from).and_then(|contents| open_desk(&self.terms, contents, &self.sender));
        self.desk = desk.map_err(|failure| Kind::Unavailable.because(failure.to_string()));
        self.leisure = RESPITE.max(4 * began.elapsed());
        self.refusal = Some((Instant::now() + self.leisure, error.into()));
    }

    fn check_store(&self) -> Result<(), quaq_store::Error> {
        self.writer.as_ref().map_or(Ok(()), |writer| writer.health().check())
    }

    fn close_if_halted(&mut self) {
        let Err(error) = self.check_store() else { return };
        let problem = Problem::from(error.clone());
        if let Ok(desk) = &mut self.desk {
            tracing::error!(tenant = self.terms.name, %error, "the store is not served until a restart");
            desk.deliver(Err(problem.clone()));
        }
        (self.desk, self.refusal) = (Err(problem), None);
    }

    /// What a node holds when it stops is kept from the others until it is back.
    fn leave_cluster(&mut self) -> Result<(), quaq_store::Error> {
        let began = Instant::now();
        while self.desk.as_mut().is_ok_and(Desk::leave_cluster) && began.elapsed() < LEAVING {
            self.commit()?;
            std::thread::sleep(BATCH_TIME);
        }
        Ok(())
    }

    fn stop(mut self) {
        self.desk.iter_mut().for_each(Desk::stop_all_waiting);
        // The second commit has what was given back because its client had gone.
        if let Err(error) = self.commit().and_then(|()| self.leave_cluster()).and_then(|()| self.commit()) {
            tracing::error!(tenant = self.terms.name, %error, "the last commit has failed; all that was acknowledged is stored");
        }
        // The process is about to end, which frees a large heap far sooner than taking it apart would.
        self.desk.into_iter().for_each(Desk::abandon);
    }
}
