//! A process in the terms of its source text: where it stands in each function that it is inside, and its variables there.
//! A store keeps it in this form, which means the same to every release.

use super::Frame;
use super::calls::Link;
use crate::code::{LINK, Point, PointKind, PortType, Program, Stance};
use crate::value::Value;

/// One function that a process is inside, or the code that called the outermost.
#[derive(Debug, Clone)]
pub struct Activation<P> {
    pub point: Point,
    /// A variable that is left out is `top`.
    pub variables: Vec<(String, Value<P>)>,
}

/// The activations that wait for a function to return. They do not change while it runs, so a store writes them once.
#[derive(Debug, Clone)]
pub struct Callers<P> {
    link: Value<P>,
    /// None of them needs more registers.
    registers: usize,
}

impl<P: PortType> Frame<P> {
    /// The innermost. `None` if the process stands where none is ever set aside.
    pub fn activation(&self, program: &Program, stance: Stance) -> Option<Activation<P>> {
        let named = program.variables_at(self.pc).into_iter();
        let named = named.filter_map(|(name, register)| Some((name, self.registers.get(register.0 as usize)?.clone())));
        let variables = named.filter(|(_, value)| !matches!(value, Value::Top)).collect();
        Some(Activation { point: program.point_at(self.pc, stance)?, variables })
    }

    /// `None` outside functions.
    pub fn callers(&self, program: &Program) -> Option<Callers<P>> {
        Some(Callers { link: self.link_at(self.pc, program)?.into_value(), registers: self.registers.len() })
    }

    /// The reverse of [`Self::activation`] and [`Self::callers`]. `None` if they do not fit the program.
    pub fn of_activation(program: &Program, activation: Activation<P>, callers: Option<Callers<P>>) -> Option<Self> {
        (activation.point.kind != PointKind::Call).then(|| Self::at_point(program, activation, callers))?
    }

    fn at_point(program: &Program, activation: Activation<P>, callers: Option<Callers<P>>) -> Option<Self> {
        let mut frame = Self { pc: program.address_of(activation.point)?, ..Self::default() };
        if program.surroundings(frame.pc).is_in_function != callers.is_some() {
            return None;
        }
        // A return does not make room for the caller's registers.
        frame.make_room(program.registers_at(frame.pc).max(callers.as_ref().map_or(0, |own| own.registers)));
        let mut variables: foldhash::HashMap<_, _> = activation.variables.into_iter().collect();
        for (name, register) in program.variables_at(frame.pc) {
            if let Some(value) = variables.remove(&name) {
                frame.set(register, value);
            }
        }
        if let Some(callers) = callers {
            frame.set(LINK, callers.link);
        }
        Some(frame)
    }
}

impl<P: PortType> Callers<P> {
    /// `None` if the activation is at no call, or does not fit the program.
    pub fn new(program: &Program, innermost: Activation<P>, outer: Option<Self>) -> Option<Self> {
        let mut frame =
            (innermost.point.kind == PointKind::Call).then(|| Frame::at_point(program, innermost, outer))??;
        let (resume, registers) = (frame.pc, frame.registers.len());
        Some(Self { link: Link::save(&mut frame, resume, program).into_value(), registers })
    }

    /// The reverse of [`Self::new`].
    pub fn split(&self, program: &Program) -> Option<(Activation<P>, Option<Self>)> {
        let mut frame = Frame::default();
        frame.make_room(self.registers);
        Link::of(&self.link)?.restore(&mut frame, program);
        Some((frame.activation(program, Stance::Calling)?, frame.callers(program)))
    }

    pub fn count(&self) -> u64 {
        Link::of(&self.link).map_or(0, |link| link.depth())
    }

    /// It is the same for as long as the innermost of the calls lasts.
    pub fn address(&self) -> usize {
        self.link.address()
    }
}
