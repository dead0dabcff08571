//! The observer: it takes the values at public queues, and submits the terms that the environment lists.

use std::sync::atomic::Ordering;

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_calculus::code::{Request, StartId};
use quaq_calculus::halt::{Limit, Trouble};
use quaq_calculus::meter::Meter;
use quaq_calculus::narration::Direction;
use quaq_calculus::query::{Canonical, Link, Polarity, Shape, Term};
use quaq_calculus::source::{Diagnostic, Severity};
use quaq_calculus::stack::deep;
use quaq_calculus::stepper::Frame;
use quaq_calculus::value::{Prefixes, Printer};

use super::body::Offer;
use super::step::{Effect, MAX_STEP_WORK, StepBuilder};
use super::{AgentId, Image, Member, Name, NameKind, Query, Universe, Value, View};
use crate::Remark;

#[derive(Default)]
pub struct Observer {
    /// What it submits at each public queue, and under `None` at those that it has been given.
    terms: HashMap<Option<Name>, Vec<Canonical<Name>>>,
}

/// What the observer sees of a step.
pub struct Observation {
    pub direction: Direction,
    /// The value that it takes, or its own term with `~` and what each binder took in the binder's place.
    term: Term<Name>,
}

impl Observation {
    pub fn text(&self, name_port: &dyn Fn(&Name, &mut String)) -> String {
        let mut text = String::new();
        let mut printer = Printer::new(&mut text, Prefixes::Fixed, name_port);
        // A term has its nulls in braces, but a label has a value's printed form.
        match &self.term {
            Term::Value(value) => printer.value(value),
            Term::Exactly(Value::Null) => return "~null".into(),
            term => printer.term(term),
        }
        text
    }
}

impl Observer {
    pub fn new(images: &[Image], port: impl Fn(&ArcStr) -> Name, max_rewrites: u64) -> Result<Self, Remark> {
        let mut observer = Self::default();
        for image in images {
            let program = image.program();
            for (queue, start) in program.inputs() {
                let query = listed_query(image, start, max_rewrites).map_err(|error| Remark::new(program, *error))?;
                observer
                    .terms
                    .entry(queue.map(&port))
                    .or_default()
                    .extend(query.to_canonical().map(|query| query.into_owned()));
            }
        }
        Ok(observer)
    }

    fn terms_at(&self, queue: Name) -> Option<&Vec<Canonical<Name>>> {
        self.terms.get(&(queue.kind() == NameKind::Public).then_some(queue))
    }

    pub fn lists(&self, queue: Name) -> bool {
        self.terms_at(queue).is_some()
    }
}

/// The query of an entry of `environment`. Its term may call functions, and has the work of one step for that.
fn listed_query(image: &Image, start: StartId, max_rewrites: u64) -> Result<Query, Box<Diagnostic>> {
    let (program, refusal) =
        (image.program(), |trouble: Box<Trouble>| Diagnostic::error(trouble.span, trouble.halt.to_string()));
    let mut frame = Frame::starting(program.start(start), std::iter::empty());
    let mut meter = Meter { fuel: MAX_STEP_WORK, max_rewrites, ..Meter::default() };
    match frame.next_request(image, &mut meter).map_err(refusal)? {
        Some(&Request::Submit(case)) => Ok(frame.pose(program.case(case), image, &mut meter).map_err(refusal)?),
        _ => {
            let title = format!("this input takes more than the fixed limit of {MAX_STEP_WORK} calls and loop rounds");
            Err(Diagnostic::error(program.start(start).span, title).into())
        }
    }
}

/// The one value that a demand made only of literals and tuples asks for. A map is no literal.
fn asked_for(demand: &Term<Name>) -> Option<Value> {
    match demand {
        Term::Exactly(value) => (!has_map(value)).then(|| value.clone()),
        Term::Node(Shape::Link(Link::Par), sides) => {
            deep(|| Some(Value::pair(asked_for(&sides[0])?, asked_for(&sides[1])?)))
        }
        _ => None,
    }
}

/// Whether it is a map, or a tuple with one among its sides.
fn has_map(value: &Value) -> bool {
    let mut is_found = false;
    value.walk(&mut |part| {
        is_found |= part.as_map().is_some();
        !is_found && part.is_tuple()
    });
    is_found
}

/// A value that may fit a demand, with 1 for whatever that takes.
fn sample(demand: &Term<Name>) -> Term<Name> {
    let samples = |parts: &[Term<Name>]| -> Vec<_> { deep(|| parts.iter().map(sample).collect()) };
    match demand {
        Term::Exactly(value) => Term::Value(value.clone()),
        Term::Node(Shape::Link(Link::Par), sides) => Term::node(Shape::Link(Link::Tensor), samples(sides)),
        Term::Node(Shape::Link(Link::Copy), sides) => deep(|| sample(&sides[1])),
        Term::Node(Shape::Where(_), inner) => deep(|| sample(&inner[0])),
        Term::Node(Shape::Map(_, keys), fields) => {
            Term::node(Shape::Map(Polarity::Offer, keys.clone()), samples(fields))
        }
        Term::Node(Shape::Wanted(tag, _), parts) => {
            let as_text =
                |part| if matches!(part, Term::Value(Value::Int(_))) { Term::Value(Value::text("1")) } else { part };
            Term::node(Shape::Element(tag.clone()), samples(parts).into_iter().map(as_text).collect())
        }
        _ => Term::Value(Value::Int(1)),
    }
}

impl Universe {
    /// What the observer can do with one offer, at a name of its queue.
    pub fn observe(&self, agent: AgentId, index: usize, at: Name) -> Vec<Effect> {
        let Some((offer, members)) = self.agents.offer(agent, index) else { return Vec::new() };
        self.try_observe(&offer, &members, at).unwrap_or_else(|limit| vec![self.unsettled(&members, limit)])
    }

    fn try_observe(&self, offer: &Offer, members: &[Member], at: Name) -> Result<Vec<Effect>, Limit> {
        let mut effects = Vec::new();
        let Some(query) = offer.query.to_canonical() else { return Ok(effects) };
        for (position, term) in query.head.iter().enumerate() {
            let alone = |query: Query| query.to_canonical().map(|query| query.into_owned());
            let taking = matches!(term, Term::Value(_)).then(|| alone(Query::Discard)).flatten();
            let listed = self.observer.terms_at(at);
            let asked = asked_for(term).filter(|_| listed.is_none()).and_then(|value| alone(Query::Give(value)));
            let submissions = listed.into_iter().flatten().chain(&asked).map(|own| (Direction::Submits, own));
            for (direction, own) in taking.iter().map(|own| (Direction::Takes, own)).chain(submissions) {
                let Some(merged) = own.comm(0, &query, position, self.max_rewrites)? else { continue };
                let mut step = StepBuilder::new(self);
                let seen = match (direction, term) {
                    (Direction::Takes, Term::Value(value)) => {
                        step.reveal(value);
                        term.clone()
                    }
                    _ => with_bindings(&own.head[0], &merged, &mut step),
                };
                step.effect.observation = Some(Box::new(Observation { direction, term: seen }));
                let observer = (own.binders > 0).then_some(Member::Observer { binders: own.binders });
                effects.push(
                    step.merged(offer.queue, merged, observer.into_iter().chain(members.iter().cloned()).collect())
                        .finish(),
                );
            }
        }
        Ok(effects)
    }

    /// Refuses an offer that the observer could only answer by guessing, since a verdict must not hold merely because
    /// nobody called.
    pub fn require_environment(&self, agent: AgentId, index: usize, at: Name) {
        let Some(waiting) = self.agents.shape_of(agent).body.waiting() else { return };
        let Some(query) = waiting.offers[index].query.to_canonical() else { return };
        let Some(open) = query.head.iter().find(|term| !matches!(term, Term::Value(_)) && asked_for(term).is_none())
        else {
            return;
        };
        let input = sample(open).into_value().unwrap_or_default().brief();
        let members = waiting.members_of(index);
        let Some((process, case)) = members.iter().find_map(Member::case) else { return };
        let (place, entry) = match at.kind() {
            NameKind::Public => (format!("the public queue `{}`", self.spelling(at)), self.spelling(at)),
            _ => ("a private queue that it has been given".into(), "_".into()),
        };
        let error = Diagnostic::error(case.span, format!("the observer does not know what to submit at {place}")).help(
            format!("list some inputs: `environment {{ {entry}[{input}]; }}`, or make the queue private with `new`"),
        );
        _ = self.refusal.set(Remark::new(process.image.program(), error));
    }

    /// A warning for each demand at a public queue that nothing fitted in any state.
    pub fn unfitted_demands(&self) -> Vec<Remark> {
        let mut places = std::collections::BTreeMap::new();
        for shape in self.agents.shapes() {
            let Some(waiting) = shape.body.waiting() else { continue };
            // A bare port could meet another, but is there to be taken.
            for (index, usage) in
                shape.usage.iter().enumerate().filter(|&(at, _)| waiting.offers[at].query.value().is_none())
            {
                let members = waiting.members_of(index);
                let widest = members.iter().filter_map(Member::case).max_by_key(|(_, case)| case.query.head_terms());
                let Some((process, case)) = widest else { continue };
                let place = (process.image.number(), case.span, waiting.offers[index].case.is_none());
                let (_, was_demanded, has_reacted) =
                    places.entry(place).or_insert((process.image.clone(), false, false));
                *was_demanded |= usage.demanded_in_public.load(Ordering::Relaxed);
                *has_reacted |= usage.has_reacted.load(Ordering::Relaxed);
            }
        }
        let unfitted = places.into_iter().filter(|(_, (_, was_demanded, has_reacted))| *was_demanded && !has_reacted);
        let warn = |span, is_merged| {
            let what = if is_merged { "what is left of this query once it has merged" } else { "this demand" };
            Diagnostic::new(
                Severity::Warning,
                span,
                format!("nothing ever fits {what}, so what follows it has not been examined"),
            )
            .help(match self.view {
                View::Closed if self.image.program().inputs().next().is_some() => {
                    "give --open, so that the inputs of `environment` are sent"
                }
                View::Closed => {
                    "nobody outside the program sends anything: list inputs in `environment { … }`, and give --open"
                }
                _ => "list a term that fits it in `environment { … }`",
            })
        };
        unfitted
            .map(|((_, span, is_merged), (image, ..))| Remark::new(image.program(), warn(span, is_merged)))
            .collect()
    }
}

/// The observer's term, whose binders are the first of the merged query's.
fn with_bindings(term: &Term<Name>, merged: &Canonical<Name>, step: &mut StepBuilder) -> Term<Name> {
    term.map_leaves(&mut |leaf| match leaf {
        Term::Binder(binder) => match merged.bound.iter().find(|(own, _)| own == binder) {
            Some((_, Term::Value(value))) => {
                step.reveal(value);
                Term::Exactly(value.clone())
            }
            _ => Term::Discard,
        },
        other => other.clone(),
    })
}
