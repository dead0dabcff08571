//! Finding and replacing the ports inside a value.

use foldhash::HashMap;
use triomphe::Arc;

use super::{Closure, Data, Element, Pair, Value};
use crate::stack::deep;

/// Sees the heap objects and the ports that a value holds.
pub trait Visitor<P> {
    fn port(&mut self, port: &P);

    /// Whether plain data is of interest too.
    fn wants_data(&self) -> bool;

    /// Meets an object, with its address if others share it. Returns whether to go inside.
    fn object(&mut self, shared: Option<usize>, bytes: usize) -> bool;
}

fn enter<T, P>(object: &Arc<T>, extra: usize, visitor: &mut impl Visitor<P>) -> bool {
    visitor.object((!object.is_unique()).then(|| Arc::as_ptr(object).addr()), size_of::<T>() + extra)
}

impl<P> Value<P> {
    /// The same for all clones of one object, and 0 for a value that is none.
    pub fn address(&self) -> usize {
        match self {
            Self::Top | Self::Bool(_) | Self::Int(_) | Self::Port(_) => 0,
            Self::Decimal(number) => Arc::as_ptr(number).addr(),
            Self::Text(text) => text.as_ptr().addr(),
            Self::Pair(pair) => Arc::as_ptr(pair).addr(),
            Self::Element(element) => element.address(),
            Self::Process(closure) => Arc::as_ptr(closure).addr(),
            Self::Sealed(sealed) => Arc::as_ptr(sealed).addr(),
        }
    }

    pub fn visit(&self, visitor: &mut impl Visitor<P>) {
        let mut rest = self;
        while visitor.wants_data() || !rest.measure().is_data() {
            match rest {
                Self::Top | Self::Bool(_) | Self::Int(_) => {}
                Self::Decimal(number) => _ = enter(number, number.length() / 2, visitor),
                Self::Text(text) => {
                    let is_shared = arcstr::ArcStr::strong_count(text) != Some(1);
                    visitor.object(is_shared.then(|| text.as_ptr().addr()), text.len() + 2 * size_of::<usize>());
                }
                Self::Port(port) => visitor.port(port),
                Self::Pair(pair) => {
                    if enter::<Pair<P>, P>(pair, 0, visitor) {
                        deep(|| pair.left.visit(visitor));
                        rest = &pair.right;
                        continue;
                    }
                }
                Self::Element(element) => {
                    let bytes = size_of_val(element.parts()) + 4 * size_of::<usize>();
                    if visitor.object(element.is_shared().then(|| element.address()), bytes) {
                        Self::visit_all(element.parts(), visitor);
                    }
                }
                Self::Process(closure) => {
                    if enter(closure, size_of_val(&*closure.captured), visitor) {
                        Self::visit_all(&closure.captured, visitor);
                    }
                }
                Self::Sealed(sealed) => {
                    if enter(sealed, size_of_val(&*sealed.outer), visitor) {
                        Self::visit_all(&sealed.outer, visitor);
                        sealed.branches.visit(visitor);
                    }
                }
            }
            return;
        }
    }

    fn visit_all(values: &[Self], visitor: &mut impl Visitor<P>) {
        deep(|| values.iter().for_each(|value| value.visit(visitor)));
    }

    /// A copy with other ports. `process` makes the copy of a process value, given what it has captured. Shared parts are
    /// copied each time that they are met.
    fn translate<Q>(
        &self,
        port: &mut impl FnMut(&P) -> Q,
        process: &impl Fn(&Closure<P>, Box<[Value<Q>]>) -> Value<Q>,
    ) -> Value<Q> {
        let mut all = |values: &mut dyn Iterator<Item = &Self>| -> Vec<Value<Q>> {
            deep(|| values.map(|value| value.translate(port, process)).collect())
        };
        match self {
            Self::Top => Value::Top,
            Self::Bool(truth) => Value::Bool(*truth),
            Self::Int(number) => Value::Int(*number),
            Self::Decimal(number) => Value::Decimal(number.clone()),
            Self::Text(text) => Value::Text(text.clone()),
            Self::Port(own) => Value::Port(port(own)),
            Self::Pair(_) => {
                let (items, end) = self.spine();
                let parts = all(&mut items.chain([end]));
                parts.into_iter().rev().reduce(|rest, item| Value::pair(item, rest)).unwrap_or_default()
            }
            Self::Element(element) => {
                Value::Element(Element::new(element.tag().clone(), &mut all(&mut element.parts().iter()), 0))
            }
            Self::Process(closure) => process(closure, all(&mut closure.captured.iter()).into()),
            Self::Sealed(sealed) => {
                let outer = all(&mut sealed.outer.iter()).into();
                Value::sealed(Arc::new(sealed.branches.map_values(&mut |value| value.translate(port, process))), outer)
            }
        }
    }
}

impl<P: Clone> Value<P> {
    /// A copy with other ports, which `port` is asked for in a fixed order.
    pub fn map_ports(&self, port: &mut impl FnMut(&P) -> P) -> Self {
        if self.measure().is_data() {
            return self.clone();
        }
        self.translate(port, &|closure, captured| Self::process(closure.image.clone(), closure.start, captured))
    }
}

impl Data {
    /// The same value, for use among those that hold ports.
    pub fn with_ports<P: Clone>(&self) -> Value<P> {
        self.with_ports_sharing(&mut HashMap::default())
    }

    /// Like [`Self::with_ports`]. A part that several values share is copied once, and kept in `copies` by its address.
    pub(crate) fn with_ports_sharing<P: Clone>(&self, copies: &mut HashMap<usize, Value<P>>) -> Value<P> {
        let is_shared = match self {
            Self::Top => return Value::Top,
            Self::Bool(truth) => return Value::Bool(*truth),
            Self::Int(number) => return Value::Int(*number),
            Self::Decimal(number) => return Value::Decimal(number.clone()),
            Self::Text(text) => return Value::Text(text.clone()),
            Self::Port(never) => match *never {},
            // No program runs without ports, so there is no process value to copy.
            Self::Process(_) => return Value::Top,
            Self::Pair(pair) => !pair.is_unique(),
            Self::Element(element) => element.is_shared(),
            Self::Sealed(sealed) => !sealed.is_unique(),
        };
        if let Some(copy) = is_shared.then(|| copies.get(&self.address())).flatten() {
            return copy.clone();
        }
        let copy = deep(|| self.copy_parts(&mut |part| part.with_ports_sharing(copies)));
        copies.extend(is_shared.then(|| (self.address(), copy.clone())));
        copy
    }

    fn copy_parts<P>(&self, copy: &mut dyn FnMut(&Self) -> Value<P>) -> Value<P> {
        match self {
            Self::Pair(pair) => Value::pair(copy(&pair.left), copy(&pair.right)),
            Self::Element(element) => {
                Value::Element(Element::new(element.tag().clone(), &mut element.parts().iter().map(copy).collect(), 0))
            }
            Self::Sealed(sealed) => {
                Value::sealed(Arc::new(sealed.branches.map_values(copy)), sealed.outer.iter().map(copy).collect())
            }
            whole => copy(whole),
        }
    }
}
