//! The one interpreter of compiled code. It runs a process until that needs its host: the kernel or the verifier.

mod activations;
mod calls;
mod domain;
mod host;
mod pure;
mod quick;

use std::sync::Arc;
use std::time::Duration;

use smallvec::SmallVec;

pub use self::activations::{Activation, Callers};
pub use self::host::{Ground, Host, PosedCase, PosedSelect, Position, all_choices, carry_out};
pub(crate) use self::pure::evaluate;
use self::quick::{Stop, run_quickly};
use crate::builtin::Function;
use crate::code::{Case, Image, Launch, MatchTest, Op, Operand, Pc, PortType, QueryCode, Register, Request, Start};
use crate::halt::{Evaluated, Fault, Halt, Trouble};
use crate::meter::Meter;
use crate::query::{Binder, Fit, Query, is_true};
use crate::source::Span;
use crate::value::{Arithmetic, Closure, Kind, Pair, Value};

pub type Stepped<T> = Result<T, Box<Trouble>>;

/// All that a process is, besides its program: where it goes on, and its variables.
#[derive(Debug, Clone)]
pub struct Frame<P> {
    pub pc: Pc,
    pub registers: Box<[Value<P>]>,
}

impl<P> Default for Frame<P> {
    fn default() -> Self {
        Self { pc: Pc::default(), registers: Box::default() }
    }
}

impl<P: PortType> Frame<P> {
    /// Makes this the beginning of a process, and keeps its memory.
    #[inline]
    pub fn restart(&mut self, start: &Start, arguments: impl Iterator<Item = Value<P>>) {
        self.make_room(start.registers);
        self.registers.iter_mut().zip(arguments).for_each(|(slot, argument)| slot.assign(argument));
        self.pc = start.entry;
    }

    #[inline]
    pub fn make_room(&mut self, registers: usize) {
        if self.registers.len() < registers {
            self.grow(registers);
        }
    }

    #[inline(never)]
    fn grow(&mut self, registers: usize) {
        let old = std::mem::take(&mut self.registers).into_iter();
        let mut grown = Vec::with_capacity(registers);
        grown.extend(old);
        grown.resize_with(registers, Value::default);
        self.registers = grown.into();
    }

    /// Lets go of all that it holds, and keeps its memory.
    #[inline]
    pub fn release(&mut self) {
        self.registers.iter_mut().for_each(|slot| slot.assign(Value::Top));
    }

    pub fn starting(start: &Start, arguments: impl Iterator<Item = Value<P>>) -> Self {
        let mut frame = Self::default();
        frame.restart(start, arguments);
        frame
    }

    /// The beginning of a process value.
    pub fn of_closure(closure: &Closure<P>) -> Self {
        Self::starting(closure.image().program().start(closure.start), closure.captured.iter().cloned())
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
        self.registers[register.0 as usize].assign(value);
    }

    #[inline(always)]
    pub fn set_to_copy(&mut self, register: Register, value: &Value<P>) {
        match *value {
            Value::Int(number) => self.set(register, Value::Int(number)),
            _ => self.set(register, value.clone()),
        }
    }

    /// Gives a binder of `case` its value.
    #[inline(always)]
    pub fn bind(&mut self, case: &Case, binder: Binder, value: Value<P>) {
        self.set(Register(case.first_binder.0 + binder.0), value);
    }

    /// The source of the request that this process has just made.
    pub fn span(&self, image: &Image<P>) -> Span {
        image.program().span(self.passed())
    }

    /// The address of the op that it has just executed.
    fn passed(&self) -> Pc {
        Pc(self.pc.0.saturating_sub(1))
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
        launch.arguments.iter().map(|&operand| self.get(operand, image).share())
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
            // It has a query for each item, and no one of its own.
            QueryCode::Choose(_) => Query::Failed,
            QueryCode::Build(template) => template
                .build(&|&leaf| self.get(leaf, image).share(), meter)
                .map_err(|halt| Trouble::at(case.span, halt))?,
        })
    }

    /// Runs up to the next request, or gives `None` when the fuel is used up.
    #[inline(always)]
    fn advance<'i>(&mut self, image: &'i Arc<Image<P>>, meter: &mut Meter) -> Stepped<Option<&'i Request>> {
        loop {
            match run_quickly(image.quick(), &mut self.pc, &mut self.registers, meter) {
                Stop::Request(request) => return Ok(Some(request)),
                Stop::OutOfFuel => return Ok(None),
                Stop::General if self.execute(image, meter).map_err(|halt| self.trouble(image, halt))? => {}
                Stop::General => return Ok(None),
            }
        }
    }

    /// Executes the general op that the address has just passed. Gives whether there is fuel to go on.
    #[inline(never)]
    fn execute(&mut self, image: &Arc<Image<P>>, meter: &mut Meter) -> Evaluated<bool> {
        let program = image.program();
        // The ops that go backwards, and so must pay, give their target.
        self.pc = match &program.ops()[self.pc.0 as usize - 1] {
            Op::Repeat(to) => *to,
            Op::ForNext { counter, test } => {
                let next = Arithmetic::Add.apply(&self.registers[counter.0 as usize], &Value::Int(1), meter)?;
                self.set(*counter, next);
                *test
            }
            Op::Call(start) => {
                let start = program.start(*start);
                self.make_room(start.registers);
                start.entry
            }
            Op::Invoke(call) => self.invoke(call, image, meter)?,
            Op::TailCall(launch) => self.tail_call(launch, image),
            op => return self.execute_forward(op, image, meter).map(|()| true),
        };
        Ok(meter.pay_for_call())
    }

    fn execute_forward(&mut self, op: &Op, image: &Arc<Image<P>>, meter: &mut Meter) -> Evaluated<()> {
        let get = |operand: &Operand| self.get(*operand, image);
        let (is_taken, to) = match op {
            Op::Jump(to) => (true, to),
            Op::JumpIf { condition, is, to } => (get(condition).truth()? == *is, to),
            Op::JumpUnless { comparison, a, b, to } => (!comparison.apply(get(a), get(b), meter)?, to),
            Op::ForTest { counter, end, to } => {
                (self.registers[counter.0 as usize].compare_numbers(get(end))?.is_ge(), to)
            }
            Op::Match { test, otherwise } => (!self.matches(test, image, meter)?, otherwise),
            Op::NextItem { items, index, item, to } => (!self.next_item(*items, *index, *item), to),
            Op::LimitRange(bounds) => return domain::range_len(bounds.each_ref().map(get), meter).map(drop),
            Op::Return(result) => {
                self.give_back(get(result).share(), image.program());
                return Ok(());
            }
            Op::Stop => {
                self.stop(image.program());
                return Ok(());
            }
            Op::Fail(value) => return self.fail(get(value).clone(), image.program()),
            _ => return self.compute(op, image, meter),
        };
        if is_taken {
            self.pc = *to;
        }
        Ok(())
    }

    fn compute(&mut self, op: &Op, image: &Arc<Image<P>>, meter: &mut Meter) -> Evaluated<()> {
        let get = |operand: &Operand| self.get(*operand, image);
        let (to, value) = match op {
            Op::Move { to, from } => (to, get(from).clone()),
            Op::Binary { op, to, a, b } => (to, op.apply(get(a), get(b), meter)?),
            Op::Unary { op, to, a } => (to, op.apply(get(a), meter)?),
            Op::Function { function, to, arguments } => (to, self.apply(*function, arguments, *to, image, meter)?),
            Op::Items { to, from } => (to, domain::as_tree(get(from))?),
            Op::Build { to, template } => {
                (to, template.build(&|leaf| get(leaf).share(), meter)?.into_value().unwrap_or_default())
            }
            Op::Pair { to, left, right } => {
                meter.note_allocation(size_of::<Pair<P>>() as u64);
                (to, Value::pair(get(left).share(), get(right).share()))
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
                    Some(message) if let Some(text) = message.as_text() => Fault::AssertionSaying(text.to_string()),
                    Some(other) => Fault::AssertionSaying(other.brief()),
                }
                .into());
            }
            _ => return Ok(()),
        };
        self.set(*to, value);
        Ok(())
    }

    /// Calls a built-in function whose result is for the register `to`.
    fn apply(
        &mut self,
        function: Function,
        operands: &[Operand],
        to: Register,
        image: &Image<P>,
        meter: &mut Meter,
    ) -> Evaluated<Value<P>> {
        let mut arguments = SmallVec::<[_; 4]>::new();
        operands.iter().for_each(|&operand| arguments.push(self.get(operand, image).share()));
        if !function.edits_first() || operands[0] != Operand::Register(to) {
            return function.apply(&mut arguments, meter);
        }
        // In `xs = add(xs, x)` the register lets go of the old value, which can then be changed in place.
        self.set(to, Value::Top);
        function.apply(&mut arguments, meter).inspect_err(|_| self.set(to, std::mem::take(&mut arguments[0])))
    }

    /// Gives whether there was one.
    fn next_item(&mut self, items: Register, index: Register, item: Register) -> bool {
        let at = self.registers[index.0 as usize].as_index().unwrap_or(usize::MAX);
        let items = &self.registers[items.0 as usize];
        // A store may have given a list back as pairs.
        let Some(found) = items.as_tree().map_or_else(|| items.item(at), |tree| tree.at(at)).map(Value::share) else {
            return false;
        };
        self.set(item, found);
        self.set(index, Value::Int(at as i64 + 1));
        true
    }

    /// Whether `subject :=: pattern` succeeds. If so, its binders are bound.
    #[inline(never)]
    fn matches(&mut self, test: &MatchTest, image: &Image<P>, meter: &mut Meter) -> Evaluated<bool> {
        let pattern = test.pattern.build(&|&leaf| self.get(leaf, image).share(), meter)?;
        // The condition is evaluated here, where its work counts against this process.
        let (pattern, condition) = pattern.without_condition();
        let subject = Query::Give(self.get(test.subject, image).share());
        let mut bind = |binder: Binder, value| self.set(Register(test.first_binder.0 + binder.0), value);
        let mut would_fuse = false;
        match (subject.fit(&pattern, meter.max_rewrites)?, subject) {
            (Some(Fit::Merge(merged, _)), _) => {
                would_fuse = !merged.fusions.is_empty();
                (0..).map(Binder).zip(merged.lift().values).for_each(|(binder, value)| bind(binder, value))
            }
            (Some(Fit::Delivery), Query::Give(value)) => pattern.deliver(value, bind),
            _ => return Ok(false),
        }
        if let Some(condition) = condition {
            let binders = self.registers[test.first_binder.0 as usize..].iter().take(test.pattern.binders as usize);
            if !is_true(pure::evaluate_condition(&condition, binders.cloned(), meter))? {
                return Ok(false);
            }
        }
        if would_fuse { Err(Fault::MatchWouldFuse.into()) } else { Ok(true) }
    }
}
