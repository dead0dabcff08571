//! A compiled rule package, with what its free functions are bound to.

use std::path::Path;
use std::sync::Arc;

use quaq_calculus::source::Styling;
use quaq_calculus::value::Kind;
use quaq_rules::{Functions, Rules, Table};

use crate::{Handle, Limits, SourceError, Space, Value};

/// Rules, with the tables and Rust functions that their free functions stand for. It is cheap to clone.
///
/// ```
/// let error = quaq::rules::Package::parse("loop", "a = b;\nb = a;").unwrap_err();
/// assert!(error.line().is_some());
/// ```
#[derive(Clone)]
pub struct Package {
    pub(super) rules: Rules,
    pub(super) limits: Limits,
    warnings: Vec<String>,
}

/// What an argument of a Rust function must be for that function to be called.
///
/// ```
/// use quaq::rules::{Package, Type};
///
/// let package = Package::parse("p", "x = kind(1);")?.with_function("kind", &[Type::Number], |_| Ok("number".into()));
/// # Ok::<(), quaq::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Type {
    /// `TRUE` or `FALSE`.
    Bool,
    /// Whole or not.
    Number,
    /// A string.
    Text,
    /// `a * b`, and so a list that is not empty.
    Tuple,
    /// An XML element.
    Element,
    /// `null`.
    Null,
    /// A set.
    Set,
    /// A map.
    Map,
}

fn named(path: &Path) -> Result<(String, Vec<u8>), SourceError> {
    Ok((path.display().to_string(), quaq_files::read(path).map_err(SourceError::of_complaint)?))
}

impl Package {
    /// Compiles a text. `name` is the public queue at which it would serve.
    ///
    /// ```
    /// let package = quaq::rules::Package::parse("area", "area = width * height;")?;
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn parse(name: &str, text: &str) -> Result<Self, SourceError> {
        Self::compile(vec![(format!("{name}.rules"), text.into())])
    }

    /// Compiles the union of files, in which a later definition wins. It is named after the last.
    ///
    /// ```
    /// let package = quaq::rules::Package::read(["examples/checkout/tax.rules"])?;
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn read(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self, SourceError> {
        Self::compile(paths.into_iter().map(|path| named(path.as_ref())).collect::<Result<_, _>>()?)
    }

    fn compile(files: Vec<(String, Vec<u8>)>) -> Result<Self, SourceError> {
        let package = Arc::new(quaq_rules::Package::read(files).map_err(SourceError::of_report)?);
        Ok(Self {
            rules: Rules { package, functions: Functions::default(), inputs: Vec::new() },
            limits: Limits::default(),
            warnings: Vec::new(),
        })
    }

    /// Binds a free function to a CSV file, as `--table` does. A column whose heading ends in `:text` is read as strings.
    /// See [`Package::warnings`] for those that may need it.
    ///
    /// ```
    /// let package = quaq::rules::Package::parse("p", "x = price('A001');")?.with_table("price", "examples/checkout/prices.csv")?;
    /// let computed = quaq::wait(quaq::Kernel::start()?.compute(&package, &[], &[]))?;
    /// assert_eq!(computed.values()["x"].to_string(), "23.5");
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn with_table(mut self, function: &str, path: impl AsRef<Path>) -> Result<Self, SourceError> {
        let (name, bytes) = named(path.as_ref())?;
        let table = Table::read(&name, bytes).map_err(SourceError::of_report)?;
        self.warnings.extend(table.warnings(Styling::Plain));
        self.rules.functions.bind_table(function, Arc::new(table));
        Ok(self)
    }

    /// What the command would warn of in its tables, such as a version `3.10` that is read as the number 3.1.
    ///
    /// ```
    /// let package = quaq::rules::Package::parse("p", "x = price('A001');")?.with_table("price", "examples/checkout/prices.csv")?;
    /// assert!(package.warnings().is_empty());
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Binds a free function, for arguments of these types, to a Rust function. The same name can be bound for other types.
    /// One that takes a string also converts the literals `'…'NAME`.
    ///
    /// It runs on a side thread, and takes and gives plain data. Its `Err` is the rule's fault.
    ///
    /// ```
    /// use quaq::rules::{Package, Type};
    ///
    /// let package = Package::parse("p", "a = kind(1); b = kind('x');")?
    ///     .with_function("kind", &[Type::Number], |_| Ok("number".into()))
    ///     .with_function("kind", &[Type::Text], |arguments| Ok(arguments[0].clone()));
    /// let computed = quaq::wait(quaq::Kernel::start()?.compute(&package, &[], &[]))?;
    /// assert_eq!((&computed.values()["a"], &computed.values()["b"]), (&"number".into(), &"x".into()));
    /// # Ok::<(), quaq::Error>(())
    /// ```
    #[must_use]
    pub fn with_function(
        mut self,
        name: &str,
        parameters: &[Type],
        function: impl Fn(&[Value]) -> Result<Value, String> + Send + Sync + 'static,
    ) -> Self {
        let kinds = parameters.iter().map(|parameter| match parameter {
            Type::Bool => Kind::Bool,
            Type::Number => Kind::Number,
            Type::Text => Kind::Text,
            Type::Tuple => Kind::Tuple,
            Type::Element => Kind::Element,
            Type::Null => Kind::Null,
            Type::Set => Kind::Set,
            Type::Map => Kind::Map,
        });
        let call = move |arguments: &[quaq_kernel::Value]| {
            let arguments =
                arguments.iter().map(|raw| plain(raw.clone()).map(Value::of_data)).collect::<Result<Vec<_>, _>>()?;
            // A panic would take the kernel's side thread with it, and the rule would wait for ever.
            let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| function(&arguments)));
            plain(result.unwrap_or_else(|_| Err("the function has panicked".into()))?.raw)
        };
        self.rules.functions.bind(name, kinds.collect(), Arc::new(call));
        self
    }

    /// The same, with these limits on each computation.
    ///
    /// ```
    /// let endless = quaq::rules::Package::parse("p", "f(n) = f(n + 1); x = f(0);")?.within(quaq::Limits::default().calls(1000));
    /// assert!(matches!(quaq::wait(quaq::Kernel::start()?.compute(&endless, &[], &[])), Err(quaq::Error::Limit(_))));
    /// # Ok::<(), quaq::Error>(())
    /// ```
    #[must_use]
    pub fn within(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }
}

fn plain(value: quaq_kernel::Value) -> Result<quaq_kernel::Value, String> {
    Some(value)
        .filter(|value| value.measure().is_data())
        .ok_or_else(|| "a Rust function takes and gives plain data".into())
}

impl Space {
    /// Starts a package's compute task at the public queue of its name. The handle is done at once, and can cancel it.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// kernel.serve_rules(&quaq::rules::Package::parse("answers", "x = 6 * 7;")?);
    /// let dialog = kernel.new_queue();
    /// kernel.queue("answers").post(("open", &dialog))?;
    /// quaq::wait(dialog.offer(("request", "x")))?;
    /// assert_eq!(quaq::wait(dialog.take())?, ("result", ("x", 42)).into());
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn serve_rules(&self, package: &Package) -> Handle {
        let setting = self.setting(package.limits);
        Handle::new(&self.link, |log| package.rules.serve(&setting.host, &setting.space, setting.limits, log))
    }
}

impl std::fmt::Debug for Package {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Package").field(&self.rules.package.name()).finish()
    }
}
