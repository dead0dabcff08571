//! What it costs a session to keep a value of the calculus.
//!
//! A set or map costs the sum of its entries, each weighed by itself. So the cost of a changed one follows from the entry
//! that changes, and taking an entry away never hides what it shares with another.

use foldhash::HashSet;
use quaq_calculus::value::Visitor;
use quaq_kernel::{Bulk, Port, Value};

use crate::machine::{Attempt, Budget, Heap, Setback};

/// About what the kernel keeps for a queue.
const QUEUE_BYTES: usize = 128;

/// What a key or a value takes in a tree, with its share of the nodes above.
const SLOT_BYTES: usize = 24;

/// The most memory that a value takes for each unit of its weight.
const BYTES_PER_WEIGHT: u64 = 16;

/// What keeping a value that is no tuple costs. An element counts with all its parts. An image is weighed without a budget.
pub fn weigh(value: &Value, mut budget: Option<&mut Budget>) -> Attempt<Bulk> {
    if let Value::Int(_) | Value::Decimal(_) | Value::Text(_) | Value::Rope(_) = value {
        return Ok(Heap::atom_bulk(value.measure().weight() as usize));
    }
    let mut bulk = Bulk::of_bytes(Heap::atom_bulk(0).bytes as usize);
    let Some(tree) = value.as_tree() else { return weigh_parts(value, bulk, budget) };
    bulk += Bulk::object(2 * SLOT_BYTES);
    let mut slots = tree.slots();
    while let Some(key) = slots.next() {
        bulk += weigh_entry(key, value.as_map().and_then(|_| slots.next()), budget.as_deref_mut())?;
        budget.as_deref().map_or(Ok(()), |budget| budget.fit(bulk))?;
    }
    Ok(bulk)
}

/// The item of a set, or a key and its value. Equal keys cost the same, however they are held.
pub fn weigh_entry(key: &Value, value: Option<&Value>, mut budget: Option<&mut Budget>) -> Attempt<Bulk> {
    budget.as_deref_mut().map_or(Ok(()), |budget| budget.work(1))?;
    let weight = key.measure().weight();
    let bulk = match key {
        Value::Top | Value::Null | Value::Bool(_) | Value::Int(_) => Bulk::object(SLOT_BYTES),
        Value::Decimal(_) | Value::Text(_) | Value::Rope(_) => Bulk::object(2 * SLOT_BYTES + weight as usize),
        _ => Bulk { refs: weight / 8, bytes: weight * BYTES_PER_WEIGHT } + Bulk::object(SLOT_BYTES),
    };
    value.map_or(Ok(bulk), |value| weigh_parts(value, bulk + Bulk::of_bytes(SLOT_BYTES), budget))
}

fn weigh_parts(value: &Value, bulk: Bulk, budget: Option<&mut Budget>) -> Attempt<Bulk> {
    let mut scale = Scale { budget, bulk, seen: HashSet::default(), setback: None };
    value.visit(&mut scale);
    scale.setback.map_or(Ok(scale.bulk), Err)
}

struct Scale<'s, 'a> {
    budget: Option<&'s mut Budget<'a>>,
    bulk: Bulk,
    seen: HashSet<usize>,
    setback: Option<Setback>,
}

impl Visitor<Port> for Scale<'_, '_> {
    fn port(&mut self, _: &Port) {
        self.object(None, QUEUE_BYTES);
    }

    fn wants_data(&self) -> bool {
        self.setback.is_none()
    }

    fn object(&mut self, shared: Option<usize>, bytes: usize) -> bool {
        if self.setback.is_some() || !shared.is_none_or(|address| self.seen.insert(address)) {
            return false;
        }
        self.bulk += Bulk::object(bytes);
        if let Some(budget) = &mut self.budget {
            self.setback =
                budget.work(1).and_then(|()| budget.read(bytes as u64)).and_then(|()| budget.fit(self.bulk)).err();
        }
        self.setback.is_none()
    }
}
