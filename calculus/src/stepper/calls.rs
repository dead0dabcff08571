//! Calls of the program's own functions, and the faults that pass up through them.
//!
//! A process has one set of registers, which a function takes over. Its first register holds the *link*: a list of the
//! address at which the caller goes on, the depth of calls, and the caller's live registers, its own link among them. A
//! link is an ordinary value, so whatever copies, compares or marks a process's variables covers its callers too.

use smallvec::SmallVec;

use super::{Frame, Stepped};
use crate::code::{Catcher, Handler, Image, Invocation, LINK, Launch, Op, Pc, PortType, Program};
use crate::halt::{Evaluated, Fault, Halt, Limit, MAX_CALL_DEPTH, Trouble};
use crate::meter::Meter;
use crate::value::{Tree, Value};

/// How many of the calls that led to a fault its message shows.
const CALLS_SHOWN: usize = 4;

type Arguments<P> = SmallVec<[Value<P>; 4]>;

// The places in a link.
const RESUME: usize = 0;
const DEPTH: usize = 1;
const SAVED: usize = 2;

/// A function's way back to its caller.
pub(super) struct Link<P>(Tree<P>);

impl<P: PortType> Link<P> {
    /// The link of a call that goes on at `resume`. It takes the registers that are live there out of `frame`.
    pub(super) fn save(frame: &mut Frame<P>, resume: Pc, program: &Program) -> Self {
        let (saved, outer) = (program.saved_for(resume), frame.registers.first().and_then(Value::as_tree));
        let outer = outer.filter(|_| program.surroundings(resume).is_in_function);
        let depth = outer.map_or(0, |outer| number(outer, DEPTH)) + 1;
        Self(Tree::list_from_fn(SAVED + saved.len(), |at| match at {
            RESUME => Value::Int(resume.0.into()),
            DEPTH => Value::Int(depth),
            _ => std::mem::take(&mut frame.registers[saved[at - SAVED].0 as usize]),
        }))
    }

    pub(super) fn of(value: &Value<P>) -> Option<Self> {
        value.as_tree().cloned().map(Self)
    }

    pub(super) fn into_value(self) -> Value<P> {
        self.0.into_value()
    }

    pub(super) fn depth(&self) -> u64 {
        number(&self.0, DEPTH) as u64
    }

    fn resume(&self) -> Pc {
        Pc(number(&self.0, RESUME) as u32)
    }

    /// The caller's own link, if the caller is a function. It is the first of its saved registers.
    fn outer(&self, program: &Program) -> Option<Self> {
        program.surroundings(self.resume()).is_in_function.then(|| Self::of(self.0.at(SAVED)?))?
    }

    /// Makes `frame` the caller's, at the op that takes the result.
    pub(super) fn restore(self, frame: &mut Frame<P>, program: &Program) {
        frame.release();
        frame.pc = self.resume();
        let saved = program.saved_for(frame.pc);
        self.0.drain(|at, value| match at.checked_sub(SAVED) {
            Some(at) => frame.set(saved[at], value),
            None => value.discard(),
        });
    }
}

#[inline]
fn number<P>(link: &Tree<P>, at: usize) -> i64 {
    if let Some(Value::Int(number)) = link.at(at) { *number } else { 0 }
}

impl<P: PortType> Frame<P> {
    /// The link, if this address is inside a function that something has called.
    pub(super) fn link_at(&self, pc: Pc, program: &Program) -> Option<Link<P>> {
        program.surroundings(pc).is_in_function.then(|| Link::of(self.registers.get(LINK.0 as usize)?))?
    }

    /// The links of the calls that the op just passed is inside, innermost first.
    fn links<'p>(&self, program: &'p Program) -> impl Iterator<Item = Link<P>> + use<'p, P> {
        std::iter::successors(self.link_at(self.passed(), program), |link| link.outer(program))
    }

    /// Calls a function, and gives its entry.
    pub(super) fn invoke(&mut self, call: &Invocation, image: &Image<P>, meter: &mut Meter) -> Evaluated<Pc> {
        let mut arguments = Arguments::new();
        self.arguments(&call.launch, image).for_each(|argument| arguments.push(argument));
        let link = Link::save(self, self.pc, image.program());
        match link.depth() {
            depth if depth > meter.max_depth => return Err(Limit::Depth.into()),
            depth if depth > MAX_CALL_DEPTH => return Err(Limit::Recursion.into()),
            _ => meter.note_allocation(((call.saved.len() + 4) * size_of::<Value<P>>()) as u64),
        }
        Ok(self.enter(&call.launch, link.into_value(), &mut arguments, image))
    }

    /// Hands this function's link on to another, and gives that one's entry.
    pub(super) fn tail_call(&mut self, launch: &Launch, image: &Image<P>) -> Pc {
        let mut arguments = Arguments::new();
        self.arguments(launch, image).for_each(|argument| arguments.push(argument));
        let link = std::mem::take(&mut self.registers[LINK.0 as usize]);
        self.enter(launch, link, &mut arguments, image)
    }

    #[inline]
    fn enter(&mut self, launch: &Launch, link: Value<P>, arguments: &mut [Value<P>], image: &Image<P>) -> Pc {
        let start = image.program().start(launch.start);
        self.make_room(start.registers);
        self.set(LINK, link);
        self.registers[1..]
            .iter_mut()
            .zip(arguments)
            .for_each(|(register, argument)| std::mem::swap(register, argument));
        start.entry
    }

    /// Gives the caller its result. With no caller, the process ends with the result in its first register.
    pub(super) fn give_back(&mut self, result: Value<P>, program: &Program) {
        let Value::List(link) = std::mem::take(&mut self.registers[LINK.0 as usize]) else {
            self.pc = Program::END;
            return self.set(LINK, result);
        };
        Link(link).restore(self, program);
        if let Op::Resume { to, .. } = program.ops()[self.pc.0 as usize] {
            self.set(to, result);
        }
        self.pc.0 += 1;
    }

    /// Leaves all the functions, and ends the process as its outermost code would.
    pub(super) fn stop(&mut self, program: &Program) {
        if let Some(outermost) = self.links(program).last() {
            outermost.restore(self, program);
        }
        self.pc = if let Op::Resume { stop, .. } = program.ops()[self.pc.0 as usize] { stop } else { Program::END };
    }

    /// The innermost `try` around the op just passed, with the link of the call in it if that op is in another function.
    fn handler<'p>(&self, program: &'p Program) -> Option<(&'p Handler, Option<Link<P>>)> {
        let (mut links, mut link) = (self.links(program), None);
        loop {
            match program.surroundings(link.as_ref().map_or(self.passed(), Link::resume)).catcher {
                Catcher::Nobody => return None,
                Catcher::Caller => link = Some(links.next()?),
                Catcher::Handler(id) => return Some((program.handler(id), link)),
            }
        }
    }

    /// Goes on in the `catch` of the innermost `try`, which gets the value that `fault` gives. False if there is none.
    fn catch(&mut self, program: &Program, fault: impl FnOnce() -> Value<P>) -> bool {
        let Some((handler, link)) = self.handler(program) else { return false };
        if let Some(link) = link {
            link.restore(self, program);
        }
        self.pc = handler.entry;
        self.set(handler.fault, fault());
        true
    }

    pub(super) fn fail(&mut self, value: Value<P>, program: &Program) -> Evaluated<()> {
        if self.catch(program, || value.clone()) {
            return Ok(());
        }
        Err(Fault::Failed(value.as_text().map_or_else(|| value.brief(), |text| text.to_string())).into())
    }

    /// Decides what becomes of a process whose op or request has failed. On `Ok` it goes on in a `catch`.
    #[cold]
    pub(super) fn raise(&mut self, image: &Image<P>, mut trouble: Box<Trouble>) -> Stepped<()> {
        let program = image.program();
        match &trouble.halt {
            Halt::Limit(_) | Halt::Fault(Fault::Assertion | Fault::AssertionSaying(_)) => {}
            Halt::Fault(fault) if self.catch(program, || Value::text(&fault.to_string())) => return Ok(()),
            Halt::Fault(_) => {}
        }
        trouble.calls = self.links(program).take(CALLS_SHOWN).map(|link| program.span(link.resume())).collect();
        trouble.calls.dedup();
        Err(trouble)
    }
}
