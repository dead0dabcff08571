//! What the steps add to an explanation.

use super::Machine;
use super::explanation::{line, place, show_call};
use super::stack::{FrameId, Slot, Task, Thunk};
use crate::Package;
use crate::code::{Form, SlotId, VariableId};

/// Whether the top operand is the value to tell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Finding {
    Found,
    Unfinished,
}

impl Machine {
    /// A variable that is read without evaluating anything.
    pub(super) fn tell_known(&mut self, id: VariableId, package: &Package) {
        let Some(explanation) = &mut self.explanation else { return };
        let variable = package.variable(id);
        let origin = if variable.rule.is_some() { "as above" } else { "input" };
        explanation.leaf(&line(&variable.name, self.memory.get(id), origin));
    }

    pub(super) fn tell_local(&mut self, frame: FrameId, slot: SlotId, outcome: Finding, package: &Package) {
        self.explain(|explanation, stack| {
            let rule = package.rule(stack.frame(frame).rule);
            if let Some(local) = (slot.0 as usize).checked_sub(rule.arity).map(|rank| &rule.locals[rank].name) {
                let value = (outcome == Finding::Found).then(|| stack.top());
                explanation.close(&line(&local.text, value, &place(local, package.sources())));
            }
        });
    }

    /// The newest frame.
    pub(super) fn tell_rule(&mut self, outcome: Finding, package: &Package) {
        self.explain(|explanation, stack| {
            let Some(rule) = stack.frames.last().map(|frame| package.rule(frame.rule)) else { return };
            let arguments = stack.newest()[..rule.arity].iter().map(Slot::value);
            let subject =
                if stack.is_in_variable() { rule.name.text.clone() } else { show_call(&rule.name.text, arguments) };
            let value = (outcome == Finding::Found).then(|| stack.top());
            explanation.close(&line(&subject, value, &place(&rule.name, package.sources())));
        });
    }

    pub(super) fn tell_unfinished(&mut self, package: &Package) {
        while let Some(task) = self.stack.tasks.pop() {
            match task {
                Task::Read(id) if package.variable(id).rule.is_none() => self.tell_known(id, package),
                Task::Continue(Thunk { node, frame }) if let Form::Slot(slot) = package.nodes[node].form => {
                    self.tell_local(frame, slot, Finding::Unfinished, package);
                }
                Task::Return => {
                    self.tell_rule(Finding::Unfinished, package);
                    self.stack.leave();
                }
                _ => {}
            }
        }
    }
}
