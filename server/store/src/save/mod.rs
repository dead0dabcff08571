//! From a kernel to records.

mod activations;
mod processes;
mod terms;

use quaq_calculus::code::{Image, Point};
use quaq_calculus::stack::deep;
use quaq_calculus::syntax::{FragmentKind, Recipe};
use quaq_calculus::xml::Scope;
use quaq_kernel::journal::{Changes, Serial};
use quaq_kernel::{Port, Process};

pub(crate) use self::terms::is_part;
use crate::Ledger;
use crate::ledger::{Key, Thing};
use crate::record::{self, Form, Id, Record};

impl Ledger {
    /// Brings the kernel's records up to date. It must still be held as it was at the cut.
    pub fn record(&mut self, changes: &mut Changes, runnable: &[Process]) {
        for (Serial(id), wait) in changes.take_waits() {
            match wait {
                Some(wait) => self.put(id, |ledger| Record::Wait(ledger.wait(id, &wait))),
                None => self.remove(id),
            }
        }
        self.record_runnable(runnable);
        for port in &changes.fused {
            if let Some((name, into)) = port.public_name().zip(port.forward()) {
                self.add(|ledger| Record::Fusion { name: name.clone(), into: ledger.queue(&into) });
            }
        }
        for &address in &changes.touched {
            let part = self.ids.get(&Key::Address(address)).and_then(|id| self.parts.get_key_value(id));
            if let Some((id, thing)) = part.map(|(&id, part)| (id, part.thing.clone())) {
                let mark = self.using.len();
                self.describe(&thing).inspect(|record| self.write(id, record, mark));
            }
        }
    }

    /// Refers to a thing that is known by its address.
    fn part(&mut self, thing: Thing) -> Id {
        let (key, mark) = (Key::Address(thing.address()), self.using.len());
        self.find(&key).unwrap_or_else(|| {
            deep(|| self.describe(&thing)).map_or(0, |record| self.add_part(key, thing, &record, mark))
        })
    }

    /// `None` for those that are written in other ways, and never change.
    fn describe(&mut self, thing: &Thing) -> Option<Record> {
        Some(match thing {
            Thing::Value(_) | Thing::Scope(_) => return None,
            Thing::Image(image) => Record::Program(Box::new(self.program(image))),
            Thing::Queue(port) => {
                Record::Queue { name: port.name(), into: port.forward().map(|into| self.queue(&into)) }
            }
            Thing::Account(account) => Record::Account(Box::new(self.describe_account(account))),
            Thing::Replicator(replicator) => self.describe_replicator(replicator),
            Thing::Replica(copy) => self.describe_copy(copy),
            Thing::Callers(image, callers) => Record::Callers {
                program: self.part(Thing::Image(image.clone())),
                callers: self.callers(image, callers.clone()),
            },
        })
    }

    pub fn queue(&mut self, port: &Port) -> record::Queue {
        match port.public_name() {
            Some(name) => record::Queue::Public(name.clone()),
            None if self.private.is_some() => record::Queue::Private(self.set_aside(port)),
            None => record::Queue::Private(self.part(Thing::Queue(port.clone()))),
        }
    }

    fn set_aside(&mut self, port: &Port) -> Id {
        self.find(&Key::Address(port.address())).unwrap_or_else(|| {
            let id = self.new_id();
            self.keep(id, Key::Address(port.address()), Thing::Queue(port.clone()));
            self.private.get_or_insert_default().push((id, port.clone()));
            id
        })
    }

    fn program(&mut self, image: &Image<Port>) -> record::Program {
        let module = image.program().module();
        self.require(module.edition);
        let form = match &module.recipe {
            Recipe::File { settings, entry, imports } => Form::File {
                settings: settings.iter().map(|(name, data)| (name.clone(), self.value(&data.with_ports()))).collect(),
                entry: entry.clone(),
                imports: without_places(imports),
            },
            Recipe::Posted(kind) | Recipe::Fragment(kind) => match kind {
                FragmentKind::Query => Form::Query,
                FragmentKind::Pattern | FragmentKind::PlainPattern => Form::Pattern,
                FragmentKind::Value => Form::Value,
            },
        };
        let private = image.queues().filter(|(_, port)| port.public_name().is_none());
        let handles = private.map(|(name, port)| (name.clone(), self.queue(port))).collect();
        let files = module.sources.files().map(|(name, text)| (name.into(), text.into())).collect();
        record::Program { files, form, handles }
    }

    fn scope(&mut self, scope: &Scope) -> Option<Id> {
        let (binding, outer) = scope.split()?;
        if let Some(&(id, _)) = self.scopes.get(&scope.address()) {
            self.using.push(id);
            return Some(id);
        }
        let mark = self.using.len();
        let outer = deep(|| self.scope(outer));
        let key = Key::Scope(outer, binding.clone());
        let id = self.find(&key).unwrap_or_else(|| {
            let record = Record::Scope { prefix: binding.0.clone(), namespace: binding.1.clone(), outer };
            self.add_part(key, Thing::Scope(scope.clone()), &record, mark)
        });
        self.scopes.insert(scope.address(), (id, scope.clone()));
        Some(id)
    }
}

/// Identifies each imported file by the first path that led to it, so that a store says nothing of where it was made.
fn without_places(imports: &[(String, String)]) -> Vec<(String, String)> {
    let mut first = foldhash::HashMap::default();
    imports.iter().map(|(path, file)| (path.clone(), String::clone(first.entry(file).or_insert(path)))).collect()
}

fn point(Point { kind, span, rank }: Point) -> record::Point {
    record::Point(kind, span.file.0, span.start(), span.end(), rank)
}
