//! The schedules of a program, or its functions. Either may be called before it is declared.

use arcstr::ArcStr;
use foldhash::HashMap;

use super::parser::Parsed;
use super::tree::{Body, OwnFunction, Purpose, Schedule, Var};
use crate::source::{Diagnostic, Span, counted};

pub trait Callable {
    /// What stands in for one that is only called.
    fn missing(name: ArcStr) -> Self;

    fn parameters(&self) -> &[Var];
}

impl Callable for Schedule {
    fn missing(name: ArcStr) -> Self {
        Self { name, parameters: Vec::new(), body: Body::default() }
    }

    fn parameters(&self) -> &[Var] {
        &self.parameters
    }
}

impl Callable for OwnFunction {
    fn missing(name: ArcStr) -> Self {
        Self { name, parameters: Vec::new(), body: Body::default(), purpose: Purpose::Declared }
    }

    fn parameters(&self) -> &[Var] {
        &self.parameters
    }
}

/// A use of a name, with the number of its arguments.
#[derive(Clone, Copy)]
pub struct Use {
    pub id: u32,
    given: usize,
    pub span: Span,
}

pub struct Callables<T> {
    /// Every name that has been used or declared, with its declaration and that one's place once it has been read.
    entries: Vec<(ArcStr, Option<(T, Span)>)>,
    ids: HashMap<ArcStr, u32>,
    uses: Vec<Use>,
}

impl<T> Default for Callables<T> {
    fn default() -> Self {
        Self { entries: Vec::new(), ids: HashMap::default(), uses: Vec::new() }
    }
}

impl<T: Callable> Callables<T> {
    pub fn id(&mut self, name: &str) -> u32 {
        *self.ids.entry(name.into()).or_insert_with(|| {
            self.entries.push((name.into(), None));
            self.entries.len() as u32 - 1
        })
    }

    /// Adds one that no call can name.
    pub fn add_unnamed(&mut self, own: T, span: Span) -> u32 {
        self.entries.push((ArcStr::new(), Some((own, span))));
        self.entries.len() as u32 - 1
    }

    /// Whether the name has been used or declared.
    pub fn knows(&self, name: &str) -> bool {
        self.ids.contains_key(name)
    }

    pub fn name(&self, id: u32) -> &ArcStr {
        &self.entries[id as usize].0
    }

    pub fn declaration(&self, id: u32) -> Option<&(T, Span)> {
        self.entries[id as usize].1.as_ref()
    }

    pub fn declared(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().filter(|(name, own)| own.is_some() && !name.is_empty()).map(|(name, _)| name.as_str())
    }

    pub fn are_all_declared(&self) -> bool {
        self.entries.iter().all(|(_, own)| own.is_some())
    }

    pub fn declare(&mut self, id: u32, own: T, span: Span) -> Parsed<()> {
        match &mut self.entries[id as usize] {
            (name, Some((_, earlier))) => return Err(declared_twice(name, span, *earlier).into()),
            (_, vacant) => *vacant = Some((own, span)),
        }
        Ok(())
    }

    pub fn note_call(&mut self, id: u32, given: usize, span: Span) {
        self.uses.push(Use { id, given, span });
    }

    pub fn uses(&self) -> &[Use] {
        &self.uses
    }

    /// The error of a call whose callee is declared with another number of parameters.
    pub fn wrong_count(&self, Use { id, given, span }: Use, variables: &[ArcStr]) -> Option<Diagnostic> {
        let (name, (own, declared)) = (self.name(id), self.declaration(id)?);
        let wanted = own.parameters().len();
        let parameters = || own.parameters().iter().map(|var| variables[var.0 as usize].as_str()).collect::<Vec<_>>();
        (given != wanted).then(|| {
            Diagnostic::error(span, format!("`{name}` takes {}, not {given}", counted(wanted, "argument")))
                .related(*declared, "declared here")
                .help(format!("give one for each parameter: `{name}({})`", parameters().join(", ")))
        })
    }

    pub fn into_declarations(self) -> Vec<T> {
        self.entries.into_iter().map(|(name, own)| own.map_or_else(|| T::missing(name), |(own, _)| own)).collect()
    }
}

pub fn declared_twice(name: &str, span: Span, earlier: Span) -> Diagnostic {
    Diagnostic::error(span, format!("`{name}` is declared twice"))
        .related(earlier, "first declared here")
        .help("rename one of the two")
}
