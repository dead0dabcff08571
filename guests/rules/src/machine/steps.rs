//! What each task does.

use super::rendering::Finding;
use foldhash::HashSet;
use quaq_calculus::halt::{Fault, Halt};
use quaq_calculus::meter::Meter;
use quaq_calculus::source::{Complaint, Span};
use quaq_calculus::value::{Arithmetic, BinaryOp, Kind};
use quaq_kernel::Value;

use super::explanation::{line, show, show_call};
use super::job::{Job, Work};
use super::stack::{Open, Slot, Task, Thunk};
use super::{Failure, Machine, Stop};
use crate::Package;
use crate::code::{Form, NodeId, RuleId, VariableId};
use crate::functions::Callee;

/// An operation on this many bytes goes to a side thread.
const HEAVY_BYTES: u64 = 32 << 10;

type Stepped = Result<(), Stop>;

impl Machine {
    pub(super) fn step(&mut self, task: Task, package: &Package, meter: &mut Meter) -> Stepped {
        match task {
            Task::Evaluate(thunk) => self.evaluate(thunk, package, meter),
            Task::Continue(thunk) => self.resume(thunk, package, meter),
            Task::RequireTruth(node) => self.truth(node, package).map(drop),
            Task::Read(id) => self.read(id, package, meter),
            Task::Return => {
                self.tell_rule(Finding::Found, package);
                if let Some(Open { id, reads, .. }) = self.stack.leave() {
                    self.memory.learn(id, self.stack.top().clone(), reads);
                }
                Ok(())
            }
        }
    }

    fn evaluate(&mut self, thunk: Thunk, package: &Package, meter: &mut Meter) -> Stepped {
        let (node, frame) = (&package.nodes[thunk.node], thunk.frame);
        let (evaluate, go_on) = (|node| Task::Evaluate(Thunk { node, frame }), Task::Continue(thunk));
        match node.form {
            Form::Constant(ref value) => self.stack.push(value.clone()),
            Form::Variable(id) => return self.read(id, package, meter),
            Form::Slot(slot) => match *self.stack.slot(frame, slot) {
                Slot::Ready(ref value) => self.stack.push(value.clone()),
                Slot::Delayed(delayed) => {
                    self.stack.tasks.extend([go_on, Task::Evaluate(delayed)]);
                    self.explain(|explanation, stack| {
                        if slot.0 as usize >= package.rule(stack.frame(frame).rule).arity {
                            explanation.open();
                        }
                    });
                }
            },
            Form::Apply(rule, ref arguments) => {
                self.pay_for_call(node.span, meter)?;
                self.enter(rule, arguments.iter().map(|&node| Thunk { node, frame }), package, meter);
            }
            Form::Call(ref name, ref arguments) => {
                self.functions.check(name, arguments.len()).map_err(|refusal| Failure::of(refusal, Some(node.span)))?;
                self.stack.tasks.push(go_on);
                self.stack.tasks.extend(arguments.iter().rev().copied().map(evaluate));
            }
            Form::Binary(_, left, right) => self.stack.tasks.extend([go_on, evaluate(right), evaluate(left)]),
            Form::Unary(_, first) | Form::Logic { left: first, .. } | Form::If { condition: first, .. } => {
                self.stack.tasks.extend([go_on, evaluate(first)]);
            }
            Form::Where(body, _) => self.stack.tasks.push(evaluate(body)),
            Form::NoChoice => {
                let complaint =
                    Complaint::new("no `when` of this `select` holds").help("an `otherwise` takes the other cases");
                return Err(Failure::of(complaint, Some(node.span)).into());
            }
            Form::Name(_) => unreachable!("a package's names are resolved"),
        }
        Ok(())
    }

    fn resume(&mut self, Thunk { node, frame }: Thunk, package: &Package, meter: &mut Meter) -> Stepped {
        let (span, evaluate) = (package.nodes[node].span, |node| Task::Evaluate(Thunk { node, frame }));
        match package.nodes[node].form {
            Form::Slot(slot) => {
                self.stack.fill(frame, slot);
                self.tell_local(frame, slot, Finding::Found, package);
            }
            Form::Call(ref name, ref arguments) => return self.call_out(name, arguments.len(), span, meter),
            Form::Binary(op, ..) => return self.operate(op, span, meter),
            Form::Unary(op, _) => {
                let operand = self.stack.pop();
                self.stack.push(op.apply(&operand, meter).map_err(|halt| blame(*halt, &[&operand], span))?);
            }
            Form::Logic { decisive, left, right } => {
                if self.truth(left, package)? != decisive {
                    self.stack.pop();
                    self.stack.tasks.extend([Task::RequireTruth(right), evaluate(right)]);
                }
            }
            Form::If { condition, then, otherwise } => {
                let branch = if self.truth(condition, package)? { then } else { otherwise };
                self.stack.pop();
                self.stack.tasks.push(evaluate(branch));
            }
            _ => unreachable!("no other form waits for an operand"),
        }
        Ok(())
    }

    /// The top operand, which is the value of `node`.
    fn truth(&self, node: NodeId, package: &Package) -> Result<bool, Stop> {
        let value = self.stack.top();
        Ok(value.truth().map_err(|fault| blame(fault.into(), &[value], package.nodes[node].span))?)
    }

    fn read(&mut self, id: VariableId, package: &Package, meter: &mut Meter) -> Stepped {
        let variable = package.variable(id);
        if let Some(reader) = self.stack.open.last_mut() {
            reader.reads.insert(id);
        }
        match (self.memory.get(id), variable.rule) {
            (Some(value), rule) => {
                self.stack.push(value.clone());
                self.used.extend(rule.is_none().then_some(id));
                self.tell_known(id, package);
            }
            (None, Some(rule)) => {
                self.pay_for_call(variable.span, meter)?;
                self.stack.open.push(Open { id, frame: self.stack.frames.len(), reads: HashSet::default() });
                self.enter(rule, std::iter::empty(), package, meter);
            }
            (None, None) => {
                self.stack.tasks.push(Task::Read(id));
                return Err(Stop::Needs(id));
            }
        }
        Ok(())
    }

    fn pay_for_call(&mut self, span: Span, meter: &mut Meter) -> Stepped {
        self.latest = span;
        meter.pay_for_call();
        Ok(self.budget.pay_for_call(self.stack.frames.len()).map_err(|limit| self.exceeded(limit))?)
    }

    fn enter(&mut self, id: RuleId, arguments: impl Iterator<Item = Thunk>, package: &Package, meter: &mut Meter) {
        let (rule, frame) = (package.rule(id), self.stack.next_frame());
        meter.burn((rule.arity + rule.locals.len()) as u64 / 4);
        self.stack.enter(id, arguments.chain(rule.locals.iter().map(|local| Thunk { node: local.body, frame })));
        self.stack.tasks.extend([Task::Return, Task::Evaluate(Thunk { node: rule.body, frame })]);
        self.explain(|explanation, _| explanation.open());
    }

    fn operate(&mut self, op: BinaryOp, span: Span, meter: &mut Meter) -> Stepped {
        let (right, left) = (self.stack.pop(), self.stack.pop());
        if (left.measure() + right.measure()).weight() > HEAVY_BYTES {
            self.job = Some(Job { work: Work::Operate(op), arguments: vec![left, right], span });
            return Err(Stop::Blocking);
        }
        if matches!(op, BinaryOp::Compare(_)) {
            // It lines up the points, as a subtraction does.
            meter.burn(Arithmetic::Subtract.cost(&left, &right));
        }
        self.stack.push(op.apply(&left, &right, meter).map_err(|halt| blame(*halt, &[&left, &right], span))?);
        Ok(())
    }

    fn call_out(&mut self, name: &str, arity: usize, span: Span, meter: &mut Meter) -> Stepped {
        self.pay_for_call(span, meter)?;
        let arguments = self.stack.pop_many(arity);
        let table = match self.functions.choose(name, &arguments).map_err(|refusal| Failure::of(refusal, Some(span)))? {
            Callee::Table(table) => table,
            Callee::Routine(routine) => {
                self.job = Some(Job { work: Work::Call(name.into(), routine.clone()), arguments, span });
                return Err(Stop::Blocking);
            }
        };
        for argument in &arguments {
            meter.walk(argument.measure().weight()).map_err(|limit| self.exceeded(limit))?;
        }
        let call = || show_call(name, arguments.iter().map(Some));
        let (value, row) = table.look_up(&arguments).map_err(|help| {
            let cause = format!("the table `{name}` ({}) has no row for {}", table.name(), call());
            Failure::of(Complaint::new(cause).help(help), Some(span))
        })?;
        if let Some(explanation) = &mut self.explanation {
            explanation.leaf(&line(&call(), Some(value), &table.place(row)));
        }
        self.stack.push(value.clone());
        Ok(())
    }
}

/// Shows the operand that is of the wrong kind, since it may come from far away: a cell, or an input.
fn blame(halt: Halt, operands: &[&Value], span: Span) -> Box<Failure> {
    let of_kind = |kind: Kind| operands.iter().find(|operand| operand.kind() == kind);
    match halt {
        Halt::Fault(Fault::WrongKind { found, .. }) if let Some(operand) = of_kind(found) => {
            Failure::of(Complaint::new(halt.to_string()).help(format!("the value is {}", show(operand))), Some(span))
        }
        _ => Failure::new(halt, span),
    }
}
