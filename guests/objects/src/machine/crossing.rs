//! Requests and answers at queues. Integers, strings and Booleans cross as themselves, other interfaces as queues.

use std::sync::Arc;

use quaq_calculus::halt::Limit;
use quaq_calculus::meter::Meter;
use quaq_calculus::source::{counted, did_you_mean};
use quaq_calculus::value::{Arithmetic, abridge};
use quaq_kernel::{Bulk, Port, Value};

use super::heap::Object;
use super::{Flow, Load, Shift, Stop, Termination, Word, enrol};
use crate::hosting::Server;
use crate::types::{Symbol, TypeId};

/// What a message takes at its queue, besides its value.
const ENVELOPE_BYTES: usize = 256;

/// Why a message is not taken in.
enum Rejection {
    Malformed(String),
    Refused(Limit),
}

impl Shift<'_, '_, '_> {
    pub(super) fn serve(&mut self, port: Port, interface: Word) {
        let service = Arc::new(interface);
        enrol(&mut self.machine.served, &service);
        self.machine.others = self.machine.others.plus(Load::PROCESS);
        self.turn.spawn(Box::new(Server::new(self.world.clone(), port, service)));
    }

    /// Takes the words off the stack, as a list.
    fn send_out(&mut self, count: usize) -> Result<Value, Limit> {
        let is_local = |word: Word| {
            !self.type_of(word).is_sealed() && !matches!(self.machine.heap.get(word), Some(Object::Remote(..)))
        };
        let servers = (0..count).filter(|&below| is_local(self.fiber.below(below))).count() as u64;
        if servers > 0 {
            self.reserve(Load { processes: servers, ..Load::default() }, Bulk::default())?;
        }
        let words = self.fiber.take(count);
        let values: Vec<_> = words.into_iter().map(|word| self.value_for(word)).collect();
        Ok(Value::list(values.into_iter()))
    }

    fn value_for(&mut self, word: Word) -> Value {
        if let Some(Object::Remote(_, port)) = self.machine.heap.get(word) {
            return Value::Port(port.clone());
        }
        self.atom(word).unwrap_or_else(|| {
            let port = self.turn.new_queue();
            self.serve(port.clone(), word);
            Value::Port(port)
        })
    }

    /// Puts the items of a list on the stack, if each fits its type.
    fn take_in(&mut self, list: &Value, types: &[TypeId], user: &str, noun: &str) -> Result<(), Rejection> {
        let malformed = |cause| Err(Rejection::Malformed(cause));
        let Some(items) = list.items().map(Vec::from_iter) else {
            return malformed(format!("the {noun}s of `{user}` must end in `top`"));
        };
        if items.len() != types.len() {
            return malformed(format!("`{user}` has {}, not {}", counted(types.len(), noun), items.len()));
        }
        for (rank, (item, &required)) in items.into_iter().zip(types).enumerate() {
            let word = match item {
                Value::Port(port) if !required.is_sealed() => self.allocate(Object::Remote(required, port.clone())),
                _ if built_in_type(item).is_some_and(|own| self.machine.admits(self.code, own, required)) => {
                    self.word_for(item.clone())
                }
                _ => {
                    let is_fraction = matches!(item, Value::Decimal(_)) && built_in_type(item).is_none();
                    let found = if is_fraction { "a fraction".into() } else { item.kind().to_string() };
                    let required = self.code.types.describe(required);
                    return malformed(format!("{noun} {} of `{user}` must be {required}, not {found}", rank + 1));
                }
            };
            self.fiber.stack.push(word.map_err(Rejection::Refused)?);
        }
        Ok(())
    }

    fn post(&mut self, port: &Port, message: Value) {
        let postage = Bulk::object(ENVELOPE_BYTES + message.measure().weight() as usize);
        self.postage += postage;
        self.turn.post(port, message, postage);
    }

    /// Begins a request on an empty fiber. One that makes no sense is answered at once, and gives `None`.
    pub fn accept(&mut self, service: Word, operation: &Value, arguments: &Value, reply: &Port) -> Option<Flow> {
        self.fiber.stack.push(service);
        match self.take_request(self.type_of(service), operation, arguments) {
            Ok(operation) => Some(self.invoke(operation, self.fiber.stack.len() - 1)),
            Err(Rejection::Refused(limit)) => Some(self.refuse(limit)),
            Err(Rejection::Malformed(cause)) => {
                self.post(reply, Value::list([Value::text("error"), Value::text(&cause)].into_iter()));
                None
            }
        }
    }

    fn take_request(&mut self, of_type: TypeId, operation: &Value, arguments: &Value) -> Result<Symbol, Rejection> {
        let (Some(name), types) = (operation.as_text(), &self.code.types) else {
            return Err(Rejection::Malformed(format!("an operation is named by a string, not {}", operation.kind())));
        };
        let Some((symbol, found)) = types.symbol(name).and_then(|name| Some((name, types.operation(of_type, name)?)))
        else {
            let hint = did_you_mean(name, types.operation_names(of_type)).map(|near| format!("; {near}"));
            let (name, hint) = (abridge(name.to_string()), hint.unwrap_or_default());
            return Err(Rejection::Malformed(format!("there is no operation `{name}`{hint}")));
        };
        self.reserve(Load::default(), Bulk::default()).map_err(Rejection::Refused)?;
        self.take_in(arguments, &found.arguments, name, "argument").map(|()| symbol)
    }

    pub fn answer(&mut self, reply: &Port, Termination { name, results }: Termination) {
        let count = results.len();
        self.fiber.stack = results;
        let (name, results) = match self.send_out(count) {
            Ok(results) => (name, results),
            Err(limit) => (Symbol::RESOURCE_FAULT, Value::pair(Value::text(&limit.to_string()), Value::Top)),
        };
        self.post(reply, Value::pair(Value::Text(self.code.types.spelling(name).clone()), results));
    }

    /// Invokes an operation that another process serves.
    pub(super) fn call(&mut self, port: &Port, of_type: TypeId, operation: Symbol, arguments: usize) -> Flow {
        let room = self.reserve(Load::default(), Bulk::object(ENVELOPE_BYTES));
        let arguments = match room.and_then(|()| self.send_out(arguments)) {
            Ok(arguments) => arguments,
            Err(limit) => return self.refuse(limit),
        };
        self.fiber.discard(1);
        let (name, reply) = (Value::Text(self.code.types.spelling(operation).clone()), self.turn.new_queue());
        self.post(port, Value::pair(name, Value::pair(Value::Port(reply.clone()), arguments)));
        Err(Stop::Call(reply, of_type, operation))
    }

    /// Goes on with the answer to a call. One that its signature does not allow is a fault of the engineering.
    pub fn resume(&mut self, of_type: TypeId, operation: Symbol, answer: &Value) -> Flow {
        let before = self.fiber.stack.len();
        match self.take_answer(of_type, operation, answer) {
            Ok(Symbol::ANONYMOUS) => Ok(()),
            Ok(name) => {
                let results = self.fiber.stack.split_off(before);
                self.raise(Termination { name, results })
            }
            Err(Rejection::Refused(limit)) => self.refuse(limit),
            Err(Rejection::Malformed(cause)) => self.fault(&format!("a bad answer: {cause}")),
        }
    }

    fn take_answer(&mut self, of_type: TypeId, operation: Symbol, answer: &Value) -> Result<Symbol, Rejection> {
        let types = &self.code.types;
        let user = types.spelling(operation);
        let Some((name, results)) = answer.sides().and_then(|(name, results)| Some((name.as_text()?, results))) else {
            return Err(Rejection::Malformed(format!(
                "that to `{user}` does not begin with the name of a termination"
            )));
        };
        let declared = types.symbol(name).and_then(|symbol| match symbol {
            Symbol::RESOURCE_FAULT => Some((symbol, &[TypeId::STRING][..])),
            _ => Some((symbol, &types.operation(of_type, operation)?.terminations.get(&symbol)?[..])),
        });
        let Some((symbol, declared)) = declared else {
            let detail = match results.item(0).and_then(Value::as_text) {
                Some(message) => format!(" ({})", abridge(message.to_string())),
                _ => String::new(),
            };
            let name = abridge(name.to_string());
            return Err(Rejection::Malformed(format!("`{user}` has no termination \"{name}\"{detail}")));
        };
        self.take_in(&results, declared, user, "result").map(|()| symbol)
    }
}

fn built_in_type(value: &Value) -> Option<TypeId> {
    let fraction = || Arithmetic::Remainder.apply(value, &Value::Int(1), &mut Meter::default());
    match value {
        Value::Int(_) => Some(TypeId::INTEGER),
        Value::Decimal(_) => matches!(fraction(), Ok(Value::Int(0))).then_some(TypeId::INTEGER),
        Value::Bool(_) => Some(TypeId::BOOLEAN),
        Value::Text(_) | Value::Rope(_) => Some(TypeId::STRING),
        Value::Null | Value::List(_) | Value::Set(_) | Value::Map(_) => None,
        Value::Top | Value::Pair(_) | Value::Element(_) | Value::Port(_) | Value::Process(_) | Value::Sealed(_) => None,
    }
}
