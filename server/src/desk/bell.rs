//! How a kernel's worker tells the clerk that something which a client waits for has happened.

use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Wake, Waker};

use arcstr::ArcStr;

use super::AskerId;
use crate::clerk::Message;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Alarm {
    Asker(AskerId),
    Process(ArcStr),
    Lease(ArcStr),
    /// There is something to read from the log, or to write to it.
    Cluster,
    /// The collector is wanted.
    Garbage,
}

#[derive(Clone)]
pub struct Bell(Arc<(Mutex<Vec<Alarm>>, Sender<Message>)>);

struct Rope(Bell, Alarm);

impl Wake for Rope {
    fn wake(self: Arc<Self>) {
        let Self(bell, alarm) = &*self;
        let mut alarms = bell.alarms();
        alarms.push(alarm.clone());
        if alarms.len() == 1 {
            _ = bell.0.1.send(Message::Ring);
        }
    }
}

impl Bell {
    pub fn new(clerk: Sender<Message>) -> Self {
        Self(Arc::new((Mutex::default(), clerk)))
    }

    fn alarms(&self) -> MutexGuard<'_, Vec<Alarm>> {
        self.0.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn waker(&self, alarm: Alarm) -> Waker {
        Arc::new(Rope(self.clone(), alarm)).into()
    }

    pub fn has_rung(&self) -> bool {
        !self.alarms().is_empty()
    }

    pub fn take_alarms(&self) -> Vec<Alarm> {
        std::mem::take(&mut self.alarms())
    }
}
