//! Any query of the language.

use std::fmt;
use std::sync::Arc;

use arcstr::ArcStr;
use quaq_calculus::meter::DEFAULT_REWRITES;
use quaq_calculus::query;
use quaq_calculus::value::{Prefixes, Printer};
use quaq_kernel::Port;

use crate::Value;

/// What stands between the brackets of `x[…]`: it may offer, take, or do both in one step.
///
/// Write one with [`query!`](crate::query), or make it from a [`Value`] or a [`Pattern`](crate::Pattern).
///
/// ```
/// let form = quaq::query!("<quote sku={sku}><price>{p^}</price></quote>", sku = "A001")?;
/// assert_eq!(form.to_string(), r#"<quote sku="A001"><price>{p^}</price></quote>"#);
/// # Ok::<(), quaq::Error>(())
/// ```
#[derive(Clone)]
pub struct Query {
    pub(crate) raw: query::Query<Port>,
    pub(crate) names: Arc<[ArcStr]>,
    /// Holds every queue that is in it.
    pub(crate) held: Value,
}

impl Query {
    /// One query with the head terms of both. It gathers a partner for each, and nobody goes on before the last.
    ///
    /// ```
    /// use quaq::{Pattern, Query};
    ///
    /// assert_eq!(Query::from(Pattern::bind("a")).and(Pattern::bind("b")).to_string(), "a^, b^");
    /// ```
    #[must_use]
    pub fn and(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        Self {
            // Both are canonical and share no wire, so there is nothing to rewrite.
            raw: self.raw.beside(&other.raw, DEFAULT_REWRITES).unwrap_or(query::Query::Failed),
            names: self.names.iter().chain(&*other.names).cloned().collect(),
            held: (self.held, other.held).into(),
        }
    }

    /// Its head terms that are whole values.
    pub(crate) fn offered(&self) -> Vec<Value> {
        let within = |raw: &_| Value::within(Clone::clone(raw), &self.held.anchor);
        let value = |term: &_| if let query::Term::Value(raw) = term { Some(within(raw)) } else { None };
        self.raw.to_canonical().map(|query| query.head.iter().filter_map(value).collect()).unwrap_or_default()
    }
}

impl From<Value> for Query {
    fn from(value: Value) -> Self {
        Self { raw: query::Query::Give(value.raw.clone()), names: Arc::default(), held: value }
    }
}

impl fmt::Display for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        Printer::new(&mut text, Prefixes::Original, &Port::write_name).query(&self.raw, &self.names);
        f.pad(&text)
    }
}

impl fmt::Debug for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
