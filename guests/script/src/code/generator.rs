//! Turns expressions into register code.

use foldhash::HashMap;
use quaq_calculus::source::Span;
use quaq_calculus::stack::deep;

use super::assembler::{Assembler, Forward};
use super::{Capture, Draft, Inlined, Op, Operand, Origin, Piece, Procedure, Register};
use crate::builtins::{Builtin, Realm};
use crate::machine::Word;
use crate::syntax::{Clause, Datum, Expression, Form, Lambda, Scopes, Shape, VariableId};

pub(super) fn generate(whole: &Expression, scopes: &Scopes, origin: Origin) -> Draft {
    let names = scopes.names.iter().map(|name| Builtin::shared_name(&name.text)).collect();
    let mut unit = Draft {
        origin,
        ops: Default::default(),
        spans: Default::default(),
        procedures: Default::default(),
        names,
        pieces: Default::default(),
    };
    // A script's top level keeps its frame, so that every error has a place in it.
    let position = if matches!(unit.origin, Origin::Written(_)) { Position::Inner } else { Position::Tail };
    let mut generator = Generator::new(&mut unit, scopes);
    let result = generator.code.allocate();
    generator.emit(whole, result, position);
    generator.finish_at(result, Position::Tail, whole.span);
    generator.finish(None, whole.span);
    unit
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    /// The value is left in a register.
    Inner,
    /// The value is returned.
    Tail,
}

#[derive(Clone, Copy)]
enum Home {
    Register(Register),
    Captured(u32),
}

struct Generator<'g> {
    unit: &'g mut Draft,
    scopes: &'g Scopes,
    code: Assembler,
    homes: HashMap<VariableId, Home>,
}

impl<'g> Generator<'g> {
    fn new(unit: &'g mut Draft, scopes: &'g Scopes) -> Self {
        Self { unit, scopes, code: Assembler::default(), homes: HashMap::default() }
    }

    /// Adds the procedure to the unit, and gives its entry.
    fn finish(self, lambda: Option<&Lambda>, span: Span) -> u32 {
        let Self { unit, scopes, code: Assembler { mut ops, mut spans, most_registers: registers, .. }, .. } = self;
        let (entry, parameters) = (unit.ops.len() as u32, lambda.map_or(0, |lambda| lambda.parameters.len() as u32));
        for (next, op) in (entry as i32 + 2..).zip(&mut ops) {
            if let Op::Closure { entry, .. } = op {
                *entry -= next;
            }
        }
        let capture = |&id| Capture { name: scopes[id].name.clone(), is_cell: scopes[id].is_assigned };
        let captures = lambda.iter().flat_map(|lambda| &lambda.captures).map(capture).collect();
        let (name, is_branch) = lambda.map_or((None, false), |lambda| (lambda.name.clone(), lambda.is_branch));
        unit.procedures.push(Procedure { entry, name, is_branch, captures });
        unit.ops.push(match lambda.and_then(|lambda| lambda.rest) {
            None => Op::Entry { parameters, registers },
            Some(_) => Op::EntryWithRest { parameters, registers },
        });
        unit.spans.push(span);
        unit.ops.append(&mut ops);
        unit.spans.append(&mut spans);
        entry
    }

    /// `to` is free for any use until the value is there.
    fn emit(&mut self, expression: &Expression, to: Register, position: Position) {
        let free = self.code.free;
        deep(|| self.emit_form(&expression.form, expression.span, to, position));
        self.code.free = free;
    }

    fn emit_form(&mut self, form: &Form, span: Span, to: Register, position: Position) {
        let op = match form {
            Form::Word(word) => Op::Load { to, word: *word },
            Form::Quoted(datum) => {
                let start = self.unit.pieces.len() as u32;
                flatten(datum, &mut self.unit.pieces);
                Op::Build { to, start, end: self.unit.pieces.len() as u32 }
            }
            Form::Local(id) => match self.home(*id, to, span) {
                cell if self.scopes[*id].is_assigned => Op::Fetch { to, cell },
                from if from == to || position == Position::Tail => return self.finish_at(from, position, span),
                from => Op::Move { to, from },
            },
            Form::Global(name) => Op::Global { to, slot: name.0 },
            Form::IsGlobalDefined(name) => Op::IsDefined { to, slot: name.0 },
            Form::SetLocal(id, value) => {
                let (from, spare) = (self.value_in(value, to), self.code.allocate());
                Op::Store { cell: self.home(*id, spare, span), from }
            }
            Form::SetGlobal(name, value) => Op::Set { slot: name.0, from: self.value_in(value, to) },
            Form::DefineGlobal(name, value) => Op::Define { slot: name.0, from: self.value_in(value, to) },
            Form::Lambda(lambda) => return self.closure(lambda, span, to, position),
            Form::Call(items) => match self.inlined(items, to) {
                Some(op) => op,
                None => return self.call(items, span, to, position),
            },
            Form::IfDefined(id, branches) => {
                let cell = self.home(*id, to, span);
                let undefined = self.code.jump(Op::JumpIfEmptyCell { cell, by: 0 }, span);
                let end = self.emit_and_leave(&branches[0], to, position);
                self.code.land(undefined);
                self.emit(&branches[1], to, position);
                if let Some(end) = end {
                    self.code.land(end);
                }
                return;
            }
            Form::Cond(clauses, otherwise) => return self.cond(clauses, otherwise, to, position),
            Form::And(earlier, last) => {
                let failures: Vec<_> = earlier.iter().map(|test| self.jump_unless(test, to)).collect();
                let end = self.emit_and_leave(last, to, position);
                failures.into_iter().for_each(|failure| self.code.land(failure));
                self.emit_form(&Form::Word(Word::NIL), span, to, position);
                if let Some(end) = end {
                    self.code.land(end);
                }
                return;
            }
            Form::Sequence(earlier, last) => {
                // The next call overwrites the highest register, so a value that nobody wants does not count as live.
                let (free, unwanted) = (self.code.free, self.code.allocate_from(to));
                earlier.iter().for_each(|expression| self.emit(expression, unwanted, Position::Inner));
                self.code.free = free;
                return self.emit(last, to, position);
            }
            Form::Let(bindings, body) => {
                for (id, value) in bindings {
                    let register = self.code.allocate();
                    self.emit(value, register, Position::Inner);
                    self.settle(*id, register, span);
                }
                return self.emit(body, to, position);
            }
            Form::Try(parts) => return self.try_form(parts, span, to, position),
        };
        self.code.emit(op, span);
        self.finish_at(to, position, span);
    }

    fn finish_at(&mut self, from: Register, position: Position, span: Span) {
        if position == Position::Tail {
            self.code.emit(Op::Return { from }, span);
        }
    }

    /// Gives the jump past what follows, if the value is not returned.
    fn emit_and_leave(&mut self, expression: &Expression, to: Register, position: Position) -> Option<Forward> {
        self.emit(expression, to, position);
        (position == Position::Inner).then(|| self.code.jump(Op::Jump { by: 0 }, expression.span))
    }

    fn value_in(&mut self, expression: &Expression, to: Register) -> Register {
        self.emit(expression, to, Position::Inner);
        to
    }

    /// The register that has the value: a variable's own, or else `spare`.
    fn operand(&mut self, expression: &Expression, spare: Register) -> Register {
        match expression.form {
            Form::Local(id) if !self.scopes[id].is_assigned => self.home(id, spare, expression.span),
            _ => self.value_in(expression, spare),
        }
    }

    /// The register that has a variable's value, or its cell.
    fn home(&mut self, id: VariableId, spare: Register, span: Span) -> Register {
        match self.homes[&id] {
            Home::Register(register) => register,
            Home::Captured(index) => {
                self.code.emit(Op::Captured { to: spare, index }, span);
                spare
            }
        }
    }

    fn settle(&mut self, id: VariableId, register: Register, span: Span) {
        self.homes.insert(id, Home::Register(register));
        if self.scopes[id].is_assigned {
            self.code.emit(Op::Enclose { register }, span);
        }
    }

    fn jump_unless(&mut self, test: &Expression, spare: Register) -> Forward {
        let op = Op::JumpUnless { test: self.operand(test, spare), by: 0 };
        self.code.jump(op, test.span)
    }

    fn cond(&mut self, clauses: &[Clause], otherwise: &Expression, to: Register, position: Position) {
        let (mut ends, mut found) = (Vec::new(), Vec::new());
        for Clause { test, body } in clauses {
            if let Some(body) = body {
                let next = (!matches!(test.form, Form::Word(Word::TRUE))).then(|| self.jump_unless(test, to));
                ends.extend(self.emit_and_leave(body, to, position));
                if let Some(next) = next {
                    self.code.land(next);
                }
            } else {
                let op = Op::JumpIf { test: self.value_in(test, to), by: 0 };
                found.push(self.code.jump(op, test.span));
            }
        }
        self.emit(otherwise, to, position);
        if !found.is_empty() {
            found.into_iter().for_each(|found| self.code.land(found));
            self.finish_at(to, position, otherwise.span);
        }
        ends.into_iter().for_each(|end| self.code.land(end));
    }

    fn try_form(&mut self, [body, handler]: &[Expression; 2], span: Span, to: Register, position: Position) {
        let (procedure, message) = (self.code.allocate(), self.code.allocate());
        let failed = self.code.jump(Op::Try { message, handler: 0 }, span);
        self.emit(body, to, Position::Inner);
        self.code.emit(Op::EndTry, span);
        self.finish_at(to, position, span);
        let end = (position == Position::Inner).then(|| self.code.jump(Op::Jump { by: 0 }, span));
        self.code.land(failed);
        self.emit(handler, procedure, Position::Inner);
        self.emit_call(procedure, 1, handler.span, to, position);
        if let Some(end) = end {
            self.code.land(end);
        }
    }

    fn closure(&mut self, lambda: &Lambda, span: Span, to: Register, position: Position) {
        let mut inner = Generator::new(self.unit, self.scopes);
        inner.homes.extend(lambda.captures.iter().copied().zip((0..).map(Home::Captured)));
        for &id in lambda.parameters.iter().chain(&lambda.rest) {
            let register = inner.code.allocate();
            inner.settle(id, register, span);
        }
        let result = inner.code.allocate();
        inner.emit(&lambda.body, result, Position::Tail);
        let entry = inner.finish(Some(lambda), span) as i32;
        let first = self.code.allocate_from(to);
        for (rank, &id) in lambda.captures.iter().enumerate() {
            let to = if rank == 0 { first } else { self.code.allocate() };
            let from = self.home(id, to, span);
            self.copy(from, to, span);
        }
        self.code.emit(Op::Closure { to: first, count: lambda.captures.len() as u32, entry }, span);
        self.copy(first, to, span);
        self.finish_at(to, position, span);
    }

    fn copy(&mut self, from: Register, to: Register, span: Span) {
        if from != to {
            self.code.emit(Op::Move { to, from }, span);
        }
    }

    /// The built-in that a procedure's name means, unless a session says otherwise.
    fn builtin(&self, procedure: &Expression) -> Option<Builtin> {
        let Form::Global(name) = procedure.form else { return None };
        let name = &self.scopes.names[name.0 as usize];
        Builtin::named(&name.text, Realm::User).filter(|_| !name.is_assigned)
    }

    fn inlined(&mut self, items: &[Expression], to: Register) -> Option<Op> {
        let Builtin::Primitive(primitive) = self.builtin(&items[0])? else { return None };
        let op = |a, b| Inlined { primitive, to, a, b }.op();
        match &items[1..] {
            [a] if op(to, None).is_some() => op(self.operand(a, to), None),
            [a, b] if op(to, Some(Operand::Register(to))).is_some() => {
                let a = self.operand(a, to);
                let small = match b.form {
                    Form::Word(word) => word.as_int().and_then(|number| number.try_into().ok()).map(Operand::Small),
                    _ => None,
                };
                small.and_then(|small| op(a, Some(small))).or_else(|| {
                    let spare = if a == to { self.code.allocate() } else { to };
                    op(a, Some(Operand::Register(self.operand(b, spare))))
                })
            }
            _ => None,
        }
    }

    fn call(&mut self, items: &[Expression], span: Span, to: Register, position: Position) {
        let procedure = self.code.allocate_from(to);
        for (rank, item) in items.iter().enumerate() {
            let register = if rank == 0 { procedure } else { self.code.allocate() };
            self.emit(item, register, Position::Inner);
        }
        let count = items.len() as u32 - 1;
        // An error inside a built-in is shown at its call, so that frame has to stay.
        let keeps_frame = matches!(self.unit.origin, Origin::Written(_))
            && matches!(self.builtin(&items[0]), Some(Builtin::Prelude(_)));
        if keeps_frame {
            self.emit_call(procedure, count, span, to, Position::Inner);
            return self.finish_at(to, position, span);
        }
        self.emit_call(procedure, count, span, to, position);
    }

    fn emit_call(&mut self, procedure: Register, count: u32, span: Span, to: Register, position: Position) {
        match position {
            Position::Inner => self.code.emit(Op::Call { to, procedure, count }, span),
            Position::Tail => self.code.emit(Op::TailCall { procedure, count }, span),
        }
        self.finish_at(procedure, position, span);
    }
}

fn flatten(datum: &Datum, pieces: &mut Vec<Piece>) {
    match &datum.shape {
        Shape::Word(word) => pieces.push(Piece::Word(*word)),
        Shape::Atom(value) => pieces.push(Piece::Atom(value.clone())),
        Shape::Symbol(name) => pieces.push(Piece::Symbol(name.clone())),
        Shape::List(items) | Shape::Dotted(items) => {
            let is_proper = matches!(datum.shape, Shape::List(_));
            deep(|| items.iter().for_each(|item| flatten(item, pieces)));
            pieces.extend(is_proper.then_some(Piece::Word(Word::NIL)));
            pieces.extend((usize::from(!is_proper)..items.len()).map(|_| Piece::Pair));
        }
    }
}
