//! The process that takes an interface's requests, `"operation" * reply * argument * … * top`, at its queue.

use std::sync::Arc;

use quaq_kernel::{Guest, Pause, Port, Turn, Value, Woken};

use super::{Activity, World};
use crate::machine::Word;

pub struct Server {
    world: Arc<World>,
    port: Port,
    /// The machine keeps the interface for as long as this is held.
    service: Arc<Word>,
}

impl Server {
    pub fn new(world: Arc<World>, port: Port, service: Arc<Word>) -> Self {
        Self { world, port, service }
    }
}

impl Guest for Server {
    fn run(&mut self, turn: &mut Turn, woken: Woken) -> Pause {
        // A request without a reply queue cannot be answered, and is dropped.
        if let Woken::Met(_, parts) = woken
            && let Ok([operation, Value::Port(reply), arguments]) = <[_; 3]>::try_from(parts)
        {
            let request = Activity::requested(self.world.clone(), self.service.clone(), operation, arguments, reply);
            turn.spawn(Box::new(request));
        }
        Pause::for_request(&self.port)
    }

    fn holds(&self, each: &mut dyn FnMut(&Value)) {
        each(&Value::Port(self.port.clone()));
    }
}
