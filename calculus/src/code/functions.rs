//! Code for calls of the program's own functions, for `return`, and for `ask`.

use super::generator::{Ending, Generator, Place};
use super::{Catcher, Invocation, Launch, Op, Operand, Program, QueryCode, Register, Role, StartId};
use crate::builtin::Function;
use crate::source::Span;
use crate::syntax::tree::{Expr, Form, FunctionId};

/// Where a call stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Site {
    /// In an expression, so the function is pure.
    Operand,
    /// As the whole of a statement, so the function may wait, or `stop`.
    Statement,
}

impl<'m> Generator<'m> {
    fn launch_function(&mut self, id: FunctionId, arguments: &'m [Expr]) -> Launch {
        let start = StartId(self.module.schedules.len() as u32 + id.0);
        Launch { start, arguments: arguments.iter().map(|argument| self.operand(argument)).collect() }
    }

    pub fn invoke(&mut self, (id, arguments): (FunctionId, &'m [Expr]), to: Register, site: Site, span: Span) {
        let launch = self.scoped(|generator| generator.launch_function(id, arguments));
        self.emit(Op::Invoke(Box::new(Invocation { launch, saved: Box::default() })), span);
        let resume = self.emit(Op::Resume { to, stop: Program::END }, span);
        self.code.pauses.push(resume);
        // A branch that stops inside the function must still say that it has finished.
        if let (Site::Statement, Ending::Join(_)) = (site, self.ending) {
            let goes_on = self.jump(span);
            self.code.ops[resume.0 as usize] = Op::Resume { to, stop: self.here() };
            self.finish(Place::Last, span);
            self.land([goes_on]);
        }
    }

    /// Like [`Self::compute`], for the whole right side of a statement.
    pub fn compute_whole(&mut self, expr: &'m Expr, to: Register) {
        match &expr.form {
            Form::Invoke(id, arguments) if !self.is_computed(*id) => {
                self.invoke((*id, arguments), to, Site::Statement, expr.span)
            }
            _ => self.compute(expr, to),
        }
    }

    pub fn give_back(&mut self, value: &'m Expr) {
        // Inside `try`, this function must still be there to catch what the other raises.
        let is_last = self.catcher == Catcher::Caller;
        self.scoped(|generator| {
            let op = match &value.form {
                Form::Invoke(id, arguments) if is_last && !generator.is_computed(*id) => {
                    Op::TailCall(Box::new(generator.launch_function(*id, arguments)))
                }
                Form::If(arms, otherwise) => {
                    for [condition, value] in arms {
                        let if_false = generator.jump_if(condition, false);
                        generator.give_back(value);
                        generator.land(if_false);
                    }
                    return generator.give_back(otherwise);
                }
                _ => Op::Return(generator.operand(value)),
            };
            generator.emit(op, value.span);
        });
    }

    /// `new (reply) { queue[value * reply]; reply[answer^]; }`. Gives the register of the answer.
    pub fn ask(&mut self, [queue, value]: &'m [Expr; 2], span: Span) -> Register {
        let [asked, question, reply] = [(); 3].map(|()| self.allocate());
        let arguments = self.scoped(|generator| [generator.operand(queue)].into());
        self.emit(Op::Function { function: Function::Asked, to: asked, arguments }, queue.span);
        self.name(arcstr::literal!("(asked)"), asked);
        self.compute(value, question);
        self.name(arcstr::literal!("(question)"), question);
        self.name(arcstr::literal!("(reply)"), reply);
        self.new_queue(reply, arcstr::literal!("reply"), span);
        let [left, right] = [question, reply].map(Operand::Register);
        self.emit(Op::Pair { to: question, left, right }, span);
        self.submit(asked, QueryCode::Give(left), None, Role::Query, span);
        self.submit(reply, QueryCode::Bind, Some(arcstr::literal!("answer")), Role::Query, span);
        let answer = self.allocate();
        self.name(arcstr::literal!("(answer)"), answer);
        answer
    }
}
