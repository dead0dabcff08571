//! What a query's binders took.

use std::fmt;
use std::sync::Arc;

use arcstr::ArcStr;

use crate::Value;

/// The values of a query's binders, by name. Indexing panics if there is no such binder.
///
/// ```
/// let bindings = quaq::pattern!("a^ * b^")?.matches(&(1, 2).into()).unwrap();
/// assert_eq!(bindings["b"], 2.into());
/// # Ok::<(), quaq::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Bindings {
    pub(crate) names: Arc<[ArcStr]>,
    pub(crate) values: Vec<Value>,
}

impl Bindings {
    /// What the binder of this name took.
    ///
    /// ```
    /// let bindings = quaq::Pattern::bind("n").matches(&1.into()).unwrap();
    /// assert!(bindings.get("n").is_some() && bindings.get("m").is_none());
    /// ```
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.iter().find(|&(own, _)| own == name).map(|(_, value)| value)
    }

    /// Each binder, in the order of the query.
    ///
    /// ```
    /// let bindings = quaq::pattern!("b^ * a^")?.matches(&(1, 2).into()).unwrap();
    /// assert!(bindings.iter().map(|(name, _)| name).eq(["b", "a"]));
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.names.iter().map(ArcStr::as_str).zip(&self.values)
    }
}

impl std::ops::Index<&str> for Bindings {
    type Output = Value;

    #[track_caller]
    fn index(&self, name: &str) -> &Value {
        match self.get(name) {
            Some(value) => value,
            None => panic!("the query has no binder `{name}^`; it has {:?}", self.names),
        }
    }
}

impl fmt::Debug for Bindings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}
