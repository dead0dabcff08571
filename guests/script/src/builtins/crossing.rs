//! Values on their way to and from the calculus. What is shared is copied each time that it is met, and paid for.

use quaq_calculus::stack::deep;
use quaq_calculus::value::Pair;
use quaq_kernel::{Bulk, Port, Value};

use super::{brief, weigh};
use crate::machine::{Attempt, Budget, Heap, Machine, Raised, View, Word};

const TUPLE: Bulk = Bulk::object(size_of::<Pair<Port>>() + size_of::<usize>());

/// What becomes of a procedure, which cannot leave its session.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Procedures {
    Refused,
    /// It becomes its printed form.
    Named,
}

/// Gives the value, and all that it keeps alive.
pub fn export(machine: &Machine, word: Word, procedures: Procedures, budget: &mut Budget) -> Attempt<(Value, Bulk)> {
    let mut exporter = Exporter { machine, procedures, budget, bulk: Bulk::default() };
    Ok((exporter.value(word)?, exporter.bulk))
}

struct Exporter<'e, 'a> {
    machine: &'e Machine,
    procedures: Procedures,
    budget: &'e mut Budget<'a>,
    bulk: Bulk,
}

impl Exporter<'_, '_> {
    fn value(&mut self, word: Word) -> Attempt<Value> {
        let heap = &self.machine.heap;
        self.bulk += heap.bulk_of(word);
        Ok(match heap.view(word) {
            View::Nil => Value::Top,
            View::Bool(truth) => Value::Bool(truth),
            View::Int(number) => Value::Int(number),
            View::Symbol(name) => Value::Text(name.clone()),
            View::Foreign(value) => value.clone(),
            View::Pair(_) => deep(|| self.tuple(word))?,
            _ if self.procedures == Procedures::Named => Value::text(&brief(self.machine, word)),
            View::Primitive(_) | View::Closure(_) => {
                let raised = Raised::new(format!("{} cannot leave its session", brief(self.machine, word)));
                return Err(raised.help("send its source as a quoted list, and `eval` that").into());
            }
        })
    }

    fn tuple(&mut self, mut rest: Word) -> Attempt<Value> {
        let mut heads = Vec::new();
        while let Some((head, tail)) = self.machine.heap.pair(rest) {
            self.budget.work(1)?;
            self.budget.allocate(TUPLE)?;
            self.bulk += TUPLE;
            heads.push(self.value(head)?);
            rest = tail;
        }
        Ok(heads.into_iter().rfold(self.value(rest)?, |rest, head| Value::pair(head, rest)))
    }
}

pub fn import(heap: &mut Heap, value: &Value, budget: &mut Budget) -> Attempt<Word> {
    if let Some(word) = Word::immediate(value) {
        return Ok(word);
    }
    if value.is_tuple() {
        let (items, end) = value.spine();
        return import_tuple(heap, items, end, budget);
    }
    let bulk = weigh(value, Some(budget))?;
    budget.allocate(bulk)?;
    Ok(heap.adopt(value.clone(), bulk))
}

/// `(items… . end)`.
pub fn import_tuple<'v>(
    heap: &mut Heap,
    items: impl Iterator<Item = &'v Value>,
    end: &Value,
    budget: &mut Budget,
) -> Attempt<Word> {
    let mut heads = Vec::new();
    for item in items {
        budget.work(1)?;
        budget.allocate_pairs(1)?;
        heads.push(deep(|| import(heap, item, budget))?);
    }
    let end = import(heap, end, budget)?;
    Ok(heap.list(&heads, end))
}
