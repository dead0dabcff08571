//! Values, terms and queries from tokens.

use quaq_calculus::query::{
    Binder, Branch, Branches, Canonical, Content, Link, Polarity, Query, Shape, Side, Term, Wire,
};
use quaq_calculus::value::Collection;
use quaq_calculus::xml::Tag;
use quaq_kernel::{Port, Value};
use triomphe::Arc;

use super::{Loaded, Loader, Origin, at};
use crate::ledger::Thing;
use crate::record::{self, General, Token, Tokens};

type Stack = Vec<Term<Port>>;

/// What a closure is the code of.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Code {
    Process,
    Condition,
}

fn pop(stack: &mut Stack, count: usize) -> Loaded<Stack> {
    Ok(stack.split_off(stack.len().checked_sub(count).ok_or("a token lacks its parts")?))
}

fn pop_value(stack: &mut Stack) -> Loaded<Value> {
    Ok(stack.pop().and_then(Term::into_value).ok_or("a token lacks a value")?)
}

fn pop_values(stack: &mut Stack, count: usize) -> Loaded<Vec<Value>> {
    Ok(pop(stack, count)?.into_iter().map(Term::into_value).collect::<Option<_>>().ok_or("a token lacks a value")?)
}

/// The shape of a map whose keys are on the stack, and the number of its fields.
fn pop_keys(stack: &mut Stack, polarity: Polarity) -> Loaded<(Shape<Port>, usize)> {
    let keys = pop_value(stack)?.as_set().cloned().ok_or("the keys of a map's fields are no set")?;
    let fields = keys.len();
    Ok((Shape::Map(polarity, keys), fields))
}

fn pop_branch(stack: &mut Stack, record::Branch { head, constraints, wires }: record::Branch) -> Loaded<Branch<Port>> {
    let mut sides = pop(stack, constraints.saturating_mul(2))?.into_iter();
    let constraints = std::iter::from_fn(|| Some([sides.next()?, sides.next()?])).collect();
    let branch = Branch { head: pop(stack, head)?, constraints, wires: wires.into() };
    // The reducer trusts these numbers, and a value from a broker has no checksum.
    let mut belongs = |term: &Term<Port>| match *term {
        Term::Wire(Wire(number)) => (number as usize) < branch.wires.len(),
        Term::Binder(_) => false,
        _ => true,
    };
    let is_closed = branch.terms().all(|term| term.all(&mut belongs));
    Ok(is_closed.then_some(branch).ok_or("a branch has a binder, or a wire that is not its own")?)
}

impl Loader<'_> {
    pub fn value(&mut self, tokens: Tokens) -> Loaded<Value> {
        Ok(self.term(tokens)?.into_value().ok_or("a term is no value")?)
    }

    fn term(&mut self, tokens: Tokens) -> Loaded<Term<Port>> {
        let (mut stack, mut fingerprints) = (Stack::new(), Vec::new());
        for token in tokens {
            if stack.last().is_some_and(|term| term.as_where().is_some()) {
                return Err("a `where` lies within a term".into());
            }
            let own = self.interner.as_mut().map(|interner| interner.of_token(&token));
            let mut term = self.build(token, &mut stack)?;
            if let Some((interner, own)) = self.interner.as_mut().zip(own) {
                let fingerprint = interner.of_term(own, &fingerprints[stack.len()..]);
                fingerprints.truncate(stack.len());
                fingerprints.push(fingerprint);
                if let Term::Value(value) = &mut term {
                    interner.intern(fingerprint, value);
                }
            }
            stack.push(term);
        }
        Ok(stack.pop().filter(|_| stack.is_empty()).ok_or("its tokens are not one term")?)
    }

    fn build(&mut self, token: Token, stack: &mut Stack) -> Loaded<Term<Port>> {
        let value = |value| Ok(Term::Value(value));
        let (shape, count) = match token {
            Token::Top => return value(Value::Top),
            Token::Bool(truth) => return value(Value::Bool(truth)),
            Token::Int(number) => return value(Value::Int(number)),
            Token::Decimal(digits) => {
                return value(Value::parse_printed_number(&digits).ok().flatten().ok_or("a number is none")?);
            }
            Token::Text(text) => return value(Value::Text(text)),
            Token::Queue(queue) => return value(Value::Port(self.queue(queue)?)),
            Token::Part(id) => {
                return value(
                    self.part(id, |thing| if let Thing::Value(own) = thing { Some(own.clone()) } else { None })?,
                );
            }
            Token::Cons => return value(Value::pair(pop_value(stack)?, pop_value(stack)?)),
            Token::Null => return value(Value::Null),
            Token::List(items) => return value(self.origin.collect(Collection::List, pop_values(stack, items)?)?),
            Token::Set(items) => return value(self.origin.collect(Collection::Set, pop_values(stack, items)?)?),
            Token::Map(entries) => {
                return value(self.origin.collect(Collection::Map, pop_values(stack, entries.saturating_mul(2))?)?);
            }
            Token::Pieces(pieces) => return value(self.origin.join(pop_values(stack, pieces)?)?),
            Token::Process(closure) => return value(self.closure(closure, Code::Process, stack)?),
            Token::Where(closure) => match self.closure(closure, Code::Condition, stack)? {
                Value::Process(condition) => (Shape::Where(condition), 1),
                _ => return Err("a condition is no code".into()),
            },
            Token::Fields => pop_keys(stack, Polarity::Offer)?,
            Token::WantedFields => pop_keys(stack, Polarity::Demand)?,
            Token::Exactly => return pop_value(stack).map(Term::Exactly),
            Token::Wire(number) => return Ok(Term::Wire(Wire(number))),
            Token::Binder(number) => return Ok(Term::Binder(Binder(number))),
            Token::Discard => return Ok(Term::Discard),
            Token::Tensor => (Shape::Link(Link::Tensor), 2),
            Token::Par => (Shape::Link(Link::Par), 2),
            Token::Copy => (Shape::Link(Link::Copy), 2),
            Token::Inl => (Shape::Choose(Side::Left), 1),
            Token::Inr => (Shape::Choose(Side::Right), 1),
            Token::Read => (Shape::Read, 1),
            Token::Element(tag) => self.tag(tag, Shape::Element)?,
            Token::WantedChildren(tag) => self.tag(tag, |tag| Shape::Wanted(tag, Content::Children))?,
            Token::WantedItems(tag) => self.tag(tag, |tag| Shape::Wanted(tag, Content::Items))?,
            Token::Sealed { outer, mut branches } => {
                let mut pop_last = || branches.pop().map(|branch| pop_branch(stack, branch)).transpose();
                let branches = match (pop_last()?.ok_or("a menu has no branch")?, pop_last()?) {
                    (only, None) => Branches::Recording(only),
                    (right, Some(left)) => Branches::Menu([left, right]),
                };
                (Shape::Sealed(Arc::new(branches)), outer)
            }
        };
        Ok(Term::node(shape, pop(stack, count)?))
    }

    fn closure(&mut self, closure: record::Closure, code: Code, stack: &mut Stack) -> Loaded<Value> {
        let record::Closure { program, start, names } = closure;
        let image = self.image(program)?;
        // A function trusts its first register, so no value from afar may start one as a process. In a store, a binder that
        // is still to be bound may hold the condition of its own query.
        let is_right = |&start: &_| match (code, image.program().gives_value(start)) {
            (Code::Condition, gives_value) => gives_value,
            (Code::Process, gives_value) => !gives_value || self.origin == Origin::Store,
        };
        let start = at(&start, |point| image.program().start_at(point).filter(is_right))?;
        let values = pop_values(stack, names.len())?;
        let mut named: foldhash::HashMap<_, _> = names.into_iter().zip(values).collect();
        let names = &image.program().start(start).names;
        let captured = names.iter().map(|name| named.remove(name).unwrap_or_default()).collect();
        Ok(Value::process(image, start, captured))
    }

    /// Also gives the number of the element's parts.
    fn tag(&mut self, tag: record::Tag, shape: fn(Arc<Tag>) -> Shape<Port>) -> Loaded<(Shape<Port>, usize)> {
        let (record::Tag { names, items }, scope) = (&tag, self.scope(tag.names.scope)?);
        let parts = items.saturating_add(names.attributes.len());
        if let Some(known) = self.tags.get(names) {
            return Ok((shape(known.clone()), parts));
        }
        let made =
            scope.tag(&names.name, names.attributes.iter().map(AsRef::as_ref)).map_err(|fault| fault.to_string())?;
        self.tags.insert(tag.names, made.clone());
        Ok((shape(made), parts))
    }

    pub(super) fn query(&mut self, query: record::Query) -> Loaded<Query<Port>> {
        let General { head, bound, fusions, wires, binders } = match query {
            record::Query::Term(tokens) => return self.term(tokens).map(|term| Query::of_term(term, 0)),
            record::Query::Failed => return Ok(Query::Failed),
            record::Query::General(general) => *general,
        };
        let head = head.into_iter().map(|tokens| self.term(tokens)).collect::<Loaded<_>>()?;
        let bound = bound.into_iter().map(|(number, tokens)| Ok((Binder(number), self.term(tokens)?)));
        let bound = bound.collect::<Loaded<_>>()?;
        let fusions = fusions.into_iter().map(|[a, b]| Ok([self.queue(a)?, self.queue(b)?])).collect::<Loaded<_>>()?;
        Ok(Query::General(Box::new(Canonical { head, bound, fusions, wires, binders })))
    }
}
