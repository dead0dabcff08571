//! Actions: what the observer sees of a move, and who takes it. They are interned, so an edge holds one number.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;
use quaq_lts::Label;

use super::agent::ShapeId;
use crate::search::ActionId;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Action {
    pub label: Label,
    pub movers: Movers,
}

/// A meeting has two movers, and any other move has one. An edge that only shows a fusion or a fault has none.
pub type Movers = [Option<Mover>; 2];

/// One party to a move. An agent is named by its shape, which is its place in the code with its data and without its queues.
/// So a mover stays the same when states are renamed, and agents that differ only in their queues count as one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Mover {
    /// An agent takes part with its offer at this index.
    Offer(ShapeId, u32),
    Timeout(ShapeId),
    Exit(ShapeId),
    TakingObserver,
    SubmittingObserver,
}

/// The actions and labels of one universe, which all threads share.
pub struct Actions {
    actions: Mutex<Interner<Action>>,
    labels: Mutex<Interner<String>>,
    bytes: AtomicU64,
}

struct Interner<T> {
    items: Vec<T>,
    numbers: HashMap<T, u32>,
}

impl Default for Actions {
    fn default() -> Self {
        Self {
            actions: Mutex::new(Interner { items: Vec::new(), numbers: HashMap::default() }),
            // The first label is the internal one, which no text is interned as.
            labels: Mutex::new(Interner { items: vec!["tau".into()], numbers: HashMap::default() }),
            bytes: AtomicU64::new(0),
        }
    }
}

impl Actions {
    pub fn intern(&self, action: Action) -> ActionId {
        ActionId(self.number(&self.actions, action, 4 * size_of::<Action>()))
    }

    /// Interns a visible label.
    pub fn label(&self, text: String) -> Label {
        let bytes = 160 + 2 * text.len();
        Label(self.number(&self.labels, text, bytes))
    }

    /// Gives the actions so far, by id.
    pub fn all(&self) -> Vec<Action> {
        lock(&self.actions).items.clone()
    }

    /// Gives the texts of the labels so far, by number.
    pub fn labels(&self) -> Vec<String> {
        lock(&self.labels).items.clone()
    }

    /// Estimates the memory that the tables take.
    pub fn bytes(&self) -> u64 {
        self.bytes.load(Ordering::Relaxed)
    }

    /// Interns an item, which takes `bytes` if it is new.
    fn number<T: Clone + Eq + std::hash::Hash>(&self, interner: &Mutex<Interner<T>>, item: T, bytes: usize) -> u32 {
        let Interner { items, numbers } = &mut *lock(interner);
        *numbers.entry(item).or_insert_with_key(|item| {
            self.bytes.fetch_add(bytes as u64, Ordering::Relaxed);
            items.push(item.clone());
            items.len() as u32 - 1
        })
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
