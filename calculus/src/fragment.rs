//! A query that is written outside any program, by a host or a guest language. It is compiled once and built many times.

use std::sync::Arc;

use arcstr::ArcStr;

use crate::code::{CaseId, Image, PortType, Program, Request};
use crate::halt::Limit;
use crate::meter::Meter;
use crate::query::Query;
use crate::source::{Report, Sources};
use crate::stepper::{Frame, Stepped};
use crate::syntax::{FragmentKind, parse_fragment};
use crate::value::Value;

#[derive(Debug)]
pub struct Fragment<P> {
    image: Arc<Image<P>>,
    binders: Arc<[ArcStr]>,
}

/// The main process is generated before the process values in it, so its query is the first.
fn only_case() -> CaseId {
    CaseId::at(0)
}

impl<P: PortType> Fragment<P> {
    pub fn parse(name: &str, text: &str, kind: FragmentKind, variables: &[&str]) -> Result<Self, Report> {
        let program = Program::compile(parse_fragment(name, text, kind, variables)?)?;
        Ok(Self::of(Image::without_queues(program)))
    }

    /// Its program must come from [`parse_posted`](crate::syntax::parse_posted).
    pub fn of(image: Arc<Image<P>>) -> Self {
        Self { binders: image.program().case(only_case()).binders.iter().cloned().collect(), image }
    }

    pub fn binders(&self) -> &Arc<[ArcStr]> {
        &self.binders
    }

    pub fn sources(&self) -> &Sources {
        self.image.program().sources()
    }

    /// `arguments` are the variables' values.
    pub fn build(&self, arguments: impl Iterator<Item = Value<P>>, meter: &mut Meter) -> Stepped<Query<P>> {
        let program = self.image.program();
        let mut frame = Frame::starting(program.start(program.main()), arguments);
        // Nothing can set this work aside for later, so a comprehension has as many rounds as a query has rewrites.
        let least_fuel = meter.fuel.saturating_sub_unsigned(meter.max_rewrites);
        while !matches!(frame.next_request(&self.image, meter)?, Some(Request::Submit(_))) {
            if meter.fuel < least_fuel {
                return Err(frame.trouble(&self.image, Limit::Rewrites));
            }
        }
        frame.pose(program.case(only_case()), &self.image, meter)
    }
}
