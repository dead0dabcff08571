//! The one thread that uses the database. It puts all the batches that wait into one commit.

use std::path::Path;
use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};
use std::task::Waker;
use std::thread::JoinHandle;

use crate::database::{Database, Tenants};
use crate::{Batch, Contents, Error, Health};

/// Dropping it closes the database, once every [`Writer`] has been dropped.
pub struct Store {
    writer: Option<Writer>,
    thread: Option<JoinHandle<()>>,
}

#[derive(Clone)]
pub struct Writer {
    jobs: Sender<Job>,
    health: Health,
}

enum Job {
    Commit(Commit),
    Read(String, SyncSender<Result<Contents, Error>>),
    WakeAtHalt(Waker),
}

struct Commit {
    tenant: String,
    batch: Batch,
    reply: SyncSender<Result<(), Error>>,
}

impl Store {
    /// Also gives what each tenant has stored.
    pub fn open(folder: &Path) -> Result<(Self, Tenants), Error> {
        let (health, (jobs, inbox)) = (Health::default(), channel());
        let (database, tenants) = Database::open(folder, health.clone())?;
        let writer = Writer { jobs, health: health.clone() };
        let thread =
            std::thread::Builder::new().name("quaq-store".into()).spawn(move || serve(database, &health, &inbox))?;
        Ok((Self { writer: Some(writer), thread: Some(thread) }, tenants))
    }

    pub fn writer(&self) -> Option<Writer> {
        self.writer.clone()
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.writer = None;
        self.thread.take().map(JoinHandle::join);
    }
}

impl Writer {
    /// Returns when the disk has it. After any error but [`Error::InDoubt`], no crash can bring it back.
    pub fn commit(&self, tenant: &str, batch: Batch) -> Result<(), Error> {
        self.ask(|reply| Job::Commit(Commit { tenant: tenant.into(), batch, reply }))
    }

    pub fn read(&self, tenant: &str) -> Result<Contents, Error> {
        self.ask(|reply| Job::Read(tenant.into(), reply))
    }

    pub fn health(&self) -> &Health {
        &self.health
    }

    pub fn wake_at_halt(&self, waker: Waker) {
        _ = self.jobs.send(Job::WakeAtHalt(waker));
    }

    fn ask<T>(&self, job: impl FnOnce(SyncSender<Result<T, Error>>) -> Job) -> Result<T, Error> {
        let (reply, answer) = sync_channel(1);
        _ = self.jobs.send(job(reply));
        answer.recv().unwrap_or_else(|_| Err(Error::Io("the store has been closed".into())))
    }
}

fn serve(mut database: Database, health: &Health, inbox: &Receiver<Job>) {
    let mut watchers = Vec::new();
    while let Ok(first) = inbox.recv() {
        let mut commits = Vec::new();
        for job in std::iter::once(first).chain(inbox.try_iter()) {
            match job {
                Job::Commit(commit) => commits.push(commit),
                Job::Read(tenant, reply) => _ = reply.send(database.read(&tenant)),
                Job::WakeAtHalt(waker) => watchers.push(waker),
            }
        }
        if !commits.is_empty() {
            commit(&mut database, &commits);
            database.tidy();
        }
        if health.check().is_err() {
            watchers.drain(..).for_each(Waker::wake);
        }
    }
}

fn commit(database: &mut Database, commits: &[Commit]) {
    let done = database.commit(commits.iter().map(|commit| (commit.tenant.as_str(), &commit.batch)));
    if done.is_err() {
        database.make_room();
    }
    if commits.len() == 1 || matches!(done, Ok(()) | Err(Error::InDoubt(_))) {
        commits.iter().for_each(|commit| _ = commit.reply.send(done.clone()));
    } else {
        // One tenant's batch must not make another's fail, so each is tried by itself.
        commits.chunks(1).for_each(|alone| commit(database, alone));
    }
}
