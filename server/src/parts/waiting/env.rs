//! What the part of waiting clients may touch.

use crate::context::Context;
use crate::parts::handles::Handles;
use crate::parts::handles::codec::Codec;
use crate::parts::keys::Keys;
use crate::parts::leases::Leases;
use crate::parts::posting::Posting;
use crate::parts::processes::Processes;
use crate::parts::sharing::Sharing;

pub struct Env<'a> {
    pub cx: &'a mut Context,
    pub handles: &'a mut Handles,
    pub keys: &'a mut Keys,
    pub leases: &'a mut Leases,
    pub posting: &'a mut Posting,
    pub processes: &'a mut Processes,
    pub sharing: &'a mut Sharing,
}

impl Env<'_> {
    pub(super) fn codec(&mut self) -> Codec<'_> {
        Codec::new(self.cx, self.handles)
    }
}
