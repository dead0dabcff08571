//! A program's state as bytes.

use crate::search::State;
use crate::space::AgentId;

/// The sorted list is written as the differences between its ids, seven bits to a byte. Most differences take one byte.
impl State for Vec<AgentId> {
    #[inline]
    fn pack(&self, bytes: &mut Vec<u8>) {
        bytes.clear();
        let mut last = 0;
        for id in self {
            let mut gap = id.0 - std::mem::replace(&mut last, id.0);
            while gap >= 0x80 {
                bytes.push(gap as u8 | 0x80);
                gap >>= 7;
            }
            bytes.push(gap as u8);
        }
    }

    #[inline]
    fn unpack(&mut self, bytes: &[u8]) {
        self.clear();
        let (mut id, mut shift) = (0, 0);
        for &byte in bytes {
            id += u32::from(byte & 0x7F) << shift;
            shift += 7;
            if byte < 0x80 {
                self.push(AgentId(id));
                shift = 0;
            }
        }
    }
}
