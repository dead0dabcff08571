//! What the processes of one submission share.
//!
//! # Protocol
//!
//! One process at a time is *inside*, for one turn, and only it locks the machine or a fiber. The others wait at the
//! `door` queue, so no worker is held up. Whoever leaves while some wait does not free the machine but sends one signal
//! there, which lets the oldest in; so none starves. The kernel's collector reads the machine while no turn is under way.

use std::sync::{Arc, Mutex};

use quaq_kernel::{Host, Port, Root, Turn, Value};

use crate::Program;
use crate::machine::{Machine, locked};

pub struct World {
    pub program: Arc<Program>,
    pub machine: Mutex<Machine>,
    pub door: Port,
    /// The process that is inside, and those that wait.
    entrants: Mutex<usize>,
}

pub enum Entry {
    Inside,
    AtTheDoor,
}

impl World {
    pub fn new(program: Arc<Program>, host: &Host) -> Arc<Self> {
        let (door, _until_it_is_a_root) = host.new_queue();
        let world = Arc::new(Self { program, machine: Mutex::default(), door, entrants: Mutex::new(0) });
        host.add_root(world.clone());
        world
    }

    pub fn enter(&self) -> Entry {
        let mut entrants = locked(&self.entrants);
        *entrants += 1;
        if *entrants == 1 { Entry::Inside } else { Entry::AtTheDoor }
    }

    pub fn leave(&self, turn: &mut Turn) {
        let mut entrants = locked(&self.entrants);
        *entrants -= 1;
        if *entrants > 0 {
            drop(entrants);
            turn.signal(&self.door, Value::Top);
        }
    }
}

impl Root for World {
    fn holds(&self, each: &mut dyn FnMut(&Value)) {
        each(&Value::Port(self.door.clone()));
        locked(&self.machine).heap.each_queue(|port| each(&Value::Port(port.clone())));
    }
}
