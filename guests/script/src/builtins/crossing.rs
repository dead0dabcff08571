//! Values on their way to and from the calculus. What is shared is copied each time that it is met, and paid for.

use foldhash::HashSet;
use quaq_calculus::stack::deep;
use quaq_calculus::value::{Pair, Visitor};
use quaq_kernel::{Bulk, Port, Value};

use super::brief;
use crate::machine::{Attempt, Budget, Heap, Machine, Raised, Setback, View, Word};

const TUPLE: Bulk = Bulk::object(size_of::<Pair<Port>>() + size_of::<usize>());

/// About what the kernel keeps for a queue.
const QUEUE_BYTES: usize = 128;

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
    let (mut heads, mut rest) = (Vec::new(), value);
    while let Value::Pair(pair) = rest {
        budget.work(1)?;
        budget.allocate_pairs(1)?;
        heads.push(deep(|| import(heap, pair.left(), budget))?);
        rest = pair.right();
    }
    if !heads.is_empty() {
        let end = import(heap, rest, budget)?;
        return Ok(heap.list(&heads, end));
    }
    let bulk = weigh(value, Some(budget))?;
    budget.allocate(bulk)?;
    Ok(heap.adopt(value.clone(), bulk))
}

/// What keeping a value that is no tuple costs. An element counts with all its parts. An image is weighed without a budget.
pub fn weigh(value: &Value, budget: Option<&mut Budget>) -> Attempt<Bulk> {
    if let Value::Int(_) | Value::Decimal(_) | Value::Text(_) = value {
        return Ok(Heap::atom_bulk(value.measure().weight() as usize));
    }
    let bulk = Bulk::of_bytes(Heap::atom_bulk(0).bytes as usize);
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
