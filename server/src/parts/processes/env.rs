//! What the part of processes may touch.

use crate::context::Context;
use crate::parts::handles::Handles;
use crate::parts::handles::codec::Codec;
use crate::parts::keys::Keys;
use crate::parts::sessions::Sessions;

pub struct Env<'a> {
    pub cx: &'a mut Context,
    pub handles: &'a mut Handles,
    pub keys: &'a mut Keys,
    pub sessions: &'a Sessions,
}

impl Env<'_> {
    pub(super) fn codec(&mut self) -> Codec<'_> {
        Codec::new(self.cx, self.handles)
    }
}
