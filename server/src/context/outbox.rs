//! All that may happen only after a commit, so that nobody sees what a crash could undo.

use std::io::Write;

use quaq_kernel::{Hold, Unread};
use tokio::sync::oneshot;

use crate::ids::LeaseId;
use crate::problem::Answer;

/// The way back to the request that a job has come from.
pub type Reply<T> = oneshot::Sender<Answer<T>>;

#[derive(Default)]
pub struct Outbox {
    /// Messages to other systems leave first, so that a slow standard output cannot hold them up.
    sends: Vec<Box<dyn FnOnce() + Send>>,
    outputs: Vec<Output>,
}

enum Output {
    Answer(PendingAnswer, Option<Undo>),
    Printed(String),
}

/// An answer that is known, and has not been sent.
pub struct PendingAnswer(Box<SendAnswer>);

type SendAnswer = dyn FnOnce(&Answer<()>) -> bool + Send;

/// How to take back what an answer delivers, if that answer reaches no client.
pub enum Undo {
    EndLease(LeaseId),
    /// The hold keeps the queues in the values alive until those are back.
    GiveBack(Unread, Option<Hold>),
}

impl PendingAnswer {
    pub fn new<T: Send + 'static>(reply: Reply<T>, answer: Answer<T>) -> Self {
        Self(Box::new(|stored| reply.send(stored.clone().and(answer)).is_ok()))
    }

    /// Sends the answer, or else the commit's error. Gives whether the client was still there.
    pub fn send(self, stored: &Answer<()>) -> bool {
        (self.0)(stored)
    }
}

impl Outbox {
    pub fn answer<T: Send + 'static>(&mut self, reply: Reply<T>, answer: Answer<T>) {
        self.push(PendingAnswer::new(reply, answer));
    }

    pub fn push(&mut self, answer: PendingAnswer) {
        self.outputs.push(Output::Answer(answer, None));
    }

    /// Adds an answer that delivers values. `undo` comes back from [`Self::release`] if the client has gone by then.
    pub fn answer_or_undo<T: Send + 'static>(&mut self, reply: Reply<T>, answer: Answer<T>, undo: Undo) {
        self.outputs.push(Output::Answer(PendingAnswer::new(reply, answer), Some(undo)));
    }

    /// Adds text for standard output, which is dropped if the commit fails.
    pub fn print(&mut self, text: String) {
        self.outputs.push(Output::Printed(text));
    }

    /// Adds a message to another system, such as the broker. `send` must not block, and is dropped if the commit fails.
    pub fn send(&mut self, send: impl FnOnce() + Send + 'static) {
        self.sends.push(Box::new(send));
    }

    pub fn is_empty(&self) -> bool {
        self.sends.is_empty() && self.outputs.is_empty()
    }

    /// Empties the outbox after a commit, and gives what must be undone because its client has gone.
    pub fn release(&mut self, stored: &Answer<()>) -> Vec<Undo> {
        let (Self { sends, outputs }, mut undelivered) = (std::mem::take(self), Vec::new());
        if stored.is_ok() {
            sends.into_iter().for_each(|send| send());
        }
        for output in outputs {
            match output {
                Output::Answer(answer, undo) => {
                    if !answer.send(stored) {
                        undelivered.extend(undo);
                    }
                }
                Output::Printed(text) if stored.is_ok() => _ = std::io::stdout().write_all(text.as_bytes()),
                Output::Printed(_) => {}
            }
        }
        undelivered
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;
    use crate::problem::Kind;

    #[test]
    fn nothing_leaves_before_the_commit() {
        let (mut outbox, (reply, mut client), (broker, sent)) =
            (Outbox::default(), oneshot::channel(), mpsc::channel());
        outbox.answer(reply, Ok(7));
        outbox.send(move || broker.send("entry").unwrap());
        assert!(client.try_recv().is_err() && sent.try_recv().is_err() && !outbox.is_empty());

        assert!(outbox.release(&Ok(())).is_empty());
        assert_eq!((client.try_recv().unwrap().unwrap(), sent.try_recv()), (7, Ok("entry")));
        assert!(outbox.is_empty());
    }

    #[test]
    fn a_failed_commit_replaces_answers_and_drops_sends() {
        let (mut outbox, (reply, mut client), (broker, sent)) =
            (Outbox::default(), oneshot::channel(), mpsc::channel());
        outbox.answer(reply, Ok(7));
        outbox.send(move || broker.send("entry").unwrap());

        outbox.release(&Err(Kind::NotStored.because("the disk is full")));
        assert_eq!(client.try_recv().unwrap().unwrap_err().kind, Kind::NotStored);
        outbox.release(&Ok(()));
        assert!(sent.try_recv().is_err());
    }

    #[test]
    fn only_an_answer_without_a_client_is_undone() {
        let mut outbox = Outbox::default();
        let [(to_present, _present), (to_gone, gone)] = [oneshot::channel(), oneshot::channel()];
        outbox.answer_or_undo(to_present, Ok(()), Undo::EndLease(LeaseId("kept".into())));
        outbox.answer_or_undo(to_gone, Ok(()), Undo::EndLease(LeaseId("lost".into())));
        drop(gone);
        assert!(matches!(&outbox.release(&Ok(()))[..], [Undo::EndLease(id)] if id.0 == "lost"));
    }
}
