//! Reduces a query as far as is right for every value of its symbols.
//!
//! The calculus's reducer does the work, but it takes a symbol for a port, and gives all or nothing. So wires are cut
//! and tuples taken apart first, to set aside just those constraints whose outcome depends on a symbol.

use quaq_calculus::meter::DEFAULT_REWRITES;
use quaq_calculus::query::reduce::Reducer;
use quaq_calculus::query::{Branch, Branches, Link, Polarity, Shape, Term};
use quaq_calculus::stack::deep;
use quaq_calculus::value::{Head, Value};

use super::symbols::{Meaning, Symbol, SymbolId, Symbolic, Symbols};
use crate::{Decided, Undecided};

pub type SymbolicTerm = Term<SymbolId>;
type Constraint = [SymbolicTerm; 2];

pub struct Reduced {
    pub head: Vec<SymbolicTerm>,
    pub constraints: Vec<Constraint>,
}

/// Whether others may yet bring something to a query's wires before its constraints are rewritten.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Submitted,
    /// A branch of a menu or recording.
    Sealed,
}

/// `None` if the query fails whatever its symbols are.
pub fn reduce(query: &Branch<SymbolId>, standing: Standing, symbols: &Symbols) -> Decided<Option<Reduced>> {
    let written = Reduced { head: query.head.clone(), constraints: query.constraints.clone() };
    if written.constraints.is_empty() {
        return Ok(Some(written));
    }
    let wires = query.wires.len();
    let Some(query) = Cuts(vec![None; wires]).simplify(written) else { return Ok(None) };
    let holds = |sides: &Constraint, test: &dyn Fn(Symbol) -> bool| {
        any_part(sides, &mut |part| symbol_of(part, symbols).is_some_and(test))
    };
    let opens_elements = query.constraints.iter().any(|sides| any_part(sides, &mut demands_element));
    let misleads = |symbol: Symbol| {
        symbol.polarity == Polarity::Demand || (opens_elements && matches!(symbol.meaning, Meaning::Hole(_)))
    };
    let is_unknown = |symbol: Symbol| symbol.meaning != Meaning::Port;
    let inspects = |value: &SymbolicTerm, demand: &SymbolicTerm| {
        symbol_of(value, symbols).is_some_and(is_unknown)
            && !matches!(demand, Term::Discard | Term::Node(Shape::Link(Link::Copy), _))
    };
    let settle_without = |is_set_aside: &dyn Fn(&Constraint) -> bool| {
        let (aside, active): (Vec<_>, Vec<_>) = query.constraints.iter().cloned().partition(is_set_aside);
        let may_fill_wires = standing == Standing::Sealed
            || aside.iter().any(|sides| any_part(sides, &mut |part| matches!(part, Term::Wire(_))));
        if may_fill_wires && opens_elements && symbols.has_wired_element {
            return Ok(Some(Reduced { head: query.head.clone(), constraints: query.constraints.clone() }));
        }
        settle(&query.head, active, aside, wires)
    };
    // What a port in its place goes through, any value does: it is only moved, copied, discarded or left in a fusion.
    // A failure may be the port's fault, so it counts only if it comes about with no unknown value in play.
    match settle_without(&|sides @ [a, b]| holds(sides, &misleads) || inspects(a, b) || inspects(b, a))? {
        None => settle_without(&|sides| holds(sides, &is_unknown)),
        reduced => Ok(reduced),
    }
}

/// Runs the reducer. The constraints set aside ride in the head, where their wires are filled and nothing else is done.
fn settle(
    head: &[SymbolicTerm],
    active: Vec<Constraint>,
    aside: Vec<Constraint>,
    wires: usize,
) -> Decided<Option<Reduced>> {
    let mut reducer = Reducer::new(DEFAULT_REWRITES);
    reducer.reserve(wires as u32, 0);
    active.into_iter().for_each(|[a, b]| reducer.constrain(a, b));
    let whole_head = head.iter().cloned().chain(aside.into_iter().flatten()).collect();
    let Some(mut query) = reducer.settle(whole_head).map_err(|_| Undecided::Query)? else { return Ok(None) };
    let mut constraints = query.head.split_off(head.len()).as_chunks().0.to_vec();
    constraints.extend(query.bound.into_iter().map(|(binder, offer)| [Term::Binder(binder), offer]));
    constraints.extend(query.fusions.into_iter().map(|ports| ports.map(|port| Term::Value(Value::Port(port)))));
    Ok(Some(Reduced { head: query.head, constraints }))
}

/// For each wire that has been cut, what replaces its other occurrence.
struct Cuts(Vec<Option<SymbolicTerm>>);

impl Cuts {
    /// Applies cut and tensor-par, which look at no leaf. `None` if a wire is inside itself.
    fn simplify(mut self, Reduced { head, constraints: mut pending }: Reduced) -> Option<Reduced> {
        let mut others = Vec::new();
        while let Some(sides) = pending.pop() {
            match sides {
                [Term::Wire(wire), term] | [term, Term::Wire(wire)] => match self.0[wire.0 as usize].take() {
                    Some(other_end) => pending.push([other_end, term]),
                    None => self.0[wire.0 as usize] = Some(term),
                },
                [a, b] | [b, a] if link_of(&a) == Some(Link::Tensor) && link_of(&b) == Some(Link::Par) => {
                    pending.extend(sides_of(a).into_iter().zip(sides_of(b)).map(Constraint::from));
                }
                _ => others.push(sides),
            }
        }
        let head = head.into_iter().map(|term| self.substitute(term)).collect();
        let constraints = others.into_iter().map(|sides| sides.map(|term| self.substitute(term))).collect();
        self.0.iter().all(Option::is_none).then_some(Reduced { head, constraints })
    }

    fn substitute(&mut self, term: SymbolicTerm) -> SymbolicTerm {
        deep(|| match term {
            Term::Wire(wire) => self.0[wire.0 as usize].take().map_or(term, |brought| self.substitute(brought)),
            Term::Node(shape, parts) => {
                Term::node(shape, parts.into_vec().into_iter().map(|part| self.substitute(part)).collect())
            }
            _ => term,
        })
    }
}

/// The operator at the top of a term, be it a node, a value or an exact demand.
pub fn link_of(term: &SymbolicTerm) -> Option<Link> {
    match term {
        Term::Node(Shape::Link(link), _) => Some(*link),
        Term::Value(value) if value.is_tuple() => Some(Link::Tensor),
        Term::Exactly(value) if value.is_tuple() => Some(Link::Par),
        _ => None,
    }
}

/// The two sides of a term that has a [`link_of`].
pub fn sides_of(term: SymbolicTerm) -> Vec<SymbolicTerm> {
    if let Term::Node(_, sides) = term.unfolded() { sides.into_vec() } else { Vec::new() }
}

fn symbol_of<'m>(term: &SymbolicTerm, symbols: &Symbols<'m>) -> Option<Symbol<'m>> {
    if let Term::Value(Value::Port(id)) = term { Some(symbols.all[id.0]) } else { None }
}

fn demands_element(term: &SymbolicTerm) -> bool {
    matches!(term, Term::Exactly(Value::Element(_)) | Term::Node(Shape::Wanted(..), _))
}

type Test<'a> = dyn FnMut(&SymbolicTerm) -> bool + 'a;

/// Whether `test` holds of one of these or of anything inside, values and branches included.
fn any_part(terms: &[SymbolicTerm], test: &mut Test) -> bool {
    terms.iter().any(|term| {
        test(term)
            || deep(|| match term {
                Term::Node(Shape::Sealed(branches), outer) => any_part(outer, test) || any_in_branches(branches, test),
                Term::Node(_, parts) => any_part(parts, test),
                Term::Exactly(value) if value.is_tuple() => {
                    value.parts().any(|part| any_part(&[Term::Exactly(part.clone())], test))
                }
                Term::Value(value) => any_in_value(value, test),
                _ => false,
            })
    })
}

fn any_in_value(value: &Symbolic, test: &mut Test) -> bool {
    let mut offered = |part: &Symbolic| any_part(&[Term::Value(part.clone())], test);
    value.parts().any(&mut offered) || matches!(value.head(), Head::Sealed(branches) if any_in_branches(branches, test))
}

fn any_in_branches(branches: &Branches<SymbolId>, test: &mut Test) -> bool {
    branches
        .each()
        .iter()
        .any(|branch| any_part(&branch.head, test) || any_part(branch.constraints.as_flattened(), test))
}
