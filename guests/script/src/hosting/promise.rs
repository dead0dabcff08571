//! A promise is a private queue that offers its outcome to every taker: a value, or `<problem>…</problem>` if it is broken.

use quaq_calculus::query::Query;
use quaq_calculus::value::Element;
use quaq_calculus::xml::{Namespaces, first_forbidden};
use quaq_kernel::{Guest, Pause, Port, Turn, Value, Woken};

use super::Setting;

pub fn problem(reason: &str) -> Value {
    let allowed = |c: char| if first_forbidden(c.encode_utf8(&mut [0; 4])).is_some() { '\u{FFFD}' } else { c };
    let mut text =
        Vec::from_iter((!reason.is_empty()).then(|| Value::text(&reason.chars().map(allowed).collect::<String>())));
    let layout = Namespaces::default().layout("problem", std::iter::empty());
    layout.map_or(Value::Top, |layout| Value::Element(Element::new(layout.tag, &mut text, 0)))
}

/// From now on each of these queues offers its outcome, for as long as anybody can reach it.
pub fn resolve(setting: &Setting, outcomes: Vec<(Port, Value)>) {
    let keepers =
        outcomes.into_iter().map(|(promise, outcome)| Box::new(Keeper { promise, outcome }) as Box<dyn Guest>);
    setting.host.serve(&setting.space, keepers.collect());
}

struct Keeper {
    promise: Port,
    outcome: Value,
}

impl Guest for Keeper {
    fn run(&mut self, _: &mut Turn, _: Woken) -> Pause {
        Pause::at(&self.promise, Query::Give(self.outcome.clone()))
    }

    fn holds(&self, each: &mut dyn FnMut(&Value)) {
        each(&Value::Port(self.promise.clone()));
        each(&self.outcome);
    }
}
