//! Process values, as the code that they run sees them.

use std::fmt::Write;
use std::sync::Arc;

use super::{Image, StartId};
use crate::value::{Closure, Prefixes, Printer, Value};

/// What running code asks of a port type: process values hold ports, and go from thread to thread.
pub trait PortType: Clone + Send + Sync + 'static {}

impl<P: Clone + Send + Sync + 'static> PortType for P {}

impl<P: PortType> Value<P> {
    pub fn process(image: Arc<Image<P>>, start: StartId, captured: Box<[Self]>) -> Self {
        Closure::new(image, start, captured).into()
    }
}

impl<P: PortType> Closure<P> {
    pub fn image(&self) -> Arc<Image<P>> {
        let code = self.code().clone().into_any();
        code.downcast().expect("`Code` is private to this crate, and only `Image` implements it")
    }
}

impl<P: PortType> Image<P> {
    pub(crate) fn print_process(&self, closure: &Closure<P>, printer: &mut Printer<P>) {
        let program = self.program();
        let start = program.start(closure.start);
        printer.put("process {");
        for (name, value) in program.module().constants_in(start.span) {
            _ = write!(printer.out, " let {name} = ");
            printer.constant(value);
            printer.put(";");
        }
        for (name, value) in start.names.iter().zip(&closure.captured) {
            _ = write!(printer.out, " let {name} = ");
            if matches!(value, Value::Port(_)) {
                printer.put("[");
                printer.value(value);
                printer.put("]");
            } else {
                printer.expression(value);
            }
            printer.put(";");
        }
        // A label must not depend on the layout.
        let source = match printer.prefixes {
            Prefixes::Original => program.sources().slice(start.span).into(),
            Prefixes::Fixed => program.module().words(start.span),
        };
        printer.put(source.split_once('{').map_or("}", |(_, body)| body));
        // Two processes that print the same must be the same, or a comparison of labels would say yes wrongly.
        if printer.prefixes == Prefixes::Fixed {
            for (rank, declaration) in program.module().declarations_for(start.span).iter().enumerate() {
                _ = write!(printer.out, " {}{declaration}", if rank == 0 { "where " } else { "" });
            }
        }
    }
}
