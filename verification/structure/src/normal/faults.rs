//! Where the order of evaluation counts.
//!
//! A fault that ends the run is like any other, so the laws may reorder what could fault. A `catch` is told which fault
//! came first. So wherever a `try` can catch one, two parts that may both fault keep their order.

use quaq_calculus::query::{Polarity, QueryTemplate, Template};
use quaq_calculus::stack::deep;
use quaq_calculus::syntax::tree::{Event, Expr, Form, SelectCase};
use quaq_calculus::value::Value;

use super::Normaliser;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Faults {
    EndTheRun,
    /// The code is in the first block of a `try` or in a `where`, or in a function that is called there.
    MayBeCaught,
}

/// The parts of a query that may fault.
#[derive(Default)]
struct Risks {
    expressions: usize,
    /// Whether it asks for the value of a name. Each that is no data makes the same fault.
    asks_for_a_name: bool,
}

impl Risks {
    fn count(&self) -> usize {
        self.expressions + usize::from(self.asks_for_a_name)
    }
}

impl Normaliser<'_> {
    pub(super) fn query_keeps_its_order(&mut self, query: &QueryTemplate<Expr>) -> bool {
        self.faults == Faults::MayBeCaught && self.risks_of(query).count() > 1
    }

    pub(super) fn term_keeps_its_order(&mut self, term: &Template<Expr>) -> bool {
        self.faults == Faults::MayBeCaught && {
            let mut risks = Risks::default();
            self.add_term(term, &mut risks);
            risks.count() > 1
        }
    }

    pub(super) fn operands_keep_their_order(&mut self, operands: &[Expr]) -> bool {
        self.faults == Faults::MayBeCaught && operands.iter().filter(|operand| self.may_fault(operand)).count() > 1
    }

    /// For each case, whether it keeps its place among the others of which that is true.
    pub(super) fn ordered_cases(&mut self, cases: &[SelectCase]) -> Vec<bool> {
        let mut ordered: Vec<_> =
            cases.iter().map(|case| self.faults == Faults::MayBeCaught && self.case_may_fault(case)).collect();
        if ordered.iter().filter(|&&is_ordered| is_ordered).count() < 2 {
            ordered.fill(false);
        }
        ordered
    }

    fn case_may_fault(&mut self, SelectCase { event, guard, .. }: &SelectCase) -> bool {
        let Event::Submit(submission) = event else { return true };
        guard.as_ref().is_some_and(|guard| !matches!(self.folder.value(guard), Some(Value::Bool(_))))
            || !self.names.is_queue(&submission.queue)
            || self.risks_of(&submission.query).count() > 0
    }

    fn may_fault(&mut self, expr: &Expr) -> bool {
        !is_harmless(expr) && self.folder.value(expr).is_none()
    }

    fn risks_of(&mut self, query: &QueryTemplate<Expr>) -> Risks {
        let mut risks = Risks::default();
        self.add_query(query, &mut risks);
        risks
    }

    fn add_query(&mut self, query: &QueryTemplate<Expr>, risks: &mut Risks) {
        query.head.iter().chain(query.constraints.as_flattened()).for_each(|term| self.add_term(term, risks));
    }

    fn add_term(&mut self, term: &Template<Expr>, risks: &mut Risks) {
        deep(|| match term {
            Template::Leaf(Polarity::Offer, Expr { form: Form::Term(inner), .. }) => self.add_term(inner, risks),
            Template::Leaf(polarity, expr) if is_harmless(expr) => {
                risks.asks_for_a_name |= *polarity == Polarity::Demand
            }
            Template::Leaf(_, expr) => risks.expressions += usize::from(self.may_fault(expr)),
            Template::Process(_) | Template::Wire(_) | Template::Binder(_) | Template::Discard => {}
            Template::Chain(links, last) => {
                links.iter().map(|(term, _)| term).chain([&**last]).for_each(|term| self.add_term(term, risks));
            }
            // A condition is evaluated when a value comes, and its faults are not this process's.
            Template::Choose(_, inner) | Template::Read(inner) | Template::Where(inner, _) => {
                self.add_term(inner, risks)
            }
            Template::Element(element) => element.parts.iter().for_each(|part| self.add_term(part, risks)),
            Template::Map(map) => {
                if self.folder.keys(map.entries.iter().map(|(key, _)| key)).is_none() {
                    risks.expressions += 1;
                }
                map.entries.iter().for_each(|(_, field)| self.add_term(field, risks));
            }
            Template::Sealed(outer, branches) => {
                outer.iter().for_each(|term| self.add_term(term, risks));
                branches.iter().for_each(|branch| self.add_query(branch, risks));
            }
        })
    }
}

/// Whether evaluating it can neither fault nor go on for ever.
pub fn is_harmless(expr: &Expr) -> bool {
    matches!(expr.form, Form::Variable(_) | Form::Queue(_) | Form::Process(_))
}
