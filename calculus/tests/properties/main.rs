//! Properties of terms, on seeded random ones. A failure names its seed and its source text.

mod activations;
mod generate;
mod order;
mod printing;
mod reduction;

use arcstr::ArcStr;
use quaq_calculus::code::{Case, Image, Program, Request};
use quaq_calculus::meter::Meter;
use quaq_calculus::query::Query;
use quaq_calculus::stepper::Frame;
use quaq_calculus::syntax::{Options, parse};
use quaq_calculus::value::{Prefixes, Printer};

type Port = ArcStr;

/// Runs a program up to its submission of `query`, and lets `look` see it there.
fn at_submission<R>(query: &str, look: impl FnOnce(&Frame<Port>, &Case, &Image<Port>) -> R) -> R {
    let source = format!("queue q, a, b; q[{query}];");
    let module =
        parse("case.qq".as_ref(), source.into(), Options::default()).unwrap_or_else(|report| panic!("{report}"));
    let program = Program::compile(module).unwrap();
    let image = Image::link(program.clone(), ArcStr::clone);
    let mut frame = Frame::starting(program.start(program.main()), std::iter::empty());
    let Ok(Some(&Request::Submit(case))) =
        frame.next_request(&image, &mut Meter { fuel: i64::MAX, ..Meter::default() })
    else {
        panic!("{query} is not submitted")
    };
    look(&frame, program.case(case), &image)
}

fn pose(query: &str) -> Query<Port> {
    at_submission(query, |frame, case, image| frame.pose(case, image, &mut Meter::default()).unwrap())
}

fn print(query: &Query<Port>, prefixes: Prefixes) -> String {
    let binders: Vec<_> = (0..100).map(|number| arcstr::format!("x{number}")).collect();
    let mut text = String::new();
    Printer::new(&mut text, prefixes, &|port: &Port, out| out.push_str(port)).query(query, &binders);
    text
}
