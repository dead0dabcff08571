//! Namespace declarations: those that an element keeps for printing, and those in force while a text is read.

use arcstr::ArcStr;
use foldhash::HashMap;
use triomphe::Arc;

use super::characters::split_name;
use super::{IllFormed, Name, Tag};
use crate::stack::deep;

pub const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";
const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";

/// A prefix, empty for the default namespace, and the namespace that it stands for.
pub type Binding = (ArcStr, ArcStr);

/// The declarations in scope at some element, innermost first.
#[derive(Debug, Clone, Default)]
pub struct Scope(Option<Arc<Link>>);

#[derive(Debug)]
struct Link {
    binding: Binding,
    outer: Scope,
}

impl Drop for Link {
    fn drop(&mut self) {
        deep(|| self.outer = Scope::default());
    }
}

impl Scope {
    /// The same for all clones of one scope.
    #[inline]
    pub fn address(&self) -> usize {
        self.0.as_ref().map_or(0, |link| Arc::as_ptr(link).addr())
    }

    /// The bindings, innermost first, as far as the scope at the address `known`.
    pub fn bindings_since(&self, known: usize) -> impl Iterator<Item = &Binding> {
        let scopes = std::iter::successors(Some(self), |scope| scope.0.as_ref().map(|link| &link.outer));
        scopes.take_while(move |scope| scope.address() != known).filter_map(|scope| Some(&scope.0.as_ref()?.binding))
    }

    /// The innermost binding, and the scope around it.
    pub fn split(&self) -> Option<(&Binding, &Self)> {
        self.0.as_ref().map(|link| (&link.binding, &link.outer))
    }

    pub fn with(self, binding: Binding) -> Self {
        Self(Some(Arc::new(Link { binding, outer: self })))
    }

    /// The tag with these names, as they are written in this scope. `attributes` are in the tag's order.
    pub fn tag<'a>(&self, name: &str, attributes: impl Iterator<Item = &'a str>) -> Result<Arc<Tag>, IllFormed> {
        let lookup = |prefix: &str| self.bindings_since(0).find(|(own, _)| own == prefix).map(|(_, bound)| bound);
        let attributes = attributes.map(|written| resolve(written, None, lookup)).collect::<Result<_, _>>()?;
        Ok(Arc::new(Tag::new(resolve(name, lookup(""), lookup)?, attributes, self.clone())))
    }

    pub fn extends(&self, known: usize) -> bool {
        let mut scopes = std::iter::successors(Some(self), |scope| scope.0.as_ref().map(|link| &link.outer));
        scopes.any(|scope| scope.address() == known)
    }
}

/// Whether white space between child elements is kept.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub enum Space {
    #[default]
    Default,
    Preserve,
}

impl Space {
    /// What holds inside an element whose `xml:space` has this value.
    pub fn from_attribute(value: &str) -> Self {
        if value == "preserve" { Self::Preserve } else { Self::Default }
    }
}

/// What an attribute is for, by its name as written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AttributeRole<'a> {
    /// Declares this prefix, or if it is empty the default namespace.
    Declaration(&'a str),
    Space,
    Plain,
}

impl<'a> AttributeRole<'a> {
    #[inline]
    pub fn of(name: &'a str) -> Self {
        match name {
            "xmlns" => Self::Declaration(""),
            "xml:space" => Self::Space,
            _ => name.strip_prefix("xmlns:").filter(|prefix| !prefix.is_empty()).map_or(Self::Plain, Self::Declaration),
        }
    }
}

/// A tag, and where each attribute as written belongs in it.
#[derive(Debug, Clone)]
pub struct Layout {
    pub tag: Arc<Tag>,
    /// For each of the tag's attributes, its position in the text.
    pub order: Box<[usize]>,
}

/// The declarations in force at a reader's position.
#[derive(Debug, Clone, Default)]
pub struct Namespaces {
    scope: Scope,
    by_prefix: HashMap<ArcStr, Vec<ArcStr>>,
    count: usize,
}

impl Namespaces {
    pub fn scope(&self) -> &Scope {
        &self.scope
    }

    /// How many declarations are in force, for [`Self::retract`].
    pub fn count(&self) -> usize {
        self.count
    }

    pub fn lookup(&self, prefix: &str) -> Option<&ArcStr> {
        self.by_prefix.get(prefix)?.last()
    }

    pub fn declare(&mut self, prefix: &str, namespace: &str) -> Result<(), IllFormed> {
        let is_bad = prefix == "xmlns"
            || namespace == XMLNS_NAMESPACE
            || (prefix == "xml") != (namespace == XML_NAMESPACE)
            || (namespace.is_empty() && !prefix.is_empty());
        if is_bad {
            return Err(IllFormed::BadBinding(if prefix.is_empty() { "xmlns" } else { prefix }.into()));
        }
        if !prefix.is_empty() && !split_name(prefix)?.0.is_empty() {
            return Err(IllFormed::BadName(prefix.into()));
        }
        if prefix != "xml" && self.lookup(prefix).map_or("", |bound| bound) != namespace {
            self.push((prefix.into(), namespace.into()));
        }
        Ok(())
    }

    pub(crate) fn push(&mut self, binding: Binding) {
        self.by_prefix.entry(binding.0.clone()).or_default().push(binding.1.clone());
        self.scope = std::mem::take(&mut self.scope).with(binding);
        self.count += 1;
    }

    /// Ends the declarations that were made since there were `count`.
    #[inline]
    pub fn retract(&mut self, count: usize) {
        while self.count > count {
            let Some(link) = self.scope.0.take() else { return };
            self.by_prefix.get_mut(&link.binding.0).and_then(Vec::pop);
            self.scope = link.outer.clone();
            self.count -= 1;
        }
    }

    /// Resolves the names of a start tag. `attributes` leaves out the namespace declarations.
    pub fn layout<'a>(&self, name: &str, attributes: impl Iterator<Item = &'a str>) -> Result<Layout, IllFormed> {
        let lookup = |prefix: &str| self.lookup(prefix);
        let name = resolve(name, lookup(""), lookup)?;
        let mut named = attributes
            .enumerate()
            .map(|(at, written)| Ok((resolve(written, None, lookup)?, at)))
            .collect::<Result<Vec<_>, IllFormed>>()?;
        named.sort_by(|(a, _), (b, _)| a.sort_key().cmp(&b.sort_key()));
        if let Some(twice) = named.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(IllFormed::RepeatedAttribute(twice[0].0.local.to_string()));
        }
        let (attributes, order): (Vec<_>, Vec<_>) = named.into_iter().unzip();
        Ok(Layout { tag: Arc::new(Tag::new(name, attributes.into(), self.scope.clone())), order: order.into() })
    }
}

fn resolve<'s>(
    written: &str,
    default: Option<&ArcStr>,
    lookup: impl Fn(&str) -> Option<&'s ArcStr>,
) -> Result<Name, IllFormed> {
    let (prefix, local) = split_name(written)?;
    let namespace = match prefix {
        "" => default.cloned().unwrap_or_default(),
        "xml" => arcstr::literal!(XML_NAMESPACE),
        _ => lookup(prefix).ok_or_else(|| IllFormed::UnknownPrefix(prefix.into()))?.clone(),
    };
    Ok(Name::new(namespace, prefix, local))
}
