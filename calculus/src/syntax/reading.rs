//! What reading a program gives, whether or not the program has errors.

use std::path::Path;

use super::occurrences::Occurrences;
use super::tree::Module;
use super::unit::{Options, Unit};
use crate::source::{Diagnostic, Report, Severity, decode};

/// A program's tree, its diagnostics, and the places of its names.
#[derive(Debug)]
pub struct Syntax {
    pub(super) tree: Module,
    pub(super) diagnostics: Vec<Diagnostic>,
    pub(super) occurrences: Occurrences,
}

impl Syntax {
    /// Reads as much as it can of the program in `bytes`, which came from `path`. Only bytes that are no text give no tree.
    pub fn read(path: &Path, bytes: Vec<u8>, options: Options) -> Result<Self, Report> {
        let text = decode(bytes).map_err(|undecodable| undecodable.report(&path.display().to_string()))?;
        Ok(Unit::read(options, |unit| unit.parse_program(path, text.clone())))
    }

    /// The tree lacks the statements that could not be read, and a schedule that is only called has an empty body.
    pub fn tree(&self) -> &Module {
        &self.tree
    }

    /// The errors and warnings, in the order of their places.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    pub fn occurrences(&self) -> &Occurrences {
        &self.occurrences
    }

    /// The tree of a program without errors. The compiler takes a module by value, so it never sees any other.
    pub fn into_module(self) -> Result<Module, Report> {
        if self.diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error) {
            return Err(Report::new(self.tree.sources, self.diagnostics));
        }
        Ok(Module { warnings: self.diagnostics, ..self.tree })
    }
}

/// Reads the program in `bytes`, which came from `path`, and refuses it if it has errors.
pub fn parse(path: &Path, bytes: Vec<u8>, options: Options) -> Result<Module, Report> {
    Syntax::read(path, bytes, options)?.into_module()
}
