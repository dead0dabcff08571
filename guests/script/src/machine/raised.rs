//! Errors, and the calls that led to them.

use std::sync::Arc;

use arcstr::ArcStr;
use quaq_calculus::halt::{Fault, Halt};
use quaq_calculus::source::{Diagnostic, Report, Severity, Sources, Span};
use quaq_calculus::value::abridge_to;
use quaq_kernel::Ending;

use super::{Fiber, Machine};
use crate::code::Origin;

/// The calls that a message lists, and the frames that are searched for them.
const CALLS_SHOWN: usize = 8;
const FRAMES_SEARCHED: usize = 256;

/// The most of a script's own message that is reported.
const MESSAGE_BYTES: usize = 4096;

#[derive(Debug)]
pub struct Raised(Box<Details>);

#[derive(Debug, Default)]
struct Details {
    message: ArcStr,
    help: Option<String>,
    undefined_name: Option<String>,
    /// Innermost first.
    trace: Vec<Place>,
    calls_left_out: usize,
}

/// A call in a script's source.
#[derive(Debug, Clone)]
pub struct Place {
    pub sources: Arc<Sources>,
    pub span: Span,
    within: Option<ArcStr>,
}

impl Place {
    pub fn top_level(sources: &Arc<Sources>, span: Span) -> Self {
        Self { sources: sources.clone(), span, within: None }
    }
}

impl Raised {
    pub fn new(message: impl Into<ArcStr>) -> Self {
        Self(Box::new(Details { message: message.into(), ..Details::default() }))
    }

    pub(super) fn undefined(name: String) -> Self {
        let message = format!("`{name}` is not defined").into();
        Self(Box::new(Details { message, undefined_name: Some(name), ..Details::default() }))
    }

    pub(super) fn undefined_name(&self) -> Option<&str> {
        self.0.undefined_name.as_deref()
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    pub fn message(&self) -> &ArcStr {
        &self.0.message
    }

    /// Adds the calls that are open in a fiber which it leaves.
    pub fn through(mut self, machine: &Machine, fiber: &Fiber) -> Self {
        for place in machine.places(fiber) {
            if self.0.trace.len() < CALLS_SHOWN {
                self.0.trace.push(place);
            } else {
                self.0.calls_left_out += 1;
            }
        }
        self.0.calls_left_out += fiber.frames.len().saturating_sub(FRAMES_SEARCHED);
        self
    }

    /// `outermost` is its place if it has no other.
    pub fn into_fault(self, outermost: &Place) -> Ending {
        let fault = Fault::Raised(abridge_to(self.0.message.to_string(), MESSAGE_BYTES));
        self.into_ending(Halt::Fault(fault), outermost)
    }

    pub fn into_ending(self, halt: Halt, outermost: &Place) -> Ending {
        let Details { help, trace, calls_left_out, .. } = *self.0;
        let severity = if matches!(halt, Halt::Fault(_)) { Severity::Fault } else { Severity::Limit };
        let first = trace.first().unwrap_or(outermost);
        let mut diagnostic = Diagnostic::new(severity, first.span, halt.to_string());
        let mut lines: Vec<_> = trace.windows(2).map(|pair| called(&pair[0], &pair[1])).collect();
        lines.extend((calls_left_out > 0).then(|| format!("and {calls_left_out} more calls")));
        for same in lines.chunk_by(PartialEq::eq) {
            let times = if same.len() > 1 { format!(" ({} times)", same.len()) } else { String::new() };
            diagnostic = diagnostic.note(format!("{}{times}", same[0]));
        }
        let diagnostic = help.into_iter().fold(diagnostic, Diagnostic::help);
        Ending::Halted(halt, Arc::new(Report::of((*first.sources).clone(), diagnostic)))
    }
}

fn called(inner: &Place, outer: &Place) -> String {
    let from = outer.sources.place(outer.span);
    match &inner.within {
        Some(name) => format!("in `{name}`, called from {from}"),
        None => format!("called from {from}"),
    }
}

impl Machine {
    /// Where a fiber stands, and then its open calls, as far as they are in a source text.
    pub fn places<'m>(&'m self, fiber: &'m Fiber) -> impl Iterator<Item = Place> + 'm {
        let outer = fiber.frames.iter().rev().take(FRAMES_SEARCHED).map(|frame| frame.resume as usize);
        (fiber.pc > 0).then_some(fiber.pc).into_iter().chain(outer).filter_map(|next| {
            let (unit, offset) = self.program.locate(next - 1);
            let Origin::Written(sources) = &unit.origin else { return None };
            let within = unit.procedure_at(offset).name.clone();
            Some(Place { sources: sources.clone(), span: unit.span(offset as usize), within })
        })
    }
}
