//! Where a process stands in each function that it is inside.

use std::sync::Arc;

use quaq_calculus::code::{Image, Stance};
use quaq_calculus::stepper::{Activation, Callers, Frame};
use quaq_kernel::Port;

use super::point;
use crate::ledger::Thing;
use crate::record::{self, Call};
use crate::{Error, Ledger};

/// The calls at each multiple of this depth begin a part, so a process that is deep in a recursion pays for the last few.
const CALLS_PER_PART: u64 = 32;

impl Ledger {
    /// The innermost activation, and those that wait for it.
    pub(crate) fn frame(
        &mut self,
        image: &Arc<Image<Port>>,
        frame: &Frame<Port>,
        stance: Stance,
    ) -> Option<(Call, Option<record::Callers>)> {
        let program = image.program();
        let Some(activation) = frame.activation(program, stance) else {
            let place = program.sources().place(program.span(frame.pc));
            self.failure = Some(Error::Io(format!("a process at {place} has no point to resume at")));
            return None;
        };
        Some((self.activation(activation), frame.callers(program).map(|callers| self.callers(image, callers))))
    }

    pub(super) fn callers(&mut self, image: &Arc<Image<Port>>, callers: Callers<Port>) -> record::Callers {
        let (mut calls, mut rest) = (Vec::new(), Some(callers));
        while let Some(callers) = rest.take_if(|own| calls.is_empty() || !own.count().is_multiple_of(CALLS_PER_PART)) {
            match callers.split(image.program()) {
                Some((activation, outer)) => {
                    calls.push(self.activation(activation));
                    rest = outer;
                }
                None => self.failure = Some(Error::Io("a call of a function has no point to resume at".into())),
            }
        }
        record::Callers { calls, outer: rest.map(|outer| self.part(Thing::Callers(image.clone(), outer))) }
    }

    fn activation(&mut self, Activation { point: at, variables }: Activation<Port>) -> Call {
        Call {
            at: point(at),
            variables: variables.into_iter().map(|(name, value)| (name, self.value(&value))).collect(),
        }
    }
}
