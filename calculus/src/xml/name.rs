//! The names of elements and attributes.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::LazyLock;

use arcstr::ArcStr;

use super::Scope;
use crate::measure::Measure;

static HASHING: LazyLock<foldhash::fast::RandomState> = LazyLock::new(Default::default);

/// A namespace and a local name. The prefix is kept for printing only.
#[derive(Debug, Clone)]
pub struct Name {
    pub namespace: ArcStr,
    pub local: ArcStr,
    pub prefix: ArcStr,
    hash: u64,
}

impl Name {
    pub fn new(namespace: ArcStr, prefix: &str, local: &str) -> Self {
        let hash = HASHING.hash_one((namespace.as_str(), local));
        Self { namespace, local: local.into(), prefix: prefix.into(), hash }
    }

    /// The order in which attributes are kept and printed.
    pub fn sort_key(&self) -> (&str, &str) {
        (&self.namespace, &self.local)
    }

    /// Equal for equal names, within one run. Two names that share it would be mixed up by an index, so it is wide.
    pub fn fingerprint(&self) -> u64 {
        self.hash
    }
}

impl PartialEq for Name {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash && self.local == other.local && self.namespace == other.namespace
    }
}

impl Eq for Name {}

impl Hash for Name {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.hash);
    }
}

/// Comparing hashes is quicker than comparing texts, for so few.
const SCANNED_ATTRIBUTES: usize = 32;

/// All of a start tag but its attributes' values. Elements that are spelt alike share one.
#[derive(Debug)]
pub struct Tag {
    pub name: Name,
    /// Sorted, and without the namespace declarations.
    pub attributes: Box<[Name]>,
    pub scope: Scope,
    measure: Measure,
}

impl Tag {
    pub(super) fn new(name: Name, attributes: Box<[Name]>, scope: Scope) -> Self {
        let measure = Measure::of_bytes(attributes.iter().chain([&name]).map(|name| name.local.len()).sum());
        Self { name, attributes, scope, measure }
    }

    pub fn measure(&self) -> Measure {
        self.measure
    }

    pub fn same_names(&self, other: &Self) -> bool {
        self.name == other.name && self.attributes == other.attributes
    }

    /// Which of the element's parts is this attribute's value.
    pub fn position(&self, attribute: &Name) -> Option<usize> {
        match self.attributes.len() {
            ..=SCANNED_ATTRIBUTES => self.attributes.iter().position(|own| own == attribute),
            _ => self.attributes.binary_search_by_key(&attribute.sort_key(), Name::sort_key).ok(),
        }
    }
}
