//! The variables that have a value, and which of them each was computed from.

use foldhash::{HashMap, HashSet};
use quaq_kernel::Value;

use super::budget::Weights;
use crate::code::VariableId;

#[derive(Default)]
pub struct Memory {
    known: HashMap<VariableId, Known>,
    weights: Weights,
    links: usize,
}

struct Known {
    value: Value,
    /// What its evaluation did read, which may be less than its rule mentions. All of them are known.
    reads: HashSet<VariableId>,
    readers: HashSet<VariableId>,
}

impl Memory {
    pub fn get(&self, id: VariableId) -> Option<&Value> {
        self.known.get(&id).map(|known| &known.value)
    }

    /// The variable must not be known.
    pub fn learn(&mut self, id: VariableId, value: Value, reads: HashSet<VariableId>) {
        for read in &reads {
            self.known.entry(*read).and_modify(|known| _ = known.readers.insert(id));
        }
        self.weights.add(&value);
        self.links += reads.len();
        self.known.insert(id, Known { value, reads, readers: HashSet::default() });
    }

    /// Forgets a variable, and all that was computed from it.
    pub fn forget(&mut self, id: VariableId) {
        let mut pending = vec![id];
        while let Some(id) = pending.pop() {
            let Some(Known { value, reads, readers }) = self.known.remove(&id) else { continue };
            self.weights.remove(&value);
            self.links -= reads.len();
            for read in reads {
                self.known.entry(read).and_modify(|known| _ = known.readers.remove(&id));
            }
            pending.extend(readers);
        }
    }

    pub fn values(&self) -> impl Iterator<Item = &Value> {
        self.known.values().map(|known| &known.value)
    }

    pub fn count(&self) -> usize {
        self.known.len()
    }

    pub fn bytes(&self) -> u64 {
        (self.known.len() * size_of::<Known>() + self.links * 2 * size_of::<VariableId>()) as u64 + self.weights.bytes()
    }
}
