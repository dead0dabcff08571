//! Finding and replacing the ports inside a value.

use std::convert::Infallible;

use foldhash::HashMap;

use super::view::Rebuilder;
use super::{Closure, Data, Head, Value};
use crate::stack::deep;

/// Sees the heap objects and the ports that a value holds.
pub trait Visitor<P> {
    fn port(&mut self, port: &P);

    /// Whether plain data is of interest too.
    fn wants_data(&self) -> bool;

    /// Meets an object, with its address if others share it. Returns whether to go inside.
    fn object(&mut self, shared: Option<usize>, bytes: usize) -> bool;
}

impl<P> Value<P> {
    pub fn visit(&self, visitor: &mut impl Visitor<P>) {
        self.walk(&mut |value| {
            if !visitor.wants_data() && value.measure().is_data() {
                return false;
            }
            let is_entered =
                value.allocation().is_none_or(|own| visitor.object(own.is_shared.then_some(own.address), own.bytes));
            // Asking for a rope's head would join it.
            if value.measure().is_data() {
                return is_entered;
            }
            match value.head() {
                Head::Port(port) => visitor.port(port),
                // The outer list comes before the branches, as it does for `map_ports`.
                Head::Sealed(branches) if is_entered => {
                    deep(|| value.parts().for_each(|part| part.visit(visitor)));
                    branches.visit(visitor);
                }
                Head::Atom(_) | Head::Sealed(_) => {}
                Head::Pair | Head::Collection(..) | Head::Element(_) | Head::Process(_) => return is_entered,
            }
            false
        });
    }
}

impl<P: Clone> Value<P> {
    /// A copy with other ports, which `port` is asked for in a fixed order. Plain data is shared, and not copied.
    pub fn map_ports(&self, port: &mut impl FnMut(&P) -> P) -> Self {
        PortMap(port).part(self)
    }
}

struct PortMap<F>(F);

impl<P: Clone, F: FnMut(&P) -> P> Rebuilder<P, P> for PortMap<F> {
    fn part(&mut self, part: &Value<P>) -> Value<P> {
        if part.measure().is_data() { part.clone() } else { part.rebuild(self) }
    }

    fn port(&mut self, port: &P) -> P {
        self.0(port)
    }

    fn process(&mut self, closure: &Closure<P>, captured: Box<[Value<P>]>) -> Value<P> {
        Closure::new(closure.code().clone(), closure.start, captured).into()
    }
}

impl Data {
    /// The same value, for use among those that hold ports.
    pub fn with_ports<P: Clone>(&self) -> Value<P> {
        self.with_ports_sharing(&mut HashMap::default())
    }

    /// Like [`Self::with_ports`]. A part that several values share is copied once, and kept in `copies` by its address.
    pub(crate) fn with_ports_sharing<P: Clone>(&self, copies: &mut HashMap<usize, Value<P>>) -> Value<P> {
        SharedCopies(copies).part(self)
    }
}

struct SharedCopies<'c, P>(&'c mut HashMap<usize, Value<P>>);

impl<P: Clone> Rebuilder<Infallible, P> for SharedCopies<'_, P> {
    fn part(&mut self, part: &Data) -> Value<P> {
        if let Head::Atom(atom) = part.head() {
            return atom.to_value();
        }
        let Some(shared) = part.allocation().filter(|own| own.is_shared) else { return part.rebuild(self) };
        if let Some(copy) = self.0.get(&shared.address) {
            return copy.clone();
        }
        let copy = part.rebuild(self);
        self.0.insert(shared.address, copy.clone());
        copy
    }

    fn port(&mut self, never: &Infallible) -> P {
        match *never {}
    }

    /// No program runs without ports, so there is no process value to copy.
    fn process(&mut self, _: &Closure<Infallible>, _: Box<[Value<P>]>) -> Value<P> {
        Value::Top
    }
}
