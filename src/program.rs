//! A compiled program, and the ways of getting one.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use quaq_calculus::code::{self, require_constants};
use quaq_calculus::source::{Complaint, Styling};
use quaq_calculus::syntax::{self, Loader, NoImports, Options, read_setting};
use quaq_files::{Disk, require_program, split_entry};

use crate::SourceError;

/// A compiled `.qq` program. It is cheap to clone, and threads can share it.
///
/// ```
/// let program = quaq::Program::read("examples/deadlock.qq")?.with_constant("ORDERED", true)?;
/// quaq::verify::check(&program).assert();
/// # Ok::<(), quaq::SourceError>(())
/// ```
#[derive(Clone)]
pub struct Program {
    recipe: Arc<Recipe>,
    compiled: Arc<code::Program>,
    warnings: Arc<[String]>,
}

/// Kept because the parser folds constants and the entry into the code, so changing either means parsing again.
#[derive(Clone)]
struct Recipe {
    origin: Origin,
    bytes: Arc<[u8]>,
    entry: Option<String>,
    /// Each constant with its value as written.
    settings: Vec<(String, String)>,
}

#[derive(Clone)]
enum Origin {
    Text,
    File(PathBuf),
}

impl Program {
    /// Compiles a text, which messages call `<program>`. It cannot import files.
    ///
    /// ```
    /// let program = quaq::Program::parse("queue a; parallel { a[1]; a[_]; }")?;
    /// quaq::verify::check(&program).assert();
    /// # Ok::<(), quaq::SourceError>(())
    /// ```
    pub fn parse(text: &str) -> Result<Self, SourceError> {
        Recipe { origin: Origin::Text, bytes: text.as_bytes().into(), entry: None, settings: Vec::new() }.compile()
    }

    /// Compiles a file and its imports, in any usual encoding. `FILE.qq:Name` picks an [entry](Self::with_entry).
    ///
    /// ```
    /// let program = quaq::Program::read("examples/orders.qq")?;
    /// quaq::verify::check(&program).assert();
    /// # Ok::<(), quaq::SourceError>(())
    /// ```
    pub fn read(path: impl AsRef<Path>) -> Result<Self, SourceError> {
        let (path, entry) = split_entry(path.as_ref());
        // Its help is about the command.
        require_program(path).map_err(|complaint| SourceError::of_complaint(Complaint::new(complaint.cause)))?;
        let bytes = quaq_files::read(path).map_err(SourceError::of_complaint)?;
        let (origin, entry) = (Origin::File(path.into()), entry.map(String::from));
        Recipe { origin, bytes: bytes.into(), entry, settings: Vec::new() }.compile()
    }

    /// The program that runs this schedule in place of the file's statements, with public queues for its parameters.
    /// Imports are read again.
    ///
    /// ```
    /// let file = quaq::Program::read("examples/order-spec.qq")?;
    /// quaq::verify::equivalent(file.with_entry("Service")?, file.with_entry("Spec")?).assert();
    /// assert!(file.with_entry("Missing").is_err());
    /// # Ok::<(), quaq::SourceError>(())
    /// ```
    pub fn with_entry(&self, schedule: &str) -> Result<Self, SourceError> {
        Recipe { entry: Some(schedule.into()), ..Recipe::clone(&self.recipe) }.compile()
    }

    /// The program in which a declared constant has this value: a number or boolean if it is written as one, and else a
    /// string. Imports are read again.
    ///
    /// ```
    /// let program = quaq::Program::parse("const N = 0; print 12 / N;")?;
    /// quaq::verify::check(program.with_constant("N", 4)?).assert();
    /// assert!(program.with_constant("M", 4).is_err());
    /// # Ok::<(), quaq::SourceError>(())
    /// ```
    pub fn with_constant(&self, name: &str, value: impl fmt::Display) -> Result<Self, SourceError> {
        let mut recipe = Recipe::clone(&self.recipe);
        recipe.settings.retain(|(set, _)| set != name);
        recipe.settings.push((name.into(), value.to_string()));
        recipe.compile()
    }

    /// What is allowed but probably not meant, each with its source line.
    ///
    /// ```
    /// assert!(quaq::Program::parse("print 1;")?.warnings().is_empty());
    /// # Ok::<(), quaq::SourceError>(())
    /// ```
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(crate) fn compiled(&self) -> &Arc<code::Program> {
        &self.compiled
    }

    /// What messages call it. It tells apart the programs that come from one file.
    pub(crate) fn name(&self) -> String {
        let Recipe { origin, entry, settings, .. } = &*self.recipe;
        let mut name = origin.path().display().to_string();
        name.extend(entry.iter().map(|entry| format!(":{entry}")));
        name.extend(settings.iter().map(|(constant, value)| format!(" [{constant}={value}]")));
        name
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Program").field(&self.name()).finish()
    }
}

impl Recipe {
    fn compile(self) -> Result<Program, SourceError> {
        let settings: Vec<_> = self.settings.iter().map(|(name, value)| (name.clone(), read_setting(value))).collect();
        let options = Options { loader: self.origin.loader(), settings: &settings, entry: self.entry.as_deref() };
        let module = syntax::parse(self.origin.path(), self.bytes.to_vec(), options).map_err(SourceError::of_report)?;
        let warnings = module.warnings.iter().map(|warning| warning.render(&module.sources, Styling::Plain)).collect();
        let compiled = code::Program::compile(module).map_err(SourceError::of_report)?;
        require_constants(&settings, std::slice::from_ref(&compiled), "`with_constant`")
            .map_err(SourceError::of_complaint)?;
        Ok(Program { recipe: Arc::new(self), compiled, warnings })
    }
}

impl Origin {
    fn path(&self) -> &Path {
        match self {
            Self::Text => Path::new("<program>"),
            Self::File(path) => path,
        }
    }

    fn loader(&self) -> &'static dyn Loader {
        match self {
            Self::Text => &NoImports,
            Self::File(_) => &Disk,
        }
    }
}
