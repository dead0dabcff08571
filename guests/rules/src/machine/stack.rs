//! The state of a request under way.
//!
//! No value holds a frame, and an argument refers only to its caller's, which is older. So frames form a plain stack,
//! although evaluation is by need.

use foldhash::HashSet;
use quaq_kernel::{Bulk, Value};

use super::budget::Weights;
use crate::code::{NodeId, RuleId, SlotId, VariableId};

/// The rank of an open rule.
#[derive(Clone, Copy)]
pub struct FrameId(u32);

/// An expression, and the frame that its slots are in.
#[derive(Clone, Copy)]
pub struct Thunk {
    pub node: NodeId,
    pub frame: FrameId,
}

pub enum Slot {
    Delayed(Thunk),
    Ready(Value),
}

impl Slot {
    pub fn value(&self) -> Option<&Value> {
        if let Self::Ready(value) = self { Some(value) } else { None }
    }
}

#[derive(Clone, Copy)]
pub enum Task {
    Evaluate(Thunk),
    /// What the expression has asked for is on top of the operands.
    Continue(Thunk),
    /// The top operand is the value of this expression, and must be a truth value.
    RequireTruth(NodeId),
    Read(VariableId),
    /// The top operand is the value of the newest frame.
    Return,
}

pub struct Frame {
    pub rule: RuleId,
    first_slot: u32,
}

/// A variable whose rule is being evaluated.
pub struct Open {
    pub id: VariableId,
    pub frame: usize,
    pub reads: HashSet<VariableId>,
}

#[derive(Default)]
pub struct Stack {
    pub tasks: Vec<Task>,
    pub frames: Vec<Frame>,
    pub open: Vec<Open>,
    slots: Vec<Slot>,
    operands: Vec<Value>,
    weights: Weights,
}

impl Stack {
    pub fn push(&mut self, value: Value) {
        self.weights.add(&value);
        self.operands.push(value);
    }

    pub fn pop(&mut self) -> Value {
        self.operands.pop().inspect(|value| self.weights.remove(value)).unwrap_or_default()
    }

    pub fn pop_many(&mut self, count: usize) -> Vec<Value> {
        let values = self.operands.split_off(self.operands.len() - count);
        values.iter().for_each(|value| self.weights.remove(value));
        values
    }

    pub fn top(&self) -> &Value {
        self.operands.last().unwrap_or(&Value::Top)
    }

    pub fn next_frame(&self) -> FrameId {
        FrameId(self.frames.len() as u32)
    }

    pub fn enter(&mut self, rule: RuleId, slots: impl Iterator<Item = Thunk>) {
        self.frames.push(Frame { rule, first_slot: self.slots.len() as u32 });
        self.slots.extend(slots.map(Slot::Delayed));
    }

    /// The newest frame's slots.
    pub fn newest(&self) -> &[Slot] {
        self.frames.last().map_or(&[], |frame| &self.slots[frame.first_slot as usize..])
    }

    /// Whether the newest frame is a variable's, and not a function's.
    pub fn is_in_variable(&self) -> bool {
        self.open.last().is_some_and(|open| open.frame + 1 == self.frames.len())
    }

    /// Closes the newest frame, and gives its variable if it has one.
    pub fn leave(&mut self) -> Option<Open> {
        let variable = if self.is_in_variable() { self.open.pop() } else { None };
        let frame = self.frames.pop()?;
        for slot in self.slots.drain(frame.first_slot as usize..) {
            if let Slot::Ready(value) = slot {
                self.weights.remove(&value);
            }
        }
        variable
    }

    pub fn frame(&self, id: FrameId) -> &Frame {
        &self.frames[id.0 as usize]
    }

    fn offset(&self, frame: FrameId, slot: SlotId) -> usize {
        self.frame(frame).first_slot as usize + slot.0 as usize
    }

    pub fn slot(&self, frame: FrameId, slot: SlotId) -> &Slot {
        &self.slots[self.offset(frame, slot)]
    }

    /// Keeps the top operand in a slot, too.
    pub fn fill(&mut self, frame: FrameId, slot: SlotId) {
        let (offset, value) = (self.offset(frame, slot), self.top().clone());
        self.weights.add(&value);
        self.slots[offset] = Slot::Ready(value);
    }

    pub fn values(&self) -> impl Iterator<Item = &Value> {
        self.operands.iter().chain(self.slots.iter().filter_map(Slot::value))
    }

    pub fn bulk(&self) -> Bulk {
        let own = size_of_val(&self.tasks[..])
            + size_of_val(&self.frames[..])
            + size_of_val(&self.open[..])
            + size_of_val(&self.slots[..])
            + size_of_val(&self.operands[..]);
        let refs = self.frames.len() + self.slots.len() + self.operands.len();
        Bulk { refs: refs as u64, bytes: own as u64 + self.weights.bytes() }
    }
}
