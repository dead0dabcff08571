//! A process's frame, from where it stands in each function that it is inside.

use std::sync::Arc;

use quaq_calculus::code::Image;
use quaq_calculus::stepper::{Activation, Callers, Frame};
use quaq_kernel::Port;

use super::{Loaded, Loader, at};
use crate::ledger::Thing;
use crate::record::{self, Call, Id};

impl Loader<'_> {
    pub(crate) fn frame(
        &mut self,
        image: &Arc<Image<Port>>,
        innermost: Call,
        callers: Option<record::Callers>,
    ) -> Loaded<Frame<Port>> {
        let callers = callers.map(|callers| self.callers(image, callers)).transpose()?;
        self.activation(innermost, |activation| Frame::of_activation(image.program(), activation, callers))
    }

    pub(super) fn callers(&mut self, image: &Arc<Image<Port>>, stored: record::Callers) -> Loaded<Callers<Port>> {
        let mut callers = stored.outer.map(|id| self.outer_callers(image, id)).transpose()?;
        for call in stored.calls.into_iter().rev() {
            callers = Some(self.activation(call, |activation| Callers::new(image.program(), activation, callers))?);
        }
        Ok(callers.ok_or("a list of calls is empty")?)
    }

    /// They hold addresses in the code, which mean nothing in another program.
    fn outer_callers(&mut self, image: &Arc<Image<Port>>, id: Id) -> Loaded<Callers<Port>> {
        self.part(id, |thing| match thing {
            Thing::Callers(own, callers) if Arc::ptr_eq(own, image) => Some(callers.clone()),
            _ => None,
        })
    }

    /// What `place` makes of an activation.
    fn activation<T>(&mut self, call: Call, place: impl FnOnce(Activation<Port>) -> Option<T>) -> Loaded<T> {
        let variables = call.variables.into_iter().map(|(name, tokens)| Ok((name, self.value(tokens)?)));
        let variables = variables.collect::<Loaded<_>>()?;
        at(&call.at, |point| place(Activation { point, variables }))
    }
}
