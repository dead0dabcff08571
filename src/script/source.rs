//! A compiled script.

use std::path::Path;
use std::sync::Arc;

use crate::SourceError;

/// A compiled script. It is cheap to clone, and any number of sessions can run it at once.
///
/// ```
/// let error = quaq::script::Script::parse("(+ 1\n(if)").unwrap_err();
/// assert_eq!(error.line(), Some(1));
/// ```
#[derive(Clone)]
pub struct Script(pub(crate) Arc<quaq_script::Script>);

impl Script {
    /// Compiles a text, which messages call `<script>`.
    ///
    /// ```
    /// let script = quaq::script::Script::parse("(map head '((1) (2)))")?;
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn parse(text: &str) -> Result<Self, SourceError> {
        Self::compile("<script>", text.into())
    }

    /// Compiles a file, in any encoding that `quaq run` reads.
    ///
    /// ```
    /// let script = quaq::script::Script::read("examples/customer/customer.adl")?;
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn read(path: impl AsRef<Path>) -> Result<Self, SourceError> {
        let bytes = quaq_files::read(path.as_ref()).map_err(SourceError::of_complaint)?;
        Self::compile(&path.as_ref().display().to_string(), bytes)
    }

    fn compile(name: &str, bytes: Vec<u8>) -> Result<Self, SourceError> {
        Ok(Self(Arc::new(quaq_script::Script::read(name, bytes).map_err(SourceError::of_report)?)))
    }
}

impl std::fmt::Debug for Script {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Script").finish_non_exhaustive()
    }
}
