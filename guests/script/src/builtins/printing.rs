//! Values as s-expressions.

use quaq_calculus::halt::Limit;
use quaq_calculus::stack::deep;
use quaq_calculus::value::{Prefixes, Printer, abridge};
use quaq_kernel::{Bulk, Port, Value};

use crate::machine::{Attempt, Budget, Machine, Setback, View, Word};

/// What a message shows of a value.
const BRIEF_BYTES: u64 = 200;

/// Is asked before anything is written.
trait Payer {
    type Refusal;

    /// `value` is what is about to be written, unless that is only some bytes that are ready.
    fn pay(&mut self, written: usize, bytes: u64, value: Option<&Value>) -> Result<(), Self::Refusal>;
}

/// Pays from a budget, for a text that may be so long before it passes the limit on the log.
struct Charged<'c, 'a>(&'c mut Budget<'a>, u64);

impl Payer for Charged<'_, '_> {
    type Refusal = Setback;

    fn pay(&mut self, written: usize, bytes: u64, value: Option<&Value>) -> Attempt<()> {
        let Self(budget, log_room) = self;
        if written as u64 + if value.is_some() { 0 } else { bytes } > *log_room {
            return Err(Setback::Limit(Limit::Log));
        }
        match value {
            Some(Value::Decimal(number)) => budget.convert_digits(number.length() as u64)?,
            Some(value @ (Value::Set(_) | Value::Map(_))) => budget.spell_value(value)?,
            Some(value) => budget.read_value(value)?,
            None => budget.read(bytes)?,
        }
        budget.work(u64::from(bytes > 0 && value.is_none()))?;
        budget.allocate(Bulk::of_bytes(bytes as usize))
    }
}

struct Brief;

impl Payer for Brief {
    type Refusal = ();

    fn pay(&mut self, written: usize, bytes: u64, _: Option<&Value>) -> Result<(), ()> {
        if written as u64 + bytes > BRIEF_BYTES { Err(()) } else { Ok(()) }
    }
}

struct Writer<'w, P> {
    machine: &'w Machine,
    out: &'w mut String,
    payer: P,
}

impl<P: Payer> Writer<'_, P> {
    fn put(&mut self, text: &str) -> Result<(), P::Refusal> {
        self.payer.pay(self.out.len(), text.len() as u64, None)?;
        self.out.push_str(text);
        Ok(())
    }

    fn put_value(&mut self, value: &Value) -> Result<(), P::Refusal> {
        let (before, guess) = (self.out.len(), value.measure().weight().saturating_sub(4));
        self.payer.pay(before, guess, Some(value))?;
        Printer::new(self.out, Prefixes::Original, &Port::write_name).value(value);
        // Escapes and end tags make it longer than it weighs.
        self.payer.pay(self.out.len(), ((self.out.len() - before) as u64).saturating_sub(guess), Some(&Value::Top))
    }

    fn write(&mut self, word: Word) -> Result<(), P::Refusal> {
        let machine = self.machine;
        match machine.heap.view(word) {
            View::Nil => self.put("nil"),
            View::Bool(truth) => self.put_value(&Value::Bool(truth)),
            View::Int(number) => self.put_value(&Value::Int(number)),
            View::Symbol(name) => self.put(name),
            View::Foreign(Value::Port(port)) => self.put(&format!("#<queue {}>", port.name())),
            View::Foreign(value) => self.put_value(value),
            View::Primitive(primitive) => self.procedure(Some(primitive.name())),
            View::Closure(entry) => self.procedure(machine.program.procedure_name(entry).map(|name| name.as_str())),
            View::Pair(_) => deep(|| self.list(word)),
        }
    }

    fn procedure(&mut self, name: Option<&str>) -> Result<(), P::Refusal> {
        self.put(&name.map_or("#<procedure>".into(), |name| format!("#<procedure {}>", shortened(name))))
    }

    fn list(&mut self, mut rest: Word) -> Result<(), P::Refusal> {
        let mut before = "(";
        while let Some((head, tail)) = self.machine.heap.pair(rest) {
            self.put(std::mem::replace(&mut before, " "))?;
            self.write(head)?;
            rest = tail;
        }
        if rest != Word::NIL {
            self.put(" . ")?;
            self.write(rest)?;
        }
        self.put(")")
    }
}

/// The form that reads back, in which strings have quotes.
pub fn written(machine: &Machine, word: Word, budget: &mut Budget) -> Attempt<String> {
    let mut out = String::new();
    Writer { machine, out: &mut out, payer: Charged(budget, u64::MAX) }.write(word)?;
    Ok(out)
}

/// Adds a string as it is, and anything else as it is written. The whole may be `log_room` bytes long.
pub fn display(machine: &Machine, word: Word, out: &mut String, log_room: u64, budget: &mut Budget) -> Attempt<()> {
    let mut writer = Writer { machine, out, payer: Charged(budget, log_room) };
    match machine.heap.text(word) {
        Some(text) => writer.put(text),
        None => writer.write(word),
    }
}

pub fn brief(machine: &Machine, word: Word) -> String {
    let mut out = String::new();
    match (Writer { machine, out: &mut out, payer: Brief }.write(word), machine.heap.view(word)) {
        (Ok(()), _) => out,
        (Err(()), View::Foreign(Value::Text(text))) => Value::text(&shortened(text)).brief(),
        (Err(()), View::Foreign(value)) => value.kind().to_string(),
        (Err(()), _) => abridge(out + "…"),
    }
}

/// Cut down for a message, in a time that does not depend on its length.
pub fn shortened(text: &str) -> String {
    abridge(text[..text.floor_char_boundary(BRIEF_BYTES as usize)].into())
}
