//! A term that takes a value apart.

use std::fmt;
use std::sync::Arc;

use arcstr::ArcStr;
use quaq_calculus::query::{self, Binder, Link, Term};
use quaq_kernel::Port;

use super::{Bindings, Query};
use crate::Value;

/// What a value must look like, with binders for the parts that are wanted.
///
/// Write one with [`pattern!`](crate::pattern) as after `case` in `match`, or build it in code.
///
/// ```
/// use quaq::Pattern;
///
/// let built = Pattern::pair(Pattern::exactly("add"), Pattern::bind("n"));
/// assert_eq!(built.to_string(), quaq::pattern!(r#""add" * n^"#)?.to_string());
/// # Ok::<(), quaq::Error>(())
/// ```
#[derive(Clone)]
pub struct Pattern {
    pub(super) term: Term<Port>,
    pub(super) names: Arc<[ArcStr]>,
    /// Holds every queue that its condition uses.
    pub(super) held: Value,
}

impl Pattern {
    fn of_term(term: Term<Port>) -> Self {
        Self { term, names: Arc::default(), held: Value::default() }
    }

    /// `_`: any value.
    ///
    /// ```
    /// assert!(quaq::Pattern::any().matches(&1.into()).is_some());
    /// ```
    pub fn any() -> Self {
        Self::of_term(Term::Discard)
    }

    /// `name^`: any value, which is bound.
    ///
    /// ```
    /// assert_eq!(quaq::Pattern::bind("n").matches(&1.into()).unwrap()["n"], 1.into());
    /// ```
    pub fn bind(name: &str) -> Self {
        Self { names: [name.into()].into(), ..Self::of_term(Term::Binder(Binder(0))) }
    }

    /// Only a value that equals this one. So nothing, if it holds a queue or a process.
    ///
    /// ```
    /// assert!(quaq::Pattern::exactly(1).matches(&2.into()).is_none());
    /// ```
    pub fn exactly(value: impl Into<Value>) -> Self {
        let Value { raw, .. } = value.into();
        let nothing = || Term::link(Link::Copy, Term::Exactly(Default::default()), Self::exactly(false).term);
        Self::of_term(if raw.measure().is_data() { Term::Exactly(raw) } else { nothing() })
    }

    /// A tuple whose sides fit these. The `where` of either side sees that side's binders.
    ///
    /// ```
    /// use quaq::Pattern;
    ///
    /// assert!(Pattern::pair(Pattern::any(), Pattern::exactly(2)).matches(&(1, 2).into()).is_some());
    /// ```
    pub fn pair(left: Self, right: Self) -> Self {
        let binders = [&left, &right].map(|side| side.names.len() as u32);
        let names = left.names.iter().chain(&*right.names).cloned().collect();
        let held = Value::list([left.held, right.held].into_iter().filter(|held| !held.raw.measure().is_data()));
        Self { term: query::pattern_of_pair(left.term, right.term, binders), names, held }
    }

    /// What its binders would take of this value, if that fits. A `where` that faults or reaches a limit does not fit.
    ///
    /// ```
    /// let order = quaq::value!(r#"<order id="7"><qty>3</qty></order>"#)?;
    /// assert_eq!(quaq::pattern!("<order id={id^}/>")?.matches(&order).unwrap()["id"], "7".into());
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn matches(&self, value: &Value) -> Option<Bindings> {
        let mut values = vec![Value::default(); self.names.len()];
        let mut bind = |Binder(at), part: &_| values[at as usize] = Value::within(Clone::clone(part), &value.anchor);
        query::fits(&self.term, &value.raw, &mut bind).then(|| Bindings { names: self.names.clone(), values })
    }
}

impl From<Pattern> for Query {
    fn from(Pattern { term, names, held }: Pattern) -> Self {
        let raw = query::Query::of_term(term, names.len() as u32);
        Self { raw, names, held }
    }
}

/// As the query that it is: `~("add" * n^)`.
impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Query::from(self.clone()).fmt(f)
    }
}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
