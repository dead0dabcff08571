//! The code that a session has linked.

use std::sync::Arc;

use super::exact_fit::reserve_exact_fit;
use crate::code::{Op, Unit};

#[derive(Default)]
pub struct Program {
    pub ops: Vec<Op>,
    /// Each with the address of its first op, in that order.
    pub units: Vec<(usize, Arc<Unit>)>,
}

impl Program {
    pub fn rank_at(&self, address: usize) -> usize {
        self.units.partition_point(|&(start, _)| start <= address) - 1
    }

    /// The unit that an address lies in, and the offset there.
    pub fn locate(&self, address: usize) -> (&Unit, u32) {
        let (start, unit) = &self.units[self.rank_at(address)];
        (unit, (address - start) as u32)
    }

    pub fn procedure_name(&self, address: usize) -> Option<&arcstr::ArcStr> {
        let (unit, offset) = self.locate(address);
        unit.procedure_at(offset).name.as_ref()
    }

    /// The size of the frame of the procedure at this entry.
    pub fn registers(&self, entry: usize) -> usize {
        match self.ops[entry] {
            Op::Entry { registers, .. } | Op::EntryWithRest { registers, .. } => registers as usize,
            _ => 0,
        }
    }

    /// Gives the address of its first op.
    pub fn add(&mut self, unit: Arc<Unit>, ops: &[Op]) -> usize {
        let start = self.ops.len();
        self.ops.extend_from_slice(ops);
        reserve_exact_fit(&mut self.units, 1);
        self.units.push((start, unit));
        start
    }
}
