//! A package: the union of some files' rules, with their names resolved.

use std::path::Path;

use foldhash::HashMap;
use quaq_calculus::source::{Diagnostic, MAX_FILE_BYTES, Report, Sources, Span, decode};

use crate::code::{Nodes, Rule, RuleId, VariableId};
use crate::{resolve, syntax};

const MOST_ERRORS: usize = 10;

#[derive(Default)]
pub struct Package {
    name: String,
    sources: Sources,
    pub(crate) nodes: Nodes,
    pub(crate) rules: Vec<Rule>,
    /// The outputs in the order of the source, and then the inputs.
    variables: Vec<Variable>,
    by_name: HashMap<String, VariableId>,
}

pub struct Variable {
    pub name: String,
    /// Its definition, or its first use.
    pub span: Span,
    /// `None` for an input.
    pub rule: Option<RuleId>,
}

impl Package {
    /// Takes each file's name and bytes. Where two files define a name, the later wins.
    pub fn read(mut files: Vec<(String, Vec<u8>)>) -> Result<Self, Report> {
        if files.is_empty() {
            // A message needs a file to point into.
            files.push(Default::default());
        }
        let mut package = Self::default();
        package.load(files).map_err(|mut errors| {
            errors.truncate(MOST_ERRORS);
            Report::new(package.sources.clone(), errors)
        })?;
        Ok(package)
    }

    fn load(&mut self, files: Vec<(String, Vec<u8>)>) -> Result<(), Vec<Diagnostic>> {
        let mut size = 0;
        for (name, bytes) in files {
            let text = decode(bytes).map_err(|error| vec![error.diagnostic(&name, &mut self.sources)])?;
            size += text.len();
            self.name = Path::new(&name).file_stem().unwrap_or_default().to_string_lossy().into();
            let start = Span::new(self.sources.add(name, text), 0..0);
            if size > MAX_FILE_BYTES {
                return Err(vec![Diagnostic::error(
                    start,
                    format!("the package passes the limit of {MAX_FILE_BYTES} bytes"),
                )]);
            }
        }
        let files = syntax::read(&self.sources, &mut self.nodes)?;
        resolve::resolve(files, self)
    }

    /// The last file's stem, which names its public queue.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    /// The variables that no rule defines, in lower case.
    pub fn inputs(&self) -> impl Iterator<Item = &str> {
        self.variables.iter().filter(|variable| variable.rule.is_none()).map(|variable| variable.name.as_str())
    }

    /// The variables that rules define, in lower case and in the order of the source.
    pub fn outputs(&self) -> impl Iterator<Item = &str> {
        self.variables.iter().filter(|variable| variable.rule.is_some()).map(|variable| variable.name.as_str())
    }

    pub(crate) fn find(&self, name: &str) -> Option<VariableId> {
        self.by_name.get(&name.to_lowercase()).copied()
    }

    pub(crate) fn variable(&self, id: VariableId) -> &Variable {
        &self.variables[id.0 as usize]
    }

    pub(crate) fn rule(&self, id: RuleId) -> &Rule {
        &self.rules[id.0 as usize]
    }

    pub(crate) fn declare(&mut self, variable: Variable) -> VariableId {
        let id = VariableId(self.variables.len() as u32);
        self.by_name.insert(variable.name.clone(), id);
        self.variables.push(variable);
        id
    }
}

impl std::fmt::Debug for Package {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Package").field("name", &self.name).finish_non_exhaustive()
    }
}
