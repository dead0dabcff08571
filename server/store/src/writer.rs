//! The one thread that uses the database. It puts all the batches that wait into one commit.

use std::path::Path;
use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};
use std::thread::JoinHandle;

use crate::database::{Database, Tenants};
use crate::{Batch, Contents, Error};

/// Dropping it closes the database, once every [`Writer`] has been dropped.
pub struct Store {
    writer: Option<Writer>,
    thread: Option<JoinHandle<()>>,
}

#[derive(Clone)]
pub struct Writer(Sender<Job>);

enum Job {
    Commit(String, Batch, SyncSender<Result<(), Error>>),
    Read(String, SyncSender<Result<Contents, Error>>),
}

impl Store {
    /// Also gives what each tenant has stored.
    pub fn open(folder: &Path) -> Result<(Self, Tenants), Error> {
        let ((database, tenants), (sender, jobs)) = (Database::open(folder)?, channel());
        let thread = std::thread::Builder::new().name("quaq-store".into()).spawn(move || serve(database, &jobs))?;
        Ok((Self { writer: Some(Writer(sender)), thread: Some(thread) }, tenants))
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
    /// Returns when the disk has it.
    pub fn commit(&self, tenant: &str, batch: Batch) -> Result<(), Error> {
        self.ask(|reply| Job::Commit(tenant.into(), batch, reply))
    }

    pub fn read(&self, tenant: &str) -> Result<Contents, Error> {
        self.ask(|reply| Job::Read(tenant.into(), reply))
    }

    fn ask<T>(&self, job: impl FnOnce(SyncSender<Result<T, Error>>) -> Job) -> Result<T, Error> {
        let (reply, answer) = sync_channel(1);
        _ = self.0.send(job(reply));
        answer.recv().unwrap_or_else(|_| Err(Error::Io("the store has been closed".into())))
    }
}

fn serve(mut database: Database, jobs: &Receiver<Job>) {
    while let Ok(first) = jobs.recv() {
        let mut commits = Vec::new();
        for job in std::iter::once(first).chain(jobs.try_iter()) {
            match job {
                Job::Commit(tenant, batch, reply) => commits.push((tenant, batch, reply)),
                Job::Read(tenant, reply) => {
                    _ = reply.send(database.read(Some(&tenant)).map(|mut all| all.remove(&tenant).unwrap_or_default()));
                }
            }
        }
        if commits.is_empty() {
            continue;
        }
        let is_together = commits.len() > 1
            && database.commit(commits.iter().map(|(tenant, batch, _)| (tenant.as_str(), batch))).is_ok();
        // One tenant's batch must not make another's fail, so each is then tried by itself.
        for (tenant, batch, reply) in commits {
            let done = if is_together { Ok(()) } else { database.commit(std::iter::once((tenant.as_str(), &batch))) };
            _ = reply.send(done.inspect_err(|_| database.make_room()));
        }
    }
}
