//! The queue procedures. Each prepares what the kernel is to do, and some then receive its answer.

use std::sync::Arc;
use std::time::Duration;

use arcstr::ArcStr;
use quaq_calculus::fragment::Fragment;
use quaq_calculus::query::Query;
use quaq_calculus::syntax::FragmentKind;
use quaq_calculus::value::Arithmetic;
use quaq_kernel::{Bulk, MAX_QUEUE_NAME_BYTES, Port, Value};

use super::{Effect, Invocation, Procedures, export, import, shortened};
use crate::machine::{Attempt, Budget, Call, Fiber, Heap, Machine, Raised, View, Word};

/// What the kernel keeps for a value that waits at a queue, besides the value.
const ENTRY: Bulk = Bulk::object(96);

/// What compiling a pattern takes for each byte of its text, at most.
const PATTERN_WORK: u64 = 4;
const PATTERN_BYTES: usize = 64;

pub struct Wait {
    pub port: Port,
    pub query: Query<Port>,
    pub timeout: Option<Duration>,
    /// The pattern's. A query that has one more binder gives that the whole value.
    pub binders: Option<Arc<[ArcStr]>>,
}

/// A pattern as it has been compiled, which a loop can use again.
#[derive(Clone)]
pub struct Pattern {
    text: ArcStr,
    query: Query<Port>,
    binders: Arc<[ArcStr]>,
    /// What its expressions have built beyond the size that its text is paid for.
    built: Bulk,
}

pub enum Arrival {
    Queue(Port),
    /// What a [`Wait`] at this port has bound.
    Met {
        port: Port,
        binders: Option<Arc<[ArcStr]>>,
        values: Vec<Value>,
    },
    TimedOut,
}

impl Arrival {
    /// The value that has been taken, and from where.
    pub fn whole(&self) -> Option<(&Port, &Value)> {
        let Self::Met { port, binders, values } = self else { return None };
        Some((port, values.get(binders.as_ref().map_or(0, |binders| binders.len()))?))
    }
}

impl Invocation<'_, '_> {
    fn port(&self, rank: usize) -> Attempt<Port> {
        match self.heap().view(self.argument(rank)) {
            View::Foreign(Value::Port(port)) => Ok(port.clone()),
            _ => Err(self.refusal("a queue, such as (queue \"name\") or (newQueue)", self.argument(rank))),
        }
    }

    fn timeout(&mut self, rank: usize) -> Attempt<Option<Duration>> {
        let Some(&word) = self.arguments().get(rank) else { return Ok(None) };
        let number = self.heap().number(word).ok_or_else(|| self.refusal("a time in milliseconds", word))?;
        self.budget.work(Arithmetic::Divide.cost(&number, &number))?;
        Ok(number.milliseconds().ok())
    }

    pub(super) fn public_queue(&mut self) -> Attempt<Effect> {
        let name = self.string(0)?;
        if name.len() > MAX_QUEUE_NAME_BYTES {
            return Err(Raised::new(format!("a queue's name passes the limit of {MAX_QUEUE_NAME_BYTES} bytes")).into());
        }
        Ok(self.awaiting(Effect::Queue(Some(name))))
    }

    fn outgoing(&mut self) -> Attempt<(Value, Bulk)> {
        self.budget.allocate(ENTRY)?;
        let (value, bulk) = export(self.machine, self.argument(1), Procedures::Refused, self.budget)?;
        self.machine.heap.press(bulk + ENTRY);
        Ok((value, bulk + ENTRY))
    }

    pub(super) fn post(&mut self) -> Attempt<Effect> {
        let (port, (value, bulk)) = (self.port(0)?, self.outgoing()?);
        self.machine.outside.note_sender(&self.fiber.account);
        self.fiber.complete(self.call, Word::TRUE);
        Ok(Effect::Post(port, value, bulk))
    }

    pub(super) fn offer(&mut self) -> Attempt<Effect> {
        let (port, timeout, (value, bulk)) = (self.port(0)?, self.timeout(2)?, self.outgoing()?);
        self.fiber.outgoing = bulk;
        Ok(self.awaiting(Effect::Wait(Wait { port, query: Query::Give(value), timeout, binders: None })))
    }

    pub(super) fn fuse(&mut self) -> Attempt<Effect> {
        let (a, b) = (self.port(0)?, self.port(1)?);
        let kept = self.machine.outside.note_fusion(&a) + self.machine.outside.note_fusion(&b);
        self.machine.heap.press(kept);
        self.fiber.complete(self.call, Word::TRUE);
        Ok(Effect::Fuse(a, b))
    }

    pub(super) fn take(&mut self) -> Attempt<Effect> {
        let port = self.port(0)?;
        let has_pattern =
            self.call.count == 3 || (self.call.count == 2 && self.heap().text(self.argument(1)).is_some());
        let timeout = self.timeout(1 + usize::from(has_pattern))?;
        let (query, binders) = match has_pattern.then(|| self.pattern()).transpose()? {
            Some(Pattern { query, binders, .. }) => (query, Some(binders)),
            None => (Query::Bind, None),
        };
        Ok(self.awaiting(Effect::Wait(Wait { port, query, timeout, binders })))
    }

    fn pattern(&mut self) -> Attempt<Pattern> {
        let text = self.string(1)?;
        let bulk = Bulk::object(text.len().saturating_mul(PATTERN_BYTES));
        self.budget.allocate(bulk)?;
        let pattern = match self.machine.last_pattern.as_deref().filter(|last| last.text == text) {
            Some(last) => last.clone(),
            None => Pattern::compile(text, self.budget)?,
        };
        self.budget.allocate(pattern.built)?;
        let bulk = bulk + pattern.built;
        self.machine.heap.press(bulk);
        (self.machine.last_pattern, self.fiber.outgoing) = (Some(Box::new(pattern.clone())), bulk);
        Ok(pattern)
    }
}

impl Pattern {
    fn compile(text: ArcStr, budget: &mut Budget) -> Attempt<Self> {
        let work = PATTERN_WORK * text.len() as u64;
        budget.work(work)?;
        let fragment = Fragment::parse("<pattern>", &text, FragmentKind::Pattern, &[]).map_err(|report| {
            Raised::new(format!("`{}` is no pattern: {}", shortened(&text), report.first_title()))
                .help("write it as after `case` in `match`, such as \"<order id={id^}/>\"")
        })?;
        let (query, bytes) = budget
            .run(work, |meter| fragment.build(std::iter::empty(), meter).map_err(|trouble| trouble.halt.into()))?;
        let built = Bulk::of_bytes((bytes as usize).saturating_sub(text.len().saturating_mul(PATTERN_BYTES)));
        let query = query.keeping_wholes().map_or(query, |(keeping, _)| keeping);
        Ok(Self { text, query, binders: fragment.binders().clone(), built })
    }
}

/// Makes what has arrived the value of a call.
pub fn receive(
    machine: &mut Machine,
    fiber: &mut Fiber,
    call: Call,
    arrival: &mut Option<Arrival>,
    budget: &mut Budget,
) -> Attempt<()> {
    budget.collect_if_due()?;
    let heap = &mut machine.heap;
    let value = match &*arrival {
        Some(Arrival::Queue(port)) => import(heap, &Value::Port(port.clone()), budget)?,
        Some(Arrival::Met { binders: Some(binders), values, .. }) if !binders.is_empty() => {
            let entries = binders.iter().zip(values).map(|(name, value)| {
                budget.allocate(Heap::atom_bulk(name.len()))?;
                budget.allocate_pairs(3)?;
                let entry = [heap.symbol(name.clone()), import(heap, value, budget)?];
                Ok(heap.list(&entry, Word::NIL))
            });
            let entries = entries.collect::<Attempt<Vec<_>>>()?;
            heap.list(&entries, Word::NIL)
        }
        Some(Arrival::Met { binders: None, values, .. }) if !values.is_empty() => import(heap, &values[0], budget)?,
        Some(Arrival::Met { .. }) => Word::TRUE,
        Some(Arrival::TimedOut) | None => {
            *arrival = None;
            return Err(Raised::new("timeout").into());
        }
    };
    *arrival = None;
    fiber.complete(call, value);
    Ok(())
}
