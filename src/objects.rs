//! Typed objects: services whose interfaces are checked before they run.
//!
//! ```
//! let kernel = quaq::Kernel::start()?;
//! kernel.submit_objects(&quaq::objects::Program::read("examples/checkout/ledger.dpl")?, quaq::Limits::default());
//! let reply = kernel.new_queue();
//! kernel.queue("ledger").post(("balance", (&reply, ())))?;
//! assert_eq!(quaq::wait(reply.take())?.to_string(), r#""" * 0 * top"#);
//! # Ok::<(), quaq::Error>(())
//! ```

use std::path::Path;
use std::sync::Arc;

use crate::{Handle, Limits, SourceError, Space};

/// A program of typed objects that has passed its checks. It is cheap to clone.
///
/// ```
/// let error = quaq::objects::Program::parse("object [ output.print(1) ]").unwrap_err();
/// assert_eq!(error.line(), Some(1));
/// ```
#[derive(Clone)]
pub struct Program(Arc<quaq_objects::Program>);

/// Whether an interface of one type can stand in for one of another.
///
/// ```
/// use quaq::objects::{Conformance, Program};
///
/// let ledger = Program::read("examples/checkout/ledger.dpl")?;
/// assert!(matches!(ledger.conforms("Reader", &ledger, "Ledger")?, Conformance::No(why) if why.contains("book")));
/// # Ok::<(), quaq::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Conformance {
    /// It can.
    Yes,
    /// It cannot, for the reason at the end of this path of operations and terminations.
    No(String),
    /// This limit was reached.
    Unknown(String),
}

impl Program {
    /// Reads and checks a text, which messages call `<objects>`.
    ///
    /// ```
    /// let program = quaq::objects::Program::parse(r#"object [ output.print("hello") ]"#)?;
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn parse(text: &str) -> Result<Self, SourceError> {
        Self::check("<objects>", text.into())
    }

    /// Reads and checks a file, in any encoding that `quaq run` reads.
    ///
    /// ```
    /// let program = quaq::objects::Program::read("examples/checkout/ledger.dpl")?;
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn read(path: impl AsRef<Path>) -> Result<Self, SourceError> {
        let bytes = quaq_files::read(path.as_ref()).map_err(SourceError::of_complaint)?;
        Self::check(&path.as_ref().display().to_string(), bytes)
    }

    fn check(name: &str, bytes: Vec<u8>) -> Result<Self, SourceError> {
        Ok(Self(Arc::new(quaq_objects::Program::read(name, bytes).map_err(SourceError::of_report)?)))
    }

    /// Whether its type `own` conforms to the other's type `wanted`. It fails if either has no such name.
    ///
    /// ```
    /// let ledger = quaq::objects::Program::read("examples/checkout/ledger.dpl")?;
    /// assert_eq!(ledger.conforms("Ledger", &ledger, "Reader")?, quaq::objects::Conformance::Yes);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn conforms(&self, own: &str, other: &Self, wanted: &str) -> Result<Conformance, SourceError> {
        Ok(match quaq_objects::conforms((&self.0, own), (&other.0, wanted)).map_err(SourceError::of_complaint)? {
            quaq_objects::Conformance::Yes => Conformance::Yes,
            quaq_objects::Conformance::No(mismatch) => Conformance::No(mismatch.to_string()),
            quaq_objects::Conformance::Unknown(why) => Conformance::Unknown(why),
        })
    }
}

impl Space {
    /// Starts a program of typed objects. What it exports goes on serving when its handle is done.
    ///
    /// ```
    /// let (kernel, hello) = (quaq::Kernel::start()?, quaq::objects::Program::parse(r#"object [ output.print("hello") ]"#)?);
    /// let mut handle = kernel.submit_objects(&hello, quaq::Limits::default());
    /// quaq::wait(&mut handle)?;
    /// assert_eq!(handle.take_printed(), ["hello"]);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn submit_objects(&self, program: &Program, limits: Limits) -> Handle {
        let setting = self.setting(limits);
        Handle::new(&self.link, |log| program.0.submit(&setting.host, &setting.space, setting.limits, log))
    }
}

impl std::fmt::Debug for Program {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Program").finish_non_exhaustive()
    }
}
