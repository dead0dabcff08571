//! Editor models, and the five calls on them.

use std::sync::Arc;

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_calculus::meter::Meter;
use quaq_kernel::Value;

use crate::Entities;
use crate::problem::Problem;
use crate::table::{Table, cell};

/// A model is forgotten once between this many and twice as many others have been used after it.
const MODELS_KEPT: usize = 500_000;

const MAX_ID_BYTES: u64 = 256;

pub struct Editors {
    entities: Arc<Entities>,
    recent: HashMap<u64, Model>,
    older: HashMap<u64, Model>,
    last_number: u64,
}

struct Model {
    class: usize,
    object: Option<Object>,
}

struct Object {
    id: ArcStr,
    mode: Mode,
    projection: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Read,
    Write,
}

/// The values of arguments that are written `(KEY VALUE)`, in the order of `keys`. `callProps` is passed over.
fn named<'v, const N: usize>(arguments: &[&'v Value], keys: [&str; N]) -> Result<[Option<&'v Value>; N], Problem> {
    let mut values = [None; N];
    for argument in arguments {
        match entry(argument) {
            Some(("callProps", _)) => {}
            Some((key, value)) if let Some(rank) = keys.iter().position(|&own| own == key) => {
                values[rank] = Some(value)
            }
            _ => {
                let keys = keys.into_iter().chain(["callProps"]).collect::<Vec<_>>().join(", ");
                return Err(Problem::BadArgument { keys, found: argument.brief() });
            }
        }
    }
    Ok(values)
}

fn entry(value: &Value) -> Option<(&str, &Value)> {
    match value.items()?.collect::<Vec<_>>()[..] {
        [key, value] => Some((key.as_text()?, value)),
        _ => None,
    }
}

fn bad(key: &'static str, wanted: &'static str, found: &Value) -> Problem {
    Problem::BadValue { key, wanted, found: found.brief() }
}

fn property(table: &Table, name: &Value) -> Result<usize, Problem> {
    let rank = table.properties.iter().position(|own| name.as_text().is_some_and(|name| *name == own.name));
    rank.ok_or_else(|| Problem::UnknownProperty(name.brief()))
}

impl Editors {
    /// Handles are numbered from after `last_number`.
    pub fn new(entities: Arc<Entities>, last_number: u64) -> Self {
        Self { entities, recent: HashMap::default(), older: HashMap::default(), last_number }
    }

    /// Gives the results.
    pub fn call(&mut self, operation: &Value, arguments: &Value) -> Result<Vec<Value>, Problem> {
        let (entities, arguments) = (self.entities.clone(), arguments.spine().0.collect::<Vec<_>>());
        let (handle, others) = (arguments.first().copied(), arguments.get(1..).unwrap_or_default());
        match operation.to_text(&mut Meter::default()).unwrap_or_default().as_str() {
            "createEditorModel" => self.create(&arguments).map(|handle| vec![handle]),
            "openEditorModel" => self.model(handle)?.open(&entities, others).map(|()| Vec::new()),
            "readEditorModel" => self.model(handle)?.read(&entities, others).map(|entries| vec![entries]),
            "writeEditorModel" => self.model(handle)?.write(&entities, others).map(|()| Vec::new()),
            "destroyEditorModel" => named(others, []).and_then(|[]| self.remove(handle)).map(|_| Vec::new()),
            _ => Err(Problem::UnknownOperation(operation.brief())),
        }
    }

    fn create(&mut self, arguments: &[&Value]) -> Result<Value, Problem> {
        let [name] = named(arguments, ["domainClassName"])?;
        let name = name.ok_or(Problem::MissingArgument("domainClassName"))?;
        let class = self.entities.classes.iter().position(|(own, _)| name.as_text().is_some_and(|name| name == own));
        let model = Model { class: class.ok_or_else(|| Problem::UnknownClass(name.brief()))?, object: None };
        self.last_number += 1;
        self.keep(self.last_number, model);
        Ok(Value::text(&format!("editor-{}", self.last_number)))
    }

    fn keep(&mut self, number: u64, model: Model) -> &mut Model {
        if self.recent.len() >= MODELS_KEPT {
            self.older = std::mem::take(&mut self.recent);
        }
        self.recent.entry(number).or_insert(model)
    }

    fn remove(&mut self, handle: Option<&Value>) -> Result<(u64, Model), Problem> {
        let (handle, text) = handle.zip(handle.and_then(Value::as_text)).ok_or(Problem::NoModelGiven)?;
        let number = text.strip_prefix("editor-").and_then(|number| number.parse().ok());
        let found =
            number.and_then(|number| self.recent.remove_entry(&number).or_else(|| self.older.remove_entry(&number)));
        found.ok_or_else(|| Problem::UnknownModel(handle.brief()))
    }

    fn model(&mut self, handle: Option<&Value>) -> Result<&mut Model, Problem> {
        let (number, model) = self.remove(handle)?;
        Ok(self.keep(number, model))
    }
}

impl Model {
    fn open(&mut self, entities: &Entities, arguments: &[&Value]) -> Result<(), Problem> {
        let (table, [mode, id, projection]) =
            (self.table(entities), named(arguments, ["mode", "objectId", "projection"])?);
        let mode = match mode {
            None => Mode::Read,
            Some(Value::Text(mode)) if mode == "read" => Mode::Read,
            Some(Value::Text(mode)) if mode == "write" || mode == "update" => Mode::Write,
            Some(other) => return Err(bad("mode", "`read` or `write`", other)),
        };
        let id = match id.ok_or(Problem::MissingArgument("objectId"))? {
            id @ (Value::Text(_) | Value::Rope(_) | Value::Int(_)) if id.measure().weight() <= MAX_ID_BYTES + 4 => {
                id.to_text(&mut Meter::default()).unwrap_or_default()
            }
            other => return Err(bad("objectId", "a whole number, or a string of up to 256 bytes", other)),
        };
        let mut ranks = Vec::from_iter((0..table.properties.len()).filter(|_| projection.is_none()));
        if let Some(names) = projection {
            for name in names.items().ok_or_else(|| bad("projection", "a list of names", names))? {
                ranks.extend(Some(property(table, name)?).filter(|rank| !ranks.contains(rank)));
            }
        }
        table.read(&entities.connection(), &id, &[])?;
        self.object = Some(Object { id, mode, projection: ranks });
        Ok(())
    }

    fn table<'e>(&self, entities: &'e Entities) -> &'e Table {
        &entities.classes[self.class].1
    }

    fn read(&self, entities: &Entities, arguments: &[&Value]) -> Result<Value, Problem> {
        let ([], Object { id, projection, .. }) =
            (named(arguments, [])?, self.object.as_ref().ok_or(Problem::NotOpen)?);
        Ok(Value::list(self.table(entities).read(&entities.connection(), id, projection)?.into_iter()))
    }

    fn write(&self, entities: &Entities, arguments: &[&Value]) -> Result<(), Problem> {
        let (table, [entries]) = (self.table(entities), named(arguments, ["properties"])?);
        let Object { id, mode: Mode::Write, .. } = self.object.as_ref().ok_or(Problem::NotOpen)? else {
            return Err(Problem::ReadOnly);
        };
        let entries = entries.ok_or(Problem::MissingArgument("properties"))?;
        let refused = |found| {
            bad(
                "properties",
                "a list of (NAME VALUE), where each value is a number, a string, a boolean, nil or null",
                found,
            )
        };
        let mut changes = Vec::new();
        for item in entries.items().ok_or_else(|| refused(entries))? {
            let (name, value) =
                entry(item).and_then(|(name, value)| Some((name, cell(value)?))).ok_or_else(|| refused(item))?;
            let rank = property(table, &Value::text(name))?;
            changes.retain(|&(earlier, _)| earlier != rank);
            changes.push((rank, value));
        }
        table.write(&mut entities.connection(), id, changes)
    }
}
