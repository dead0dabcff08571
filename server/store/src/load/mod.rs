//! From records to a kernel.

mod activations;
mod collections;
mod interning;
mod processes;
mod terms;

use std::sync::Arc;

use foldhash::HashMap;
use quaq_calculus::code::{Image, Point, Program};
use quaq_calculus::source::{FileId, Span};
use quaq_calculus::stack::deep;
use quaq_calculus::syntax::{FragmentKind, Recipe};
use quaq_calculus::value::{Data, Head};
use quaq_calculus::xml::{Scope, Tag};
use quaq_kernel::journal::Serial;
use quaq_kernel::{Console, Context, Host, Port, Restoration, Space, Value};

use self::interning::Interner;
use crate::database::Row;
use crate::ledger::{Key, Thing};
use crate::record::{self, Form, Id, Names, Owner, Record};
use crate::{Contents, Damage, Ledger};

/// Why a record makes no sense.
pub type Loaded<T> = Result<T, String>;

/// Where records come from. A store has checksums, and must give back whatever a kernel has held.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    Store,
    Broker,
}

/// Puts a tenant's records into an empty kernel, which must be paused until [`Host::restore`] has been given what this has
/// gathered.
pub struct Loader<'l> {
    pub host: &'l Host,
    pub space: &'l Arc<Space>,
    ledger: &'l mut Ledger,
    /// Gives the console of the account with this id.
    console: &'l mut dyn FnMut(Id) -> Arc<dyn Console>,
    /// In the order of their ids. Each body is taken when it is read, so a record that refers to itself finds nothing.
    rows: Vec<Row>,
    restoration: Restoration,
    tags: HashMap<Names, triomphe::Arc<Tag>>,
    contexts: HashMap<Owner, Arc<Context>>,
    /// `None` while it reads values that count against no submission's limits.
    interner: Option<Interner>,
    pub(crate) origin: Origin,
}

impl<'l> Loader<'l> {
    pub fn new(
        host: &'l Host,
        space: &'l Arc<Space>,
        ledger: &'l mut Ledger,
        console: &'l mut dyn FnMut(Id) -> Arc<dyn Console>,
        contents: Contents,
    ) -> Self {
        Self {
            host,
            space,
            ledger,
            console,
            rows: contents.rows,
            restoration: Default::default(),
            tags: Default::default(),
            contexts: Default::default(),
            interner: None,
            origin: Origin::Store,
        }
    }

    /// `own` is given the records that are neither parts nor the kernel's, oldest first.
    pub fn load(mut self, mut own: impl FnMut(&mut Self, Id, Record) -> Loaded<()>) -> Result<Restoration, Damage> {
        self.interner = Some(Interner::default());
        for at in 0..self.rows.len() {
            let id = self.rows[at].id;
            if !self.ledger.parts.contains_key(&id) {
                self.read(at, &mut own).map_err(|cause| Damage::Record { id, cause })?;
            }
        }
        Ok(self.restoration)
    }

    fn read(&mut self, at: usize, own: &mut dyn FnMut(&mut Self, Id, Record) -> Loaded<()>) -> Loaded<()> {
        let row = Row { body: std::mem::take(&mut self.rows[at].body), ..self.rows[at] };
        let (id, mark) = (row.id, self.ledger.using.len());
        match serde_json::from_str(&row.body).map_err(|error| error.to_string())? {
            Record::Value(tokens) => self.value(tokens).map(|value| self.keep(id, Thing::Value(value)))?,
            Record::Scope { prefix, namespace, outer } => {
                let scope = self.scope(outer)?.with((prefix.clone(), namespace.clone()));
                self.ledger.keep(id, Key::Scope(outer, (prefix, namespace)), Thing::Scope(scope));
            }
            Record::Program(program) => self.link(*program).map(|image| self.keep(id, Thing::Image(image)))?,
            Record::Queue { name, into } => {
                let port = self.host.restore_queue(&name);
                into.map(|into| self.fuse(&port, into)).transpose()?;
                self.keep(id, Thing::Queue(port));
            }
            Record::Account(account) => {
                let account = self.reopen(id, &account);
                self.keep(id, Thing::Account(account));
            }
            Record::Replicator { owner, start, variables, has_twin } => {
                let replicator = self.replicator(owner, &start, variables, has_twin)?;
                self.keep(id, Thing::Replicator(replicator));
            }
            Record::Copy { replicator, outer, is_first, is_used } => {
                let copy = self.new_copy(replicator, outer, is_first, is_used)?;
                self.keep(id, Thing::Replica(copy));
            }
            Record::Callers { program, callers } => {
                let image = self.image(program)?;
                let callers = self.callers(&image, callers)?;
                self.keep(id, Thing::Callers(image, callers));
            }
            Record::Wait(wait) => {
                // What clients have posted is most of a large store, and was never shared.
                let interner = self.interner.take_if(|_| wait.who.is_none());
                let wait = self.wait(id, wait)?;
                self.interner = self.interner.take().or(interner);
                self.restoration.add_wait(self.host, &self.ledger.journal, Serial(id), wait);
            }
            Record::Runnable(processes) => {
                self.ledger.runnable = Some(id);
                for process in processes {
                    self.process(process).map(|process| self.restoration.add_runnable(process))?;
                }
            }
            Record::Fusion { name, into } => self.fuse(&self.host.public_queue(self.space, &name), into)?,
            other => own(self, id, other)?,
        }
        self.ledger.enter(&row, mark);
        Ok(())
    }

    pub(crate) fn keep(&mut self, id: Id, thing: Thing) {
        self.ledger.keep(id, Key::Address(thing.address()), thing);
    }

    /// Refers to a part, which `pick` must accept. It is read now if it has not been.
    fn part<T>(&mut self, id: Id, pick: impl FnOnce(&Thing) -> Option<T>) -> Loaded<T> {
        let wrong = || format!("it refers to record {id}, which is missing or of another kind");
        if !self.ledger.parts.contains_key(&id) {
            let at = self.rows.binary_search_by_key(&id, |row| row.id).map_err(|_| wrong())?;
            deep(|| self.read(at, &mut |_, _, _| Err(wrong())))?;
        }
        self.ledger.using.push(id);
        self.ledger.parts.get(&id).and_then(|part| pick(&part.thing)).ok_or_else(wrong)
    }

    pub fn queue(&mut self, queue: record::Queue) -> Loaded<Port> {
        match queue {
            record::Queue::Public(name) => Ok(self.host.public_queue(self.space, &name)),
            record::Queue::Private(id) => {
                self.part(id, |thing| if let Thing::Queue(port) = thing { Some(port.clone()) } else { None })
            }
        }
    }

    fn fuse(&mut self, port: &Port, into: record::Queue) -> Loaded<()> {
        let into = self.queue(into)?;
        let is_done = Restoration::add_fusion(&self.ledger.journal, port, &into);
        is_done.then_some(()).ok_or_else(|| "its fusion leads in a circle".into())
    }

    fn scope(&mut self, id: Option<Id>) -> Loaded<Scope> {
        let pick = |thing: &Thing| if let Thing::Scope(scope) = thing { Some(scope.clone()) } else { None };
        id.map_or(Ok(Scope::default()), |id| self.part(id, pick))
    }

    fn image(&mut self, id: Id) -> Loaded<Arc<Image<Port>>> {
        self.part(id, |thing| if let Thing::Image(image) = thing { Some(image.clone()) } else { None })
    }

    fn link(&mut self, record::Program { files, form, handles }: record::Program) -> Loaded<Arc<Image<Port>>> {
        let recipe = match form {
            Form::File { settings, entry, imports } => {
                let settings = settings.into_iter().map(|(name, tokens)| Ok((name, atom(self.value(tokens)?)?)));
                Recipe::File { settings: settings.collect::<Loaded<_>>()?, entry, imports }
            }
            Form::Query => Recipe::Posted(FragmentKind::Query),
            Form::Pattern => Recipe::Posted(FragmentKind::Pattern),
            Form::Value => Recipe::Posted(FragmentKind::Value),
        };
        let (own, imported) = files.split_first().ok_or("it has no text")?;
        let program = recipe.follow(own, imported).and_then(Program::compile).map_err(|report| report.to_string())?;
        let handles = handles.into_iter().map(|(name, queue)| Ok((name, self.queue(queue)?)));
        let handles = handles.collect::<Loaded<HashMap<_, _>>>()?;
        let port = |name: &arcstr::ArcStr| {
            handles.get(name).cloned().unwrap_or_else(|| self.host.public_queue(self.space, name))
        };
        Ok(self.space.link(program, port))
    }
}

fn atom(value: Value) -> Loaded<Data> {
    if let Head::Atom(atom) = value.head() {
        Ok(atom.to_value())
    } else {
        Err(format!("a constant is set to {}", value.kind()))
    }
}

/// What `find` makes of a point.
fn at<T>(point: &record::Point, find: impl FnOnce(Point) -> Option<T>) -> Loaded<T> {
    let &record::Point(kind, file, start, end, rank) = point;
    let found = find(Point { kind, span: Span::new(FileId(file), start..end), rank });
    found.ok_or_else(|| format!("its program has no such point: {point:?}"))
}
