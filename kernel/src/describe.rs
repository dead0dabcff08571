//! Describes waiting queries in the user's terms, for traces, reports and views.

use arcstr::ArcStr;
use quaq_calculus::code::CaseId;
use quaq_calculus::narration::Speaker;
use quaq_calculus::query::Query;
use quaq_calculus::value::{Prefixes, Printer, abridge};

use crate::state::{Port, Waiter};

#[derive(Debug, Clone, Copy, Default)]
pub struct Depth {
    /// A query counts as a value if its head is one value and it is not replicated.
    pub values: usize,
    pub others: usize,
}

impl Depth {
    pub fn total(self) -> usize {
        self.values + self.others
    }
}

/// Gives a query in short, and the places where its waiters submitted it.
pub fn speaker(query: &Query<Port>, waiter: &Waiter, case: Option<CaseId>) -> Speaker {
    let (binders, places) = origins(waiter, case);
    Speaker { query: brief(query, &binders), places }
}

/// Prints a query in short, with these names for its binders.
pub fn brief(query: &Query<Port>, binders: &[ArcStr]) -> String {
    let mut text = String::new();
    Printer::new(&mut text, Prefixes::Original, &Port::write_name).briefly().query(query, binders);
    abridge(text)
}

/// Gives the names of a query's binders, and the places where its waiters submitted it.
pub fn origins(waiter: &Waiter, case: Option<CaseId>) -> (Vec<ArcStr>, Vec<String>) {
    let (mut binders, mut places) = (Vec::new(), Vec::new());
    for (member, case) in waiter.members(case).filter_map(|(member, case)| Some((member, case?))) {
        if let Some(program) = member.context().map(|context| context.image.program()) {
            binders.extend_from_slice(&program.case(case).binders);
            places.push(program.sources().place(program.case(case).span).to_string());
        } else if let Waiter::Guest(task) = member {
            let site = task.guest.site();
            binders.extend(site.iter().flat_map(|site| site.binders.iter().cloned()));
            places.push(site.map_or("a guest".into(), |site| site.place()));
        } else if let Waiter::Host(caller) = member {
            let ask = &caller.call.cases[case.index()];
            binders.extend_from_slice(&ask.names);
            binders.extend(std::iter::repeat_n(arcstr::literal!("value"), ask.wholes));
            places.push(ask.place.clone().unwrap_or_else(|| "the host".into()));
        }
    }
    (binders, places)
}

pub fn is_unused_copy(waiter: &Waiter) -> bool {
    matches!(waiter.inner(), Waiter::Process(process) if process.copy.as_ref().is_some_and(|copy| !copy.is_used()))
}
