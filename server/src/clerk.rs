//! The one thread that works at a tenant's desk.
//!
//! # Protocol
//!
//! The clerk runs the errands that have come, holds the kernel still, takes all that has changed as one batch, and lets the
//! kernel go on. Only when the store has that batch does it send the answers. So nobody is told what a crash could undo, and
//! the errands that come during one commit share the next.
//!
//! If a commit fails, the desk is ahead of the store. It is thrown away and read again, so that what was refused has no effect.

use std::sync::Arc;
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

/// How often the inbox is looked at during a commit. Waking for each errand would cost more than running it.
const GLANCE: Duration = Duration::from_micros(100);

/// How long changes are refused after a failed commit, at least.
const RESPITE: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    Reads,
    Changes,
}

pub type Errand = Box<dyn FnOnce(Answer<&mut Desk>) + Send>;

pub enum Message {
    Errand(Effect, Errand),
    HangUp(AskerId),
    /// The kernel has changed.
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

pub struct Clerk {
    terms: Arc<Terms>,
    writer: Option<Writer>,
    sender: Sender<Message>,
    inbox: Option<Receiver<Message>>,
    /// Why there is none, if the store could not be read again.
    desk: Answer<Desk>,
    refusal: Option<(Instant, Problem)>,
    /// When the kernel's news are due to be stored.
    news_due: Option<Instant>,
    leisure: Duration,
    is_stopping: bool,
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
        let mut clerk = Self {
            terms,
            writer,
            sender,
            inbox: Some(inbox),
            desk,
            refusal: None,
            news_due: None,
            leisure: LEISURE,
            is_stopping: false,
        };
        clerk.store(None)?;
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
                _ if self.is_stopping || self.is_awaited() => None,
                Some(due) => inbox.recv_timeout(due.saturating_duration_since(Instant::now())).ok(),
                None => inbox.recv().ok(),
            };
            let began = Instant::now();
            self.handle(first, inbox);
            if self.is_stopping {
                return self.stop();
            }
            self.news_due = self.respite().or(self.news_due);
            self.desk.iter_mut().for_each(Desk::see_to_deadlines);
            if (self.is_awaited() || self.news_due.is_some_and(|due| due <= began))
                && let Err(error) = self.commit(Some(inbox))
            {
                self.roll_back(error);
            }
        }
    }

    fn respite(&self) -> Option<Instant> {
        self.refusal.as_ref().map(|&(until, _)| until).filter(|&until| Instant::now() < until)
    }

    /// A desk that has just been read rings at once. On a full disk that would have it read again without a pause.
    fn is_awaited(&self) -> bool {
        self.desk.as_ref().is_ok_and(|desk| desk.has_answers() || (desk.has_rung() && self.respite().is_none()))
    }

    /// Also handles those that have come meanwhile.
    fn handle(&mut self, first: Option<Message>, inbox: &Receiver<Message>) {
        let began = Instant::now();
        let more = std::iter::from_fn(|| (began.elapsed() < BATCH_TIME).then(|| inbox.try_recv().ok())?);
        for message in first.into_iter().chain(more) {
            match (message, &mut self.desk) {
                (Message::Errand(effect, errand), _) => self.run(effect, errand),
                (Message::HangUp(id), Ok(desk)) => desk.stop_waiting(id),
                (Message::News, _) => _ = self.news_due.get_or_insert(began + self.leisure),
                (Message::Stop, _) => self.is_stopping = true,
                (Message::HangUp(_) | Message::Ring, _) => {}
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

    fn commit(&mut self, inbox: Option<&Receiver<Message>>) -> Result<(), quaq_store::Error> {
        let stored = self.store(inbox);
        self.desk.iter_mut().for_each(|desk| desk.deliver(stored.clone().map_err(Problem::from)));
        stored
    }

    /// While the disk works, it runs the errands in `inbox` for the next batch.
    fn store(&mut self, inbox: Option<&Receiver<Message>>) -> Result<(), quaq_store::Error> {
        self.news_due = None;
        let (Ok(desk), began) = (&mut self.desk, Instant::now()) else { return Ok(()) };
        let batch = desk.settle()?;
        // A kernel whose cuts are dear must still get most of the time.
        self.leisure = LEISURE.max(4 * began.elapsed());
        let Some(writer) = self.writer.as_ref().filter(|_| !batch.is_empty()) else { return Ok(()) };
        self.terms.metrics.records.inc_by(batch.len() as u64);
        let (_timer, commit) = (self.terms.metrics.commits.start_timer(), writer.commit(&self.terms.name, batch));
        loop {
            if let Some(stored) = commit.outcome(GLANCE.max(began.elapsed() / 4)) {
                return stored;
            }
            inbox.inspect(|inbox| self.handle(None, inbox));
        }
    }

    fn roll_back(&mut self, error: quaq_store::Error) {
        let (tenant, began) = (&self.terms.name, Instant::now());
        tracing::error!(tenant, %error, "a commit has failed, and the stored state is read again");
        self.terms.metrics.failures.inc();
        self.desk = Err(Problem::stopping());
        let contents = self.writer.as_ref().map_or_else(|| Ok(Contents::default()), |writer| writer.read(tenant));
        let desk = contents.map_err(Failure::from).and_then(|contents| open_desk(&self.terms, contents, &self.sender));
        self.desk = desk.map_err(|failure| Kind::Unavailable.because(failure.to_string()));
        self.leisure = RESPITE.max(4 * began.elapsed());
        self.refusal = Some((Instant::now() + self.leisure, error.into()));
    }

    fn stop(mut self) {
        self.desk.iter_mut().for_each(Desk::stop_all_waiting);
        // The second commit has what was given back because its client had gone.
        if let Err(error) = self.commit(None).and_then(|()| self.commit(None)) {
            tracing::error!(tenant = self.terms.name, %error, "the last commit has failed; all that was acknowledged is stored");
        }
        // The process is about to end, which frees a large heap far sooner than taking it apart would.
        self.desk.into_iter().for_each(Desk::abandon);
    }
}
