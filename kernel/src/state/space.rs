//! A set of public queues. The programs in one space share them, and share one turn at each worker.

use std::sync::{Arc, Mutex, OnceLock};

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_calculus::code::{CodeMeter, Image, Program};

use super::{Origin, Port};
use crate::sync::unpoisoned;

/// A name that a script or a client gives to a queue may be this long.
pub const MAX_QUEUE_NAME_BYTES: usize = 1024;

#[derive(Default)]
pub struct Space {
    names: Mutex<Names>,
    code: OnceLock<CodeMeter>,
}

#[derive(Default)]
struct Names {
    queues: HashMap<ArcStr, Port>,
    prune_at: usize,
}

impl Space {
    /// Counts the code of every program that is linked here after the first call.
    pub fn code_meter(&self) -> &CodeMeter {
        self.code.get_or_init(CodeMeter::default)
    }

    /// Links a program that is to run here.
    pub fn link(&self, program: Arc<Program>, queue: impl FnMut(&ArcStr) -> Port) -> Arc<Image<Port>> {
        let image = Image::link(program, queue);
        if let Some(meter) = self.code.get() {
            image.charge_to(meter);
        }
        image
    }

    /// Finds or makes the queue of this name, and calls `on_new` if it has just been made.
    pub(crate) fn queue(&self, name: &str, on_new: impl FnOnce()) -> Port {
        let mut names = unpoisoned(self.names.lock());
        if let Some(port) = names.queues.get(name) {
            return port.clone();
        }
        if names.queues.len() >= names.prune_at {
            // A queue that is empty, unfused and held by nobody else cannot be told from a new one.
            names.queues.retain(|_, Port(queue)| Arc::strong_count(queue) > 1 || !queue.is_untouched());
            names.prune_at = 2 * names.queues.len() + 1024;
        }
        let name = ArcStr::from(name);
        let port = Port::new(Origin::Public(name.clone()));
        on_new();
        names.queues.entry(name).or_insert(port).clone()
    }

    /// Gives the queue of this name, if anything has used it.
    pub fn find(&self, name: &str) -> Option<Port> {
        unpoisoned(self.names.lock()).queues.get(name).cloned()
    }

    /// Lets a name stand for a private queue, for as long as the caller keeps a port of that, or for nothing again.
    pub fn alias(&self, name: &ArcStr, port: Option<Port>) {
        let mut names = unpoisoned(self.names.lock());
        let _replaced = match port {
            Some(port) => names.queues.insert(name.clone(), port),
            None => names.queues.remove(name),
        };
        drop(names);
    }

    /// Gives the public queues in the order of their names, and without aliases.
    pub fn queues(&self) -> Vec<(ArcStr, Port)> {
        let names = unpoisoned(self.names.lock());
        let public = names.queues.iter().filter(|(_, port)| port.is_public());
        let mut queues: Vec<_> = public.map(|(name, port)| (name.clone(), port.clone())).collect();
        drop(names);
        queues.sort_by(|(a, _), (b, _)| a.cmp(b));
        queues
    }
}
