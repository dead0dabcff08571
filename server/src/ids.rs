//! The ids by which clients and parts refer to what a tenant holds.

use std::borrow::Borrow;
use std::fmt;

use arcstr::ArcStr;

use crate::problem::{Answer, Kind};

/// A request that waits at a queue has this number, so that its hang-up can find it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ClientId(pub u64);

#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LeaseId(pub ArcStr);

#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ProcessId(pub ArcStr);

/// Gives a name that nobody can guess, with up to 16 random bytes in hexadecimal.
pub fn random_name(prefix: &str, bytes: usize) -> Answer<ArcStr> {
    let mut random = [0; 16];
    getrandom::fill(&mut random[..bytes.min(16)])
        .map_err(|error| Kind::Unavailable.because(format!("no randomness: {error}")))?;
    Ok(arcstr::format!("{prefix}{:01$x}", u128::from_le_bytes(random), 2 * bytes))
}

impl LeaseId {
    pub fn random() -> Answer<Self> {
        random_name("", 16).map(Self)
    }
}

impl ProcessId {
    pub fn random() -> Answer<Self> {
        random_name("", 8).map(Self)
    }
}

impl Borrow<str> for LeaseId {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl Borrow<str> for ProcessId {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for LeaseId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for ProcessId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
