//! Large data is encoded once, and a shape holds only its number. So the thousands of processes that follow a `choose`
//! share the collection that they all still hold, and a deep recursion shares its callers.

use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use super::Value;

/// Below this weight, encoding a value again costs less than looking it up.
const LEAST_WEIGHT: u64 = 1024;

/// What stands for a large value. Equal values get the same, however they are held.
#[derive(Clone, Copy)]
pub struct Interned {
    /// It is the same in every run.
    pub hash: u64,
    /// Which it is, of the different values that have this hash.
    pub rank: usize,
    /// The bytes of its encoding, with the large values inside it written out.
    pub size: usize,
}

/// A value that had to be encoded, since its address was not known.
pub struct Sighting {
    pub value: Value,
    pub interned: Interned,
    /// The bytes of its own encoding.
    pub bytes: usize,
}

#[derive(Default)]
pub struct LargeValues(Mutex<Tables>);

#[derive(Default)]
struct Tables {
    by_hash: HashMap<u64, Vec<Box<[u8]>>>,
    /// Each value is kept, so that no other can get its address.
    by_address: HashMap<usize, Sighting>,
}

pub fn is_large(value: &Value) -> bool {
    value.measure().is_data() && value.measure().weight() >= LEAST_WEIGHT
}

impl LargeValues {
    pub fn at_address_of(&self, value: &Value) -> Option<Interned> {
        self.lock().by_address.get(&value.address()).map(|sighting| sighting.interned)
    }

    pub fn intern(&self, encoding: Vec<u8>, hash: u64, size: usize) -> Interned {
        let tables = &mut *self.lock();
        let alike = tables.by_hash.entry(hash).or_default();
        let rank = alike.iter().position(|known| **known == encoding).unwrap_or_else(|| {
            alike.push(encoding.into());
            alike.len() - 1
        });
        Interned { hash, rank, size }
    }

    /// Notes the addresses of the values in a new shape, which keeps them alive anyway.
    pub fn remember(&self, sightings: Vec<Sighting>) {
        if !sightings.is_empty() {
            self.lock().by_address.extend(sightings.into_iter().map(|own| (own.value.address(), own)));
        }
    }

    fn lock(&self) -> MutexGuard<'_, Tables> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
