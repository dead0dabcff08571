//! Terms that are written in the language's own notation, with variables that Rust gives.

use std::sync::OnceLock;

use quaq_calculus::fragment::Fragment;
use quaq_calculus::meter::Meter;
use quaq_calculus::query::{self, Binder, Term};
use quaq_calculus::syntax::FragmentKind;
use quaq_kernel::{Ending, Port};

use super::{Pattern, Query};
use crate::{Error, SourceError, Value};

/// A [`Value`], written as in `[T]`, with the named variables in scope. A variable's text is never read as markup.
///
/// It gives a `Result`. The text is a literal, and is compiled the first time that it is reached.
///
/// ```
/// let line = quaq::value!("<line sku={sku}>{qty * 2}</line>", sku = "a<b", qty = 3)?;
/// assert_eq!(line.to_string(), r#"<line sku="a&lt;b">6</line>"#);
/// # Ok::<(), quaq::Error>(())
/// ```
#[macro_export]
macro_rules! value {
    ($($written:tt)*) => { $crate::__term!(value: $($written)*) };
}

/// A [`Pattern`], written as after `case` in `match`. Otherwise like [`value!`].
///
/// ```
/// let pattern = quaq::pattern!("<order id={id}><qty>{qty^}</qty></order>", id = 7)?;
/// assert!(pattern.matches(&quaq::value!(r#"<order id="7"><qty>3</qty></order>"#)?).is_some());
///
/// let large = quaq::pattern!("{qty: qty^} where qty > least", least = 10)?;
/// assert!(large.matches(&quaq::value!("{id: 7, qty: 3}")?).is_none());
/// # Ok::<(), quaq::Error>(())
/// ```
#[macro_export]
macro_rules! pattern {
    ($($written:tt)*) => { $crate::__term!(pattern: $($written)*) };
}

/// A [`Query`], written as between the brackets of `x[…]`. Otherwise like [`value!`].
///
/// ```
/// let join = quaq::query!(r#"~("paid" * id), ~("packed" * id)"#, id = 7)?;
/// # Ok::<(), quaq::Error>(())
/// ```
#[macro_export]
macro_rules! query {
    ($($written:tt)*) => { $crate::__term!(query: $($written)*) };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __term {
    ($kind:ident: $text:literal $(, $name:ident = $value:expr)* $(,)?) => {{
        static __QUAQ_SITE: $crate::__Site = $crate::__Site::new();
        __QUAQ_SITE.$kind($text, &[$((::core::stringify!($name), $crate::Value::from($value))),*])
    }};
}

/// One use of a macro, with its compiled text. Only the macros may name it.
#[derive(Default)]
pub struct Site(OnceLock<Result<Fragment<Port>, SourceError>>);

#[expect(missing_docs, reason = "it is hidden")]
impl Site {
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    pub fn value(&self, text: &str, variables: &[(&str, Value)]) -> Result<Value, Error> {
        let Query { raw, held, .. } = self.build("<value>", FragmentKind::Value, text, variables)?;
        Ok(Value::within(raw.value().cloned().unwrap_or_default(), &held.anchor))
    }

    pub fn pattern(&self, text: &str, variables: &[(&str, Value)]) -> Result<Pattern, Error> {
        let Query { raw, names, held } = self.build("<pattern>", FragmentKind::PlainPattern, text, variables)?;
        let term = match raw {
            query::Query::Take(term) => *term,
            query::Query::Bind => Term::Binder(Binder(0)),
            _ => Term::Discard,
        };
        let held = if term.as_where().is_some() { held } else { Value::default() };
        Ok(Pattern { term, names, held })
    }

    pub fn query(&self, text: &str, variables: &[(&str, Value)]) -> Result<Query, Error> {
        self.build("<query>", FragmentKind::Query, text, variables)
    }

    fn build(&self, name: &str, kind: FragmentKind, text: &str, variables: &[(&str, Value)]) -> Result<Query, Error> {
        let compile = || {
            let names: Vec<_> = variables.iter().map(|&(name, _)| name).collect();
            Fragment::parse(name, text, kind, &names).map_err(SourceError::of_report)
        };
        let fragment = self.0.get_or_init(compile).as_ref().map_err(Clone::clone)?;
        let values = variables.iter().map(|(_, value)| value);
        let raw = fragment.build(values.clone().map(|value| value.raw.clone()), &mut Meter::default()).map_err(
            |trouble| Error::of_ending(Ending::halted(*trouble, fragment.sources())).unwrap_or(Error::Stopped),
        )?;
        let held = Value::list(values.filter(|value| !value.raw.measure().is_data()));
        Ok(Query { raw, names: fragment.binders().clone(), held })
    }
}

impl Value {
    /// Like [`value!`](crate::value), for a text that is only known at run time.
    ///
    /// ```
    /// assert_eq!(quaq::Value::parse("1 * n", &[("n", 2.into())])?, (1, 2).into());
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn parse(text: &str, variables: &[(&str, Value)]) -> Result<Self, Error> {
        Site::new().value(text, variables)
    }
}

impl Pattern {
    /// Like [`pattern!`](crate::pattern), for a text that is only known at run time.
    ///
    /// ```
    /// assert!(quaq::Pattern::parse("1 * n^", &[])?.matches(&(1, 2).into()).is_some());
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn parse(text: &str, variables: &[(&str, Value)]) -> Result<Self, Error> {
        Site::new().pattern(text, variables)
    }
}

impl Query {
    /// Like [`query!`](crate::query), for a text that is only known at run time.
    ///
    /// ```
    /// assert_eq!(quaq::Query::parse("(w) { w :=: ~1; }", &[])?.to_string(), "~1");
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn parse(text: &str, variables: &[(&str, Value)]) -> Result<Self, Error> {
        Site::new().query(text, variables)
    }
}
