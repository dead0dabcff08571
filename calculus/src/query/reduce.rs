//! The general reducer. [`Reducer::rewrite`] and [`Reducer::meet`] are the rule table of the language manual.

use super::element_rule::{self, Offered};
use super::{Binder, Branch, Branches, Canonical, Link, Shape, Side, Term, Wire, is_true, map_rule};
use crate::halt::Limit;
use crate::stack::deep;
use crate::value::{Closure, Value};

/// Why a query has no canonical form.
enum Stuck {
    Fails,
    Unsettled(Limit),
}

type Rewritten<T = ()> = Result<T, Stuck>;

/// Rewrites one query's constraints until nothing applies.
pub struct Reducer<P> {
    constraints: Vec<(Term<P>, Term<P>)>,
    /// Constraints between two elements, which wait until no other rule applies.
    elements: Vec<(Offered<P>, Term<P>)>,
    /// For each wire that has been cut, what replaces its other occurrence.
    cuts: Vec<Option<Term<P>>>,
    bound: Vec<(Binder, Term<P>)>,
    fusions: Vec<[P; 2]>,
    binders: u32,
    rewrites: u64,
    max_rewrites: u64,
}

impl<P: Clone> Reducer<P> {
    pub fn new(max_rewrites: u64) -> Self {
        Self {
            constraints: Vec::new(),
            elements: Vec::new(),
            cuts: Vec::new(),
            bound: Vec::new(),
            fusions: Vec::new(),
            binders: 0,
            rewrites: 0,
            max_rewrites,
        }
    }

    /// Makes room for the wires and binders of terms that are about to be added.
    pub fn reserve(&mut self, wires: u32, binders: u32) {
        self.cuts.resize_with(self.cuts.len() + wires as usize, || None);
        self.binders += binders;
    }

    pub fn constrain(&mut self, a: Term<P>, b: Term<P>) {
        self.constraints.push((a, b));
    }

    /// Adds a query's constraints, apart from all that are here already, and gives its head.
    pub(super) fn load(&mut self, query: &Canonical<P>) -> Vec<Term<P>> {
        let (wires, binders) = (self.next_wire().0, self.binders);
        self.reserve(query.wires, query.binders);
        let copy = |term: &Term<P>| term.shifted(wires, binders, &mut 0);
        self.bound.extend(query.bound.iter().map(|(binder, offer)| (Binder(binder.0 + binders), copy(offer))));
        self.fusions.extend(query.fusions.iter().cloned());
        query.head.iter().map(copy).collect()
    }

    /// The canonical form of the query with this head, or `None` if it fails.
    pub fn settle(self, head: Vec<Term<P>>) -> Result<Option<Canonical<P>>, Limit> {
        self.settle_in_order(head, |pending| pending - 1)
    }

    /// Like [`Self::settle`], where `pick` says which of so many constraints is rewritten next. It makes no difference.
    pub fn settle_in_order(
        mut self,
        head: Vec<Term<P>>,
        pick: impl FnMut(usize) -> usize,
    ) -> Result<Option<Canonical<P>>, Limit> {
        match self.rewrite_all(pick).and_then(|()| self.read_back(head)) {
            Ok(canonical) => Ok(Some(canonical)),
            Err(Stuck::Fails) => Ok(None),
            Err(Stuck::Unsettled(limit)) => Err(limit),
        }
    }

    fn rewrite_all(&mut self, mut pick: impl FnMut(usize) -> usize) -> Rewritten {
        while !self.constraints.is_empty() || !self.elements.is_empty() {
            self.rewrites += 1;
            if self.rewrites > self.max_rewrites {
                return Err(Stuck::Unsettled(Limit::Rewrites));
            }
            if self.constraints.is_empty() {
                self.meet_elements()?;
            } else {
                let (a, b) = self.constraints.swap_remove(pick(self.constraints.len()));
                self.rewrite(a, b)?;
            }
        }
        Ok(())
    }

    fn rewrite(&mut self, a: Term<P>, b: Term<P>) -> Rewritten {
        match (a, b) {
            // cut, cleanup
            (Term::Wire(wire), term) | (term, Term::Wire(wire)) => match self.cuts[wire.0 as usize].take() {
                Some(other_end) => self.constrain(other_end, term),
                None => self.cuts[wire.0 as usize] = Some(term),
            },
            // stays: a fusion
            (Term::Value(Value::Port(a)), Term::Value(Value::Port(b))) => self.fusions.push([a, b]),
            (offer, demand) | (demand, offer) if offer.is_offer() && demand.is_demand() => {
                return self.meet(offer, demand);
            }
            _ => return Err(Stuck::Fails),
        }
        Ok(())
    }

    fn meet(&mut self, offer: Term<P>, demand: Term<P>) -> Rewritten {
        match (offer, demand) {
            // match
            (Term::Value(value), Term::Exactly(wanted)) => return require(value.same_data(&wanted)),
            // stays: a binding
            (offer, Term::Binder(binder)) => self.bound.push((binder, offer)),
            // discard
            (Term::Node(_, parts), Term::Discard) => {
                self.constrain_each(parts.into_vec(), std::iter::repeat(Term::Discard))
            }
            (_, Term::Discard) => {}
            // copy
            (offer, Term::Node(Shape::Link(Link::Copy), sides)) => {
                let copies = self.copies(offer);
                self.constrain_each(copies, sides.into_vec());
            }
            // where
            (Term::Value(value), Term::Node(Shape::Where(condition), inner)) => {
                self.require_condition(&value, &inner[0], &condition)?;
                self.constrain_each([Term::Value(value)], inner.into_vec());
            }
            // map
            (offer @ (Term::Value(Value::Map(_)) | Term::Node(Shape::Map(..), _)), demand) => {
                self.constraints.extend(map_rule::apply(offer, demand).ok_or(Stuck::Fails)?);
            }
            (offer, demand) => match (offer.unfolded(), demand.unfolded()) {
                // tensor-par
                (Term::Node(Shape::Link(Link::Tensor), ab), Term::Node(Shape::Link(Link::Par), cd)) => {
                    self.constrain_each(ab.into_vec(), cd.into_vec());
                }
                // with-plus, read
                (Term::Node(Shape::Sealed(branches), outer), Term::Node(shape, user)) => {
                    let branch = match (&*branches, shape) {
                        (Branches::Menu([left, _]), Shape::Choose(Side::Left)) => left,
                        (Branches::Menu([_, right]), Shape::Choose(Side::Right)) => right,
                        (Branches::Recording(only), Shape::Read) => only,
                        _ => return Err(Stuck::Fails),
                    };
                    let head = self.open(branch);
                    self.constrain_each(head, user.into_vec().into_iter().chain(outer.into_vec()));
                }
                // element
                (Term::Node(Shape::Element(tag), parts), demand) => {
                    self.elements.push((Offered { tag, parts: parts.into_vec() }, demand))
                }
                _ => return Err(Stuck::Fails),
            },
        }
        Ok(())
    }

    /// Tries `value :=: demand` by itself, to learn the binders that the condition sees.
    fn require_condition(&self, value: &Value<P>, demand: &Term<P>, condition: &Closure<P>) -> Rewritten {
        let mut trial = Self::new(self.max_rewrites);
        trial.constrain(Term::Value(value.clone()), demand.clone());
        let binders = trial.settle(Vec::new()).map_err(Stuck::Unsettled)?.ok_or(Stuck::Fails)?.lift().values;
        require(
            is_true(condition.code().evaluate(condition, binders, &mut { self.max_rewrites }))
                .map_err(Stuck::Unsettled)?,
        )
    }

    fn constrain_each(&mut self, these: impl IntoIterator<Item = Term<P>>, those: impl IntoIterator<Item = Term<P>>) {
        self.constraints.extend(these.into_iter().zip(those));
    }

    fn next_wire(&self) -> Wire {
        Wire(u32::try_from(self.cuts.len()).unwrap_or(u32::MAX))
    }

    fn fresh_wire(&mut self) -> Term<P> {
        let wire = self.next_wire();
        self.reserve(1, 0);
        Term::Wire(wire)
    }

    /// Two copies of an offer. A value is simply shared, which is what copying each of its parts would come to.
    fn copies(&mut self, offer: Term<P>) -> [Term<P>; 2] {
        let Term::Node(shape, parts) = offer else { return [offer.clone(), offer] };
        let (mut first, mut second) = (Vec::new(), Vec::new());
        for part in parts.into_vec() {
            let (p1, p2) = (self.fresh_wire(), self.fresh_wire());
            self.constrain(part, Term::link(Link::Copy, p1.clone(), p2.clone()));
            first.push(p1);
            second.push(p2);
        }
        [Term::node(shape.clone(), first), Term::node(shape, second)]
    }

    /// Adds the constraints of a branch, with fresh wires, and gives its head.
    fn open(&mut self, branch: &Branch<P>) -> Vec<Term<P>> {
        let wires = self.next_wire().0;
        self.reserve(branch.wires.len() as u32, 0);
        // Each leaf copied counts as a rewrite, so that the limit bounds memory too.
        let mut copy = |term: &Term<P>| term.shifted(wires, 0, &mut self.rewrites);
        self.constraints.extend(branch.constraints.iter().map(|[a, b]| (copy(a), copy(b))));
        branch.head.iter().map(copy).collect()
    }

    /// Applies the element rule once. An offer whose content is still a wire goes last, as another may yet fill it.
    fn meet_elements(&mut self) -> Rewritten {
        let mut chosen = 0;
        for (at, (offered, _)) in self.elements.iter_mut().enumerate().rev() {
            self.rewrites += 1;
            for part in &mut offered.parts {
                while let Term::Wire(wire) = part
                    && let Some(brought) = self.cuts[wire.0 as usize].take()
                {
                    *part = brought;
                }
            }
            if !offered.awaits_content() {
                chosen = at;
                break;
            }
        }
        let (offered, demand) = self.elements.remove(chosen);
        self.constraints = element_rule::apply(offered, demand).ok_or(Stuck::Fails)?;
        Ok(())
    }

    /// Puts what has been cut in its place, and checks the constraints that stay.
    fn read_back(mut self, head: Vec<Term<P>>) -> Rewritten<Canonical<P>> {
        let mut renumbering = Renumbering { numbers: vec![None; self.cuts.len()], wires: 0 };
        let head: Vec<_> = head.into_iter().map(|term| self.substitute(term, &mut renumbering)).collect();
        let mut bound = std::mem::take(&mut self.bound);
        bound.sort_by_key(|&(binder, _)| binder);
        for (_, offer) in &mut bound {
            *offer = self.substitute(std::mem::replace(offer, Term::Discard), &mut renumbering);
            require(offer.all(&mut |part| part.is_offer() || (matches!(part, Term::Wire(_)) && !head.is_empty())))?;
        }
        // A cut whose other occurrence was never met has it inside itself.
        require(self.cuts.iter().all(Option::is_none))?;
        Ok(Canonical { head, bound, fusions: self.fusions, wires: renumbering.wires, binders: self.binders })
    }

    fn substitute(&mut self, mut term: Term<P>, renumbering: &mut Renumbering) -> Term<P> {
        while let Term::Wire(wire) = term {
            match self.cuts[wire.0 as usize].take() {
                Some(brought) => term = brought,
                None => return Term::Wire(renumbering.of(wire)),
            }
        }
        let Term::Node(shape, parts) = term else { return term };
        Term::node(
            shape,
            deep(|| parts.into_vec().into_iter().map(|part| self.substitute(part, renumbering)).collect()),
        )
    }
}

fn require(condition: bool) -> Rewritten {
    if condition { Ok(()) } else { Err(Stuck::Fails) }
}

struct Renumbering {
    numbers: Vec<Option<Wire>>,
    wires: u32,
}

impl Renumbering {
    fn of(&mut self, wire: Wire) -> Wire {
        *self.numbers[wire.0 as usize].get_or_insert_with(|| {
            self.wires += 1;
            Wire(self.wires - 1)
        })
    }
}
