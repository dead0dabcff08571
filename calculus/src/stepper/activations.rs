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

impl<P: PortType> Frame<P> {
    /// The innermost comes first. `None` if the process stands where none is ever set aside.
    pub fn activations(&self, program: &Program, stance: Stance) -> Option<Vec<Activation<P>>> {
        let mut activations = vec![self.activation(program, stance)?];
        let mut link = self.link_at(self.pc, program);
        let mut caller = Self::default();
        while let Some(own) = link {
            caller.make_room(self.registers.len());
            own.restore(&mut caller, program);
            activations.push(caller.activation(program, Stance::Calling)?);
            link = caller.link_at(caller.pc, program);
        }
        Some(activations)
    }

    fn activation(&self, program: &Program, stance: Stance) -> Option<Activation<P>> {
        let named = program.variables_at(self.pc).into_iter();
        let named = named.filter_map(|(name, register)| Some((name, self.registers.get(register.0 as usize)?.clone())));
        let variables = named.filter(|(_, value)| !matches!(value, Value::Top)).collect();
        Some(Activation { point: program.point_at(self.pc, stance)?, variables })
    }

    /// The reverse of [`Self::activations`]. `None` if they do not fit the program.
    pub fn of_activations(program: &Program, activations: Vec<Activation<P>>) -> Option<Self> {
        let (mut frame, mut link) = (Self::default(), None);
        for (inner_count, Activation { point, variables }) in activations.into_iter().enumerate().rev() {
            frame.pc = program.address_of(point)?;
            let is_caller = point.kind == PointKind::Call;
            if is_caller != (inner_count > 0) || program.surroundings(frame.pc).is_in_function != link.is_some() {
                return None;
            }
            frame.release();
            frame.make_room(program.registers_at(frame.pc));
            let mut variables: foldhash::HashMap<_, _> = variables.into_iter().collect();
            for (name, register) in program.variables_at(frame.pc) {
                if let Some(value) = variables.remove(&name) {
                    frame.set(register, value);
                }
            }
            if let Some(link) = link.take() {
                frame.set(LINK, link);
            }
            let resume = frame.pc;
            link = is_caller.then(|| Link::save(&mut frame, resume, program).into_value());
        }
        Some(frame)
    }
}
