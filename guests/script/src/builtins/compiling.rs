//! Compiles an expression that is in the heap, for `eval`.

use quaq_calculus::halt::Limit;
use quaq_calculus::source::{FileId, Span};
use quaq_calculus::stack::deep;
use quaq_calculus::value::MAX_WEIGHT;
use quaq_kernel::Bulk;

use crate::code::Code;
use crate::machine::{Attempt, Budget, Heap, Raised, Setback, View, Word};
use crate::syntax::{Datum, Shape};

/// What compiling takes for each item of an expression, at most.
const COMPILING_WORK: u64 = 8;
const COMPILING_BULK: Bulk = Bulk::of_bytes(128);

/// No budget allows more. Sharing can make an expression far larger than its pairs, so this holds without a budget too.
const MOST_ITEMS: u64 = MAX_WEIGHT / COMPILING_BULK.bytes;

/// What comes from an image has been paid for once, and has no budget.
pub fn compile(heap: &Heap, expression: Word, budget: Option<&mut Budget>) -> Attempt<Code> {
    let datum = Unpacker { heap, budget, items: 0, lists: 0 }.datum(expression)?;
    Ok(Code::evaluated(datum, expression).map_err(|error| Raised::new(error.title))?)
}

struct Unpacker<'u, 'a> {
    heap: &'u Heap,
    budget: Option<&'u mut Budget<'a>>,
    items: u64,
    /// How many have been opened. Images name lambdas by this count, so what counts must never change.
    lists: usize,
}

impl Unpacker<'_, '_> {
    fn pay(&mut self, name_bytes: usize) -> Attempt<()> {
        if let Some(budget) = &mut self.budget {
            budget.work(COMPILING_WORK)?;
            budget.allocate(COMPILING_BULK)?;
            budget.read(name_bytes as u64)?;
        }
        self.items += 1;
        if self.items > MOST_ITEMS { Err(Setback::Limit(Limit::Size)) } else { Ok(()) }
    }

    /// The expression as if it had been read. Atoms and what is quoted stay where they are.
    fn datum(&mut self, word: Word) -> Attempt<Datum> {
        let (view, span) = (self.heap.view(word), Span::new(FileId::default(), self.lists..self.lists));
        self.pay(if let View::Symbol(name) = view { name.len() } else { 0 })?;
        let placed = |shape| Datum { shape, span };
        Ok(placed(match view {
            View::Nil => Shape::List(Vec::new()),
            View::Symbol(name) => Shape::Symbol(name.clone()),
            View::Pair(_) => {
                self.lists += 1;
                let (mut items, mut rest): (Vec<Datum>, _) = (Vec::new(), word);
                while let Some((head, tail)) = self.heap.pair(rest) {
                    let is_quoted = head.is_pair()
                        && matches!(&items[..], [first] if first.symbol().is_some_and(|name| name == "quote"));
                    items.push(if is_quoted { placed(Shape::Word(head)) } else { deep(|| self.datum(head))? });
                    rest = tail;
                }
                Shape::ending_in(items, self.datum(rest)?)
            }
            _ => Shape::Word(word),
        }))
    }
}
