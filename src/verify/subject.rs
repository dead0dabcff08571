//! What a question is about.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use quaq_calculus::code;
use quaq_files::is_aut;
use quaq_lts::read_aut;
use quaq_verification::{self as verification, INTERNAL_LABELS};

use super::asking::BadInput;
use crate::Program;

/// A [`Program`], or a path: `FILE.qq`, `FILE.qq:Name` for one schedule, or in a comparison an `.aut` or `.aut.gz` file.
///
/// A file is read when the question is run.
///
/// ```
/// use quaq::verify::{Subject, check};
///
/// let subjects: [Subject; 2] = ["examples/orders.qq".into(), quaq::Program::parse("print 1;")?.into()];
/// subjects.into_iter().for_each(|subject| check(subject).assert());
/// # Ok::<(), quaq::SourceError>(())
/// ```
#[derive(Debug, Clone)]
pub struct Subject(Source);

#[derive(Debug, Clone)]
enum Source {
    Path(PathBuf),
    Program(Program),
}

impl<P: AsRef<Path>> From<P> for Subject {
    fn from(path: P) -> Self {
        Self(Source::Path(path.as_ref().into()))
    }
}

impl From<Program> for Subject {
    fn from(program: Program) -> Self {
        Self(Source::Program(program))
    }
}

impl From<&Program> for Subject {
    fn from(program: &Program) -> Self {
        program.clone().into()
    }
}

impl Subject {
    pub(super) fn name(&self) -> String {
        match &self.0 {
            Source::Path(path) => path.display().to_string(),
            Source::Program(program) => program.name(),
        }
    }

    /// Gives the subject's path if it is a transition system.
    pub(super) fn aut(&self) -> Option<&Path> {
        match &self.0 {
            Source::Path(path) if is_aut(path) => Some(path),
            _ => None,
        }
    }

    pub(super) fn program(&self, warnings: &mut Vec<String>) -> Result<Arc<code::Program>, BadInput> {
        let program = match &self.0 {
            Source::Path(path) => Program::read(path)?,
            Source::Program(program) => program.clone(),
        };
        warnings.extend_from_slice(program.warnings());
        Ok(program.compiled().clone())
    }

    pub(super) fn read(&self, warnings: &mut Vec<String>) -> Result<verification::Subject, BadInput> {
        let Some(path) = self.aut() else { return self.program(warnings).map(verification::Subject::Program) };
        let (system, warning) = read_aut(&self.name(), quaq_files::read(path)?, &INTERNAL_LABELS.map(String::from))?;
        warnings.extend(warning.map(|warning| warning.to_string()));
        Ok(verification::Subject::System(system))
    }
}
