//! Prints queries as they would be written.

use arcstr::ArcStr;

use super::{Binder, Query, Term};
use crate::value::Printer;

impl<P> Printer<'_, P> {
    /// Writes a query whose binders have these names.
    pub fn query(&mut self, query: &Query<P>, binders: &[ArcStr]) {
        self.binders = binders.to_vec();
        match query {
            Query::Give(value) => self.value(value),
            Query::Bind => self.term(&Term::Binder(Binder(0))),
            Query::Discard => self.put("_"),
            Query::Take(demand) => self.term(demand),
            Query::Failed => self.put("a query that fails by itself"),
            Query::General(query) => {
                let has_body = query.head.is_empty() || !query.bound.is_empty() || !query.fusions.is_empty();
                self.grouped(has_body, |printer| printer.list(&query.head, Self::term));
                self.put(if has_body { " {" } else { "" });
                for (binder, offer) in &query.bound {
                    self.constraint(&Term::Binder(*binder), offer, Self::term);
                }
                for [a, b] in &query.fusions {
                    self.constraint(a, b, Self::port);
                }
                self.put(if has_body { " }" } else { "" });
            }
        }
    }
}
