//! The process at a package's public queue. It starts a dialog for each `"open" * s`.

use std::sync::Arc;

use quaq_calculus::query::{Binder, Link, Query, Term};
use quaq_kernel::{Guest, Limits, Pause, Turn, Value, Woken};

use super::Rules;
use super::dialog::Dialog;

pub struct Service {
    rules: Arc<Rules>,
    limits: Limits,
}

impl Service {
    pub fn new(rules: Arc<Rules>, limits: Limits) -> Self {
        Self { rules, limits }
    }
}

impl Guest for Service {
    fn run(&mut self, turn: &mut Turn, woken: Woken) -> Pause {
        let queue = turn.public_queue(self.rules.package.name());
        // Without a queue there is nobody to answer, and a dialog at this one would take the other clients' requests.
        if let Woken::Met(_, parts) = woken
            && let [Value::Port(port)] = &parts[..]
            && !port.root().is_same(&queue.root())
        {
            match turn.is_shared(port) {
                // Offers do not wait there, so the dialog would take its own answers.
                true => turn.signal(port, super::message::error("a dialog needs a queue of the node that serves it")),
                false => turn.spawn(Box::new(Dialog::new(self.rules.clone(), self.limits, port.clone()))),
            }
        }
        let open = Term::link(Link::Par, Term::Exactly(Value::text("open")), Term::Binder(Binder(0)));
        Pause::at(&queue, Query::of_term(open, 1))
    }

    fn holds(&self, each: &mut dyn FnMut(&Value)) {
        self.rules.inputs.iter().for_each(|(_, value)| each(value));
    }
}
