//! Makes equal values one object again as they are read.
//!
//! A record holds its own copy of each small value. Were those read as copies, a string that a thousand processes had shared
//! would take a thousand times the memory after a restart, and count that often against their limit.

use std::hash::{Hash, Hasher};

use foldhash::HashMap;
use quaq_kernel::Value;

use crate::record::Token;
use crate::save::is_part;

/// A hash of a term's tokens. At 128 bits, under a seed that no client knows, equal ones mean equal terms.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Fingerprint(u128);

pub struct Interner {
    values: HashMap<Fingerprint, Value>,
    seed: u64,
    /// What is being hashed.
    bytes: Bytes,
}

#[derive(Default)]
struct Bytes(Vec<u8>);

impl Hasher for Bytes {
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    fn finish(&self) -> u64 {
        xxhash_rust::xxh3::xxh3_64(&self.0)
    }
}

impl Default for Interner {
    fn default() -> Self {
        let seed = std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), 0);
        Self { values: HashMap::default(), seed, bytes: Bytes::default() }
    }
}

impl Interner {
    /// A token's own fingerprint, without its parts.
    pub fn of_token(&mut self, token: &Token) -> Fingerprint {
        self.fingerprint(token)
    }

    /// The fingerprint of the term that a token has made of these parts.
    pub fn of_term(&mut self, token: Fingerprint, parts: &[Fingerprint]) -> Fingerprint {
        if parts.is_empty() { token } else { self.fingerprint(&(token, parts)) }
    }

    fn fingerprint(&mut self, of: &impl Hash) -> Fingerprint {
        self.bytes.0.clear();
        of.hash(&mut self.bytes);
        Fingerprint(xxhash_rust::xxh3::xxh3_128_with_seed(&self.bytes.0, self.seed))
    }

    /// Replaces the value by the first that had this fingerprint. One with a record of its own is shared through that.
    pub fn intern(&mut self, fingerprint: Fingerprint, value: &mut Value) {
        if value.address() != 0 && !is_part(value) {
            *value = self.values.entry(fingerprint).or_insert_with(|| value.clone()).clone();
        }
    }
}
