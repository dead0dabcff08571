//! What a host binds free functions to.

use std::sync::Arc;

use foldhash::HashMap;
use quaq_calculus::source::{Complaint, counted, did_you_mean};
use quaq_calculus::value::Kind;
use quaq_kernel::Value;

use crate::Table;

pub type Routine = Arc<dyn Fn(&[Value]) -> Result<Value, String> + Send + Sync>;

/// Tables and Rust functions, by names in any case. Cloning shares them.
#[derive(Clone, Default)]
pub struct Functions(Arc<HashMap<String, Overloads>>);

#[derive(Clone, Default)]
struct Overloads {
    routines: Vec<(Vec<Kind>, Routine)>,
    table: Option<Arc<Table>>,
}

pub enum Callee<'a> {
    Routine(&'a Routine),
    Table(&'a Table),
}

impl Functions {
    /// The table takes the calls that no Rust function of its name fits. It replaces an earlier table.
    pub fn bind_table(&mut self, name: &str, table: Arc<Table>) {
        self.overloads(name).table = Some(table);
    }

    /// Adds an overload, or replaces the one with these parameters. One that takes a string converts `'text'NAME`.
    pub fn bind(&mut self, name: &str, parameters: Vec<Kind>, function: Routine) {
        let routines = &mut self.overloads(name).routines;
        routines.retain(|(kinds, _)| *kinds != parameters);
        routines.push((parameters, function));
    }

    pub fn table(&self, name: &str) -> Option<&Table> {
        self.0.get(&name.to_lowercase())?.table.as_deref()
    }

    fn overloads(&mut self, name: &str) -> &mut Overloads {
        Arc::make_mut(&mut self.0).entry(name.to_lowercase()).or_default()
    }

    /// Refuses a call that no arguments could make good, so that nobody is asked for them.
    pub(crate) fn check(&self, name: &str, arity: usize) -> Result<(), Complaint> {
        let Some(Overloads { routines, table }) = self.0.get(name) else {
            let help = format!("define it in the package, or bind it to a table: --table {name}=FILE.csv");
            let near = did_you_mean(name, self.0.keys().map(String::as_str));
            let help = near.map(|near| format!("{near} If not, {help}")).unwrap_or(help);
            return Err(Complaint::new(format!("the function `{name}` is not defined")).help(help));
        };
        if routines.iter().any(|(kinds, _)| kinds.len() == arity)
            || table.as_ref().is_some_and(|table| table.arity() == arity)
        {
            return Ok(());
        }
        Err(Complaint::new(format!("`{name}` does not take {}", counted(arity, "argument")))
            .help(self.signatures(name)))
    }

    pub(crate) fn choose(&self, name: &str, arguments: &[Value]) -> Result<Callee<'_>, Complaint> {
        // A function that takes a tuple takes a list too.
        let kinds = || arguments.iter().map(|value| if value.is_tuple() { Kind::Tuple } else { value.kind() });
        let callee = self.0.get(name).and_then(|Overloads { routines, table }| {
            let routine = routines.iter().find(|(wanted, _)| kinds().eq(wanted.iter().copied()));
            let table = table.as_deref().filter(|table| table.arity() == arguments.len());
            routine.map(|(_, routine)| Callee::Routine(routine)).or(table.map(Callee::Table))
        });
        callee.ok_or_else(|| {
            Complaint::new(format!("`{name}` does not take {}", listed(kinds()))).help(self.signatures(name))
        })
    }

    fn signatures(&self, name: &str) -> String {
        let Overloads { routines, table } = self.0.get(name).cloned().unwrap_or_default();
        let routines = routines.iter().map(|(kinds, _)| listed(kinds.iter().copied()));
        let all: Vec<_> = routines.chain(table.map(|table| table.signature())).collect();
        format!("it takes {}", all.join(" or "))
    }
}

fn listed(kinds: impl Iterator<Item = Kind>) -> String {
    format!("({})", kinds.map(|kind| kind.to_string()).collect::<Vec<_>>().join(", "))
}
