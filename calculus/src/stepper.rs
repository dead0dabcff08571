//! The one interpreter of compiled code. It runs a process until that needs its host: the kernel or the verifier.

use std::sync::Arc;
use std::time::Duration;

use crate::code::{Case, Image, Launch, MatchTest, Op, Operand, Pc, QueryCode, Register, Request, Start};
use crate::halt::{Fault, Halt, Outcome, Trouble};
use crate::meter::Meter;
use crate::query::{Binder, Fit, Query};
use crate::source::Span;
use crate::value::{Arithmetic, BinaryOp, Closure, Kind, Value};

pub type Stepped<T> = Result<T, Box<Trouble>>;

/// All that a process is, besides its program: where it goes on, and its variables.
#[derive(Debug, Clone)]
pub struct Frame<P> {
    pub pc: Pc,
    pub registers: Vec<Value<P>>,
}

impl<P> Default for Frame<P> {
    fn default() -> Self {
        Self { pc: Pc::default(), registers: Vec::new() }
    }
}

impl<P: Clone> Frame<P> {
    /// Makes this the beginning of a process, and keeps its memory.
    #[inline]
    pub fn restart(&mut self, start: &Start, arguments: impl Iterator<Item = Value<P>>) {
        self.registers.clear();
        self.registers.reserve_exact(start.registers);
        self.registers.extend(arguments);
        self.registers.resize_with(start.registers, Value::default);
        self.pc = start.entry;
    }

    pub fn starting(start: &Start, arguments: impl Iterator<Item = Value<P>>) -> Self {
        let mut frame = Self::default();
        frame.restart(start, arguments);
        frame
    }

    /// The beginning of a process value.
    pub fn of_closure(closure: &Closure<P>) -> Self {
        Self::starting(closure.image.program().start(closure.start), closure.captured.iter().cloned())
    }

    #[inline(always)]
    pub fn get<'a>(&'a self, operand: Operand, image: &'a Image<P>) -> &'a Value<P> {
        match operand {
            Operand::Register(register) => &self.registers[register.0 as usize],
            Operand::Global(index) => &image.globals()[index as usize],
        }
    }

    #[inline(always)]
    pub fn set(&mut self, register: Register, value: Value<P>) {
        let slot = &mut self.registers[register.0 as usize];
        if matches!(slot, Value::Top | Value::Bool(_) | Value::Int(_)) {
            // These own nothing, and skipping their drop saves a call on the hottest path.
            std::mem::forget(std::mem::replace(slot, value));
        } else {
            *slot = value;
        }
    }

    /// Gives a binder of `case` its value.
    #[inline(always)]
    pub fn bind(&mut self, case: &Case, binder: Binder, value: Value<P>) {
        self.set(Register(case.first_binder.0 + binder.0), value);
    }

    /// The source of the request that this process has just made.
    pub fn span(&self, image: &Image<P>) -> Span {
        image.program().span(Pc(self.pc.0.saturating_sub(1)))
    }

    /// A halt at the request that this process has just made.
    #[cold]
    pub fn trouble(&self, image: &Image<P>, halt: impl Into<Box<Halt>>) -> Box<Trouble> {
        Trouble::at(self.span(image), halt)
    }

    #[inline(always)]
    pub fn port<'a>(&'a self, operand: Operand, image: &'a Image<P>) -> Stepped<&'a P> {
        match self.get(operand, image) {
            Value::Port(port) => Ok(port),
            other => Err(self.trouble(image, other.is_not(Kind::Port))),
        }
    }

    pub fn closure<'a>(&'a self, operand: Operand, image: &'a Image<P>) -> Stepped<&'a triomphe::Arc<Closure<P>>> {
        match self.get(operand, image) {
            Value::Process(closure) => Ok(closure),
            other => Err(self.trouble(image, other.is_not(Kind::Process))),
        }
    }

    pub fn delay(&self, operand: Operand, image: &Image<P>) -> Stepped<Duration> {
        self.get(operand, image).milliseconds().map_err(|fault| self.trouble(image, fault))
    }

    #[inline]
    pub fn arguments<'a>(&'a self, launch: &'a Launch, image: &'a Image<P>) -> impl Iterator<Item = Value<P>> + 'a {
        launch.arguments.iter().map(|&operand| self.get(operand, image).clone())
    }

    /// Whether this case of a `select` takes part.
    #[inline(always)]
    pub fn enables(&self, case: &Case, image: &Image<P>) -> bool {
        case.guard.is_none_or(|guard| matches!(self.get(guard, image), Value::Bool(true)))
    }

    /// The query that this process submits at `case`.
    #[inline(always)]
    pub fn pose(&self, case: &Case, image: &Image<P>, meter: &mut Meter) -> Stepped<Query<P>> {
        Ok(match &case.query {
            QueryCode::Give(value) => Query::Give(self.get(*value, image).share()),
            QueryCode::Bind => Query::Bind,
            QueryCode::Discard => Query::Discard,
            QueryCode::Build(template) => template
                .build(&|&leaf| self.get(leaf, image).share(), meter)
                .map_err(|halt| Trouble::at(case.span, halt))?,
        })
    }

    /// Runs up to the next request, or gives `None` when the fuel is used up.
    #[inline(always)]
    pub fn advance<'i>(&mut self, image: &'i Arc<Image<P>>, meter: &mut Meter) -> Stepped<Option<&'i Request>> {
        self.execute(image, meter).map_err(|halt| self.trouble(image, halt))
    }

    #[inline(always)]
    fn execute<'i>(&mut self, image: &'i Arc<Image<P>>, meter: &mut Meter) -> Outcome<Option<&'i Request>> {
        let program = image.program();
        let ops = program.ops();
        loop {
            let op = &ops[self.pc.0 as usize];
            self.pc.0 += 1;
            // The ops that go backwards, and so must pay, give their target.
            let back_to = match op {
                Op::Host(request) => return Ok(Some(request)),
                Op::Repeat(to) => *to,
                Op::ForNext { counter, test } => {
                    self.binary(
                        BinaryOp::Arithmetic(Arithmetic::Add),
                        *counter,
                        Operand::Register(*counter),
                        None,
                        image,
                        meter,
                    )?;
                    *test
                }
                Op::Call { start, moves } => {
                    let start = program.start(*start);
                    for moved in moves {
                        self.registers.swap(moved.from.0 as usize, moved.to.0 as usize);
                    }
                    if self.registers.len() < start.registers {
                        self.grow(start.registers);
                    }
                    start.entry
                }
                _ => {
                    self.execute_forward(op, image, meter)?;
                    continue;
                }
            };
            self.pc = back_to;
            meter.calls += 1;
            meter.fuel -= 1;
            if meter.fuel <= 0 {
                return Ok(None);
            }
        }
    }

    #[inline(always)]
    fn execute_forward(&mut self, op: &Op, image: &Arc<Image<P>>, meter: &mut Meter) -> Outcome<()> {
        let (is_taken, to) = match op {
            Op::Move { to, from } => {
                self.set(*to, self.get(*from, image).share());
                return Ok(());
            }
            Op::Binary { op, to, a, b } => return self.binary(*op, *to, *a, Some(*b), image, meter),
            Op::Jump(to) => (true, to),
            Op::JumpIf { condition, is, to } => (self.get(*condition, image).truth()? == *is, to),
            Op::JumpUnless { comparison, a, b, to } => match (self.get(*a, image), self.get(*b, image)) {
                (Value::Int(a), Value::Int(b)) => (!comparison.holds(a.cmp(b)), to),
                (a, b) => (!comparison.apply(a, b, meter)?, to),
            },
            Op::ForTest { counter, end, to } => match (&self.registers[counter.0 as usize], self.get(*end, image)) {
                (Value::Int(counter), Value::Int(end)) => (counter >= end, to),
                (counter, end) => (counter.compare_numbers(end)?.is_ge(), to),
            },
            Op::Match { test, otherwise } => (!self.matches(test, image, meter)?, otherwise),
            _ => return self.execute_rare(op, image, meter),
        };
        if is_taken {
            self.pc = *to;
        }
        Ok(())
    }

    /// With no `b`, the second operand is 1.
    #[inline(always)]
    fn binary(
        &mut self,
        op: BinaryOp,
        to: Register,
        a: Operand,
        b: Option<Operand>,
        image: &Image<P>,
        meter: &mut Meter,
    ) -> Outcome<()> {
        let (a, b) = (self.get(a, image), b.map_or(&Value::Int(1), |b| self.get(b, image)));
        if let (BinaryOp::Arithmetic(arithmetic), Value::Int(a), Value::Int(b)) = (op, a, b)
            && let Some(result) = arithmetic.on_ints(*a, *b)
        {
            self.set(to, Value::Int(result));
        } else {
            let result = op.apply(a, b, meter)?;
            self.set(to, result);
        }
        Ok(())
    }

    #[inline(never)]
    fn execute_rare(&mut self, op: &Op, image: &Arc<Image<P>>, meter: &mut Meter) -> Outcome<()> {
        let get = |operand: &Operand| self.get(*operand, image);
        let (to, value) = match op {
            Op::Unary { op, to, a } => (to, op.apply(get(a), meter)?),
            Op::Function { function, to, a, b } => (to, function.apply(get(a), b.as_ref().map(get), meter)?),
            Op::Build { to, template } => {
                (to, template.build(&|leaf| get(leaf).share(), meter)?.into_value().unwrap_or_default())
            }
            Op::Freeze { to, launch } => {
                meter
                    .note_allocation((size_of::<Closure<P>>() + launch.arguments.len() * size_of::<Value<P>>()) as u64);
                (to, Value::process(image.clone(), launch.start, self.arguments(launch, image).collect()))
            }
            Op::NoCase(subject) => return Err(Fault::NoCase(get(subject).brief()).into()),
            Op::FailAssertion(message) => {
                return Err(match message.as_ref().map(get) {
                    None => Fault::Assertion,
                    Some(Value::Text(text)) => Fault::AssertionSaying(text.to_string()),
                    Some(other) => Fault::AssertionSaying(other.brief()),
                }
                .into());
            }
            _ => return Ok(()),
        };
        self.set(*to, value);
        Ok(())
    }

    #[cold]
    fn grow(&mut self, registers: usize) {
        self.registers.reserve_exact(registers - self.registers.len());
        self.registers.resize_with(registers, Value::default);
    }

    /// Whether `subject :=: pattern` succeeds. If so, its binders are bound.
    #[inline(never)]
    fn matches(&mut self, test: &MatchTest, image: &Image<P>, meter: &mut Meter) -> Outcome<bool> {
        let pattern = test.pattern.build(&|&leaf| self.get(leaf, image).share(), meter)?;
        let subject = Query::Give(self.get(test.subject, image).share());
        let mut bind = |binder: Binder, value| self.set(Register(test.first_binder.0 + binder.0), value);
        match (subject.fit(&pattern, meter.max_rewrites)?, subject) {
            (Some(Fit::Merge(merged)), _) if !merged.fusions.is_empty() => return Err(Fault::MatchWouldFuse.into()),
            (Some(Fit::Merge(merged)), _) => {
                (0..).map(Binder).zip(merged.lift().values).for_each(|(binder, value)| bind(binder, value))
            }
            (Some(Fit::Delivery), Query::Give(value)) => pattern.deliver(value, bind),
            _ => return Ok(false),
        }
        Ok(true)
    }
}
