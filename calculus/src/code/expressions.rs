//! Code for expressions, conditions and queries.

use super::comprehensions::Fold;
use super::functions::Site;
use super::generator::Generator;
use super::{Op, Operand, Pc, QueryCode, Register};
use crate::builtin::Function;
use crate::query::{Polarity, QueryTemplate, Template};
use crate::source::Span;
use crate::syntax::tree::{Connective, Expr, Form, Yield};
use crate::value::{BinaryOp, Value};

/// How many operands of a collection are in registers at once. It is even, since those of a map come in twos.
const MOST_AT_ONCE: usize = 32;

impl<'m> Generator<'m> {
    /// Where the value will be. A register that this takes stays taken.
    pub fn operand(&mut self, expr: &'m Expr) -> Operand {
        match &expr.form {
            Form::Data(data) => self.data(data.clone()),
            Form::Variable(var) => self.variables[var],
            Form::Queue(id) => self.queue(*id),
            Form::Invoke(id, _) if self.is_computed(*id) => Operand::Global(self.code.computed[id]),
            _ => Operand::Register(self.temporary(expr)),
        }
    }

    /// A new register with the value.
    pub fn temporary(&mut self, expr: &'m Expr) -> Register {
        let to = self.allocate();
        self.compute(expr, to);
        self.name_after(expr.span, to);
        to
    }

    /// False only if evaluating `expr` is sure not to read the register.
    pub fn may_read(&self, expr: &Expr, register: Register) -> bool {
        let may_read = |inner| crate::stack::deep(|| self.may_read(inner, register));
        match &expr.form {
            Form::Data(_) | Form::Queue(_) => false,
            Form::Variable(var) => self.variables[var] == Operand::Register(register),
            Form::Chain(first, rest) => may_read(first) || rest.iter().any(|(_, operand)| may_read(operand)),
            _ => true,
        }
    }

    /// Puts the value in `to`, which only the last op on each path writes.
    pub fn compute(&mut self, expr: &'m Expr, to: Register) {
        self.scoped(|generator| {
            if let Some(op) = generator.last_op(expr, to) {
                generator.emit(op, expr.span);
            }
        });
    }

    /// Generates all but the last op, if the expression has just one that can come last.
    fn last_op(&mut self, expr: &'m Expr, to: Register) -> Option<Op> {
        let moved = |from| Op::Move { to, from: Operand::Register(from) };
        Some(match &expr.form {
            Form::Data(_) | Form::Variable(_) | Form::Queue(_) => Op::Move { to, from: self.operand(expr) },
            Form::Unary(op, operand) => Op::Unary { op: *op, to, a: self.operand(operand) },
            Form::Chain(first, rest) => {
                let (a, op, b) = self.all_but_last(first, rest);
                Op::Binary { op, to, a, b }
            }
            Form::Logic(..) => {
                let [yes, no] = [true, false].map(|truth| self.data(Value::Bool(truth)));
                let if_false = self.jump_if(expr, false);
                self.emit(Op::Move { to, from: yes }, expr.span);
                let done = self.jump(expr.span);
                self.land(if_false);
                self.emit(Op::Move { to, from: no }, expr.span);
                self.land([done]);
                return None;
            }
            Form::If(arms, otherwise) => {
                let mut exits = Vec::new();
                for [condition, value] in arms {
                    let if_false = self.jump_if(condition, false);
                    self.compute(value, to);
                    exits.push(self.jump(expr.span));
                    self.land(if_false);
                }
                self.compute(otherwise, to);
                self.land(exits);
                return None;
            }
            Form::Call(function @ (Function::List | Function::Set | Function::Map), arguments)
                if arguments.len() > MOST_AT_ONCE =>
            {
                moved(self.in_pieces(*function, arguments, expr.span))
            }
            Form::Call(function, arguments) => match (Fold::of(*function), &arguments[..]) {
                (Some(fold), [Expr { form: Form::Comprehension(own), span }])
                    if matches!(own.yields, Yield::Item(_)) =>
                {
                    moved(self.comprehension(own, fold, *span))
                }
                _ => Op::Function {
                    function: *function,
                    to,
                    arguments: arguments.iter().map(|own| self.operand(own)).collect(),
                },
            },
            Form::Invoke(id, _) if self.is_computed(*id) => Op::Move { to, from: self.operand(expr) },
            Form::Invoke(id, arguments) => {
                self.invoke((*id, arguments), to, Site::Operand, expr.span);
                return None;
            }
            Form::Ask(operands) => moved(self.ask(operands, expr.span)),
            Form::Comprehension(own) => moved(self.comprehension(own, Fold::Collect, expr.span)),
            Form::Term(template) => self.value_op(template, to),
            Form::Process(body) => Op::Freeze { to, launch: Box::new(self.launch(body, None)) },
            Form::Condition(condition) => Op::Freeze { to, launch: Box::new(self.launch_condition(condition)) },
        })
    }

    /// Makes a long collection a piece at a time, or each call among its items would have to keep all those before it.
    fn in_pieces(&mut self, function: Function, arguments: &'m [Expr], span: Span) -> Register {
        let all = self.allocate();
        self.emit(Op::Function { function, to: all, arguments: Box::default() }, span);
        for piece in arguments.chunks(MOST_AT_ONCE) {
            self.scoped(|generator| {
                generator.name_after(span.first_place().to(piece[0].span.first_place()), all);
                let (to, arguments) = (generator.allocate(), piece.iter().map(|own| generator.operand(own)).collect());
                generator.emit(Op::Function { function, to, arguments }, span);
                let arguments = [all, to].map(Operand::Register).into();
                generator.emit(Op::Function { function: Function::Merge, to: all, arguments }, span);
            });
        }
        all
    }

    /// The last op of those that build a term which is a value.
    fn value_op(&mut self, template: &'m Template<Expr>, to: Register) -> Op {
        let template = template.map(&mut |leaf| self.operand(leaf));
        if let Template::Chain(links, last) = &template
            && let ([(Template::Leaf(_, left), _)], Template::Leaf(_, right)) = (&links[..], &**last)
        {
            return Op::Pair { to, left: *left, right: *right };
        }
        let entry = |(key, field): &(Operand, _)| {
            if let Template::Leaf(_, field) = field { Some([*key, *field]) } else { None }
        };
        if let Template::Map(map) = &template
            && let Some(entries) = map.entries.iter().map(entry).collect::<Option<Vec<_>>>()
        {
            return Op::Function { function: Function::Map, to, arguments: entries.concat().into() };
        }
        Op::Build { to, template: Box::new(template) }
    }

    /// Computes a chain up to its last operator, and gives that with its operands.
    fn all_but_last(&mut self, first: &'m Expr, rest: &'m [(BinaryOp, Expr)]) -> (Operand, BinaryOp, Operand) {
        let mut a = self.operand(first);
        let ((last_op, last), earlier) = (&rest[rest.len() - 1], &rest[..rest.len() - 1]);
        if !earlier.is_empty() {
            let to = self.allocate();
            for (op, operand) in earlier {
                let (b, so_far) = (self.scoped(|generator| generator.operand(operand)), first.span.to(operand.span));
                self.emit(Op::Binary { op: *op, to, a, b }, so_far);
                self.name_after(so_far, to);
                a = Operand::Register(to);
            }
        }
        (a, *last_op, self.operand(last))
    }

    /// Jumps, still to be landed, that are taken if the condition has the value `is`.
    pub fn jump_if(&mut self, condition: &'m Expr, is: bool) -> Vec<Pc> {
        self.scoped(|generator| {
            let op = match &condition.form {
                Form::Logic(connective, operands) => return generator.jump_if_logic(*connective, operands, is),
                Form::Chain(first, rest) if let Some((BinaryOp::Compare(comparison), _)) = rest.last() => {
                    let (a, _, b) = generator.all_but_last(first, rest);
                    Op::JumpUnless {
                        comparison: if is { comparison.negated() } else { *comparison },
                        a,
                        b,
                        to: Pc::default(),
                    }
                }
                _ => Op::JumpIf { condition: generator.operand(condition), is, to: Pc::default() },
            };
            vec![generator.emit(op, condition.span)]
        })
    }

    fn jump_if_logic(&mut self, connective: Connective, operands: &'m [Expr], is: bool) -> Vec<Pc> {
        let decisive = connective.decisive();
        let (earlier, last) = operands.split_at(operands.len() - usize::from(is != decisive));
        let decided: Vec<_> = earlier.iter().flat_map(|operand| self.jump_if(operand, decisive)).collect();
        let [last] = last else { return decided };
        let jumps = self.jump_if(last, is);
        self.land(decided);
        jumps
    }

    pub fn template(&mut self, query: &'m QueryTemplate<Expr>) -> QueryTemplate<Operand> {
        query.map(&mut |leaf| self.operand(leaf))
    }

    pub fn query(&mut self, query: &'m QueryTemplate<Expr>, span: Span) -> QueryCode {
        match query.lone_term() {
            Some(Template::Leaf(Polarity::Offer, value) | Template::Process(value)) => {
                QueryCode::Give(self.operand(value))
            }
            Some(term) if term.is_value() => {
                let to = self.allocate();
                let op = self.scoped(|generator| generator.value_op(term, to));
                self.emit(op, span);
                self.name_after(span, to);
                QueryCode::Give(Operand::Register(to))
            }
            Some(Template::Binder(_)) => QueryCode::Bind,
            Some(Template::Discard) => QueryCode::Discard,
            _ => QueryCode::Build(Box::new(self.template(query))),
        }
    }
}
