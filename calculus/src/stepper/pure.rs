//! Runs code that makes no request: the condition of a `where`, and a constant.

use std::any::Any;
use std::sync::Arc;

use super::{Frame, Stepped};
use crate::code::{Image, LINK, PortType, StartId};
use crate::halt::{Evaluated, Limit};
use crate::meter::{BYTES_PER_FUEL, Meter};
use crate::stack::deep;
use crate::value::{Closure, Code, Printer, Value};

/// How many conditions of `match` cases may be under way, each within the one before. Each takes some of the thread's stack.
const MAX_NESTED_CONDITIONS: u32 = 10_000;

/// The value of a pure function, or `None` if the fuel runs out first.
pub fn evaluate<P: PortType>(
    start: StartId,
    arguments: impl Iterator<Item = Value<P>>,
    image: &Arc<Image<P>>,
    meter: &mut Meter,
) -> Stepped<Option<Value<P>>> {
    let mut frame = Frame::starting(image.program().start(start), [Value::Top].into_iter().chain(arguments));
    let has_ended = frame.next_request(image, meter)?.is_some() && meter.fuel >= 0;
    Ok(has_ended.then(|| std::mem::take(&mut frame.registers[LINK.0 as usize])))
}

/// A condition has as much fuel as a query has rewrites, which those within it share.
pub(super) fn evaluate_condition<P: PortType>(
    condition: &Closure<P>,
    binders: impl Iterator<Item = Value<P>>,
    meter: &mut Meter,
) -> Evaluated<Value<P>> {
    if meter.conditions >= MAX_NESTED_CONDITIONS {
        return Err(Limit::Condition.into());
    }
    let fuel = if meter.conditions == 0 { i64::try_from(meter.max_rewrites).unwrap_or(i64::MAX) } else { meter.fuel };
    let outside = std::mem::replace(&mut meter.fuel, fuel);
    meter.conditions += 1;
    let arguments = condition.captured.iter().cloned().chain(binders);
    let value = deep(|| evaluate(condition.start, arguments, &condition.image(), meter));
    meter.conditions -= 1;
    meter.fuel = outside.saturating_sub(fuel.saturating_sub(meter.fuel));
    Ok(value.map_err(|trouble| trouble.halt)?.ok_or(Limit::Condition)?)
}

impl<P: PortType> Code<P> for Image<P> {
    fn print(&self, closure: &Closure<P>, printer: &mut Printer<P>) {
        self.print_process(closure, printer);
    }

    fn print_condition(&self, closure: &Closure<P>, printer: &mut Printer<P>) {
        printer.put(&self.program().module().words(self.program().start(closure.start).span));
    }

    fn evaluate(&self, closure: &Closure<P>, binders: Vec<Value<P>>, work: &mut u64) -> Evaluated<Value<P>> {
        let mut meter =
            Meter { max_rewrites: *work, max_bytes: work.saturating_mul(BYTES_PER_FUEL), ..Meter::default() };
        let outcome = evaluate_condition(closure, binders.into_iter(), &mut meter);
        *work = work.saturating_sub(meter.fuel.unsigned_abs());
        outcome.map_err(|halt| match *halt {
            crate::halt::Halt::Limit(Limit::Bytes) => Limit::Condition.into(),
            _ => halt,
        })
    }

    fn into_any(self: Arc<Self>) -> Arc<dyn Any + Send + Sync> {
        self
    }
}
