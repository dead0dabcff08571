//! Keys by which a long queue finds the queries that might fit.
//!
//! A demand's [`Probe`] lists the places at which it asks for something, and its [`Key`] is the hash of the
//! literals there. An offer's key under a probe is the hash of what it has in those places. Two head terms can only fit if
//! these keys agree.

use std::hash::{BuildHasher, Hasher};
use std::sync::LazyLock;

use foldhash::fast::{FoldHasher, RandomState};
use smallvec::SmallVec;

use super::align::{Found, Naming, Opened, Part, Selector, selector};
use super::{Link, Query, Shape, Term};
use crate::value::{Data, Head, Tree, Value};
use crate::xml::Name;

/// A probe stops growing at this length. Literals beyond it are only checked by matching.
const LONGEST_PROBE: usize = 512;
const DEEPEST_PLACE: usize = 64;

static HASHING: LazyLock<RandomState> = LazyLock::new(RandomState::default);

pub type Key = u64;

/// Paths from the root of a term, each ended by what is looked at there.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Probe {
    steps: SmallVec<[ProbeStep; 16]>,
    fields: Vec<Field>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum ProbeStep {
    /// A key is given by its place among the probe's fields.
    Follow(Selector<Fingerprint, u16>),
    /// The child that the next step selects has this many namesakes before it.
    Skip(u16),
    LookAtValue,
    LookAtName,
    LookAtPort,
    LookAtMap,
    /// Whatever is there is taken whole, so it must ask for nothing.
    LookAtWhole,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Fingerprint(u64);

impl Naming for Fingerprint {
    #[inline]
    fn names(self, name: &Name) -> bool {
        name.fingerprint() == self.0
    }
}

/// A key of a map that has no parts.
#[derive(Debug, Clone)]
struct Field(Data);

impl PartialEq for Field {
    fn eq(&self, other: &Self) -> bool {
        self.0.same_data(&other.0)
    }
}

impl Eq for Field {}

/// The same value for another type of port, if it has no parts.
fn as_atom<P, Q>(value: &Value<P>) -> Option<Value<Q>> {
    if let Head::Atom(atom) = value.head() { Some(atom.to_value()) } else { None }
}

/// What a query's head terms can be. A port counts as a demand too, since it meets a port; a wire counts as both.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Sides {
    pub offers: bool,
    pub demands: bool,
}

impl<P> Query<P> {
    #[inline(always)]
    pub fn sides(&self) -> Sides {
        match self {
            Self::Give(value) => Sides { offers: true, demands: matches!(value, Value::Port(_)) },
            Self::Bind | Self::Discard | Self::Take(_) => Sides { offers: false, demands: true },
            Self::General(query) => sides_of(&query.head),
            Self::Failed => Sides { offers: false, demands: false },
        }
    }

    /// Gives the probe and key of each head term that can demand.
    pub fn demand_keys(&self, mut each: impl FnMut(&Probe, Key)) {
        let mut builder =
            ProbeBuilder { probe: Probe::default(), path: SmallVec::new(), hasher: HASHING.build_hasher() };
        let mut give = |term: &Term<P>| {
            match term {
                Term::Value(_) => builder.look(ProbeStep::LookAtPort),
                _ => builder.add(term),
            }
            each(&builder.probe, std::mem::replace(&mut builder.hasher, HASHING.build_hasher()).finish());
            builder.probe.steps.clear();
            builder.probe.fields.clear();
        };
        match self {
            Self::Give(Value::Port(_)) => give(&Term::Value(Value::Top)),
            Self::Bind | Self::Discard => give(&Term::Discard),
            Self::Take(demand) => give(demand),
            Self::General(query) => query.head.iter().filter(|term| can_demand(term)).for_each(give),
            Self::Give(_) | Self::Failed => {}
        }
    }
}

impl<P: Clone> Query<P> {
    /// Gives the key of each head term that might fit a demand with this probe: `None` if a wire leaves it open.
    pub fn offer_keys(&self, probe: &Probe, mut each: impl FnMut(Option<Key>)) {
        let mut give = |root| match key_under(probe, root) {
            Ok(key) => each(Some(key)),
            Err(NoKey::Open) => each(None),
            Err(NoKey::Misfit) => {}
        };
        match self {
            Self::Give(value) => give(Place::Value(value)),
            Self::General(query) => query.head.iter().filter(|term| !term.is_demand()).map(Place::of).for_each(give),
            _ => {}
        }
    }
}

#[inline(never)]
fn sides_of<P>(head: &[Term<P>]) -> Sides {
    Sides { offers: head.iter().any(|term| !term.is_demand()), demands: head.iter().any(can_demand) }
}

fn can_demand<P>(term: &Term<P>) -> bool {
    !term.is_offer() || matches!(term, Term::Value(Value::Port(_)))
}

struct ProbeBuilder {
    probe: Probe,
    path: SmallVec<[ProbeStep; 8]>,
    hasher: FoldHasher<'static>,
}

impl ProbeBuilder {
    fn add<P>(&mut self, demand: &Term<P>) {
        let mut rest = demand;
        // `@` does not go deeper, so a long chain of them is a loop here.
        while let Term::Node(Shape::Link(Link::Copy), sides) = rest {
            crate::stack::deep(|| self.add(&sides[0]));
            rest = &sides[1];
        }
        match rest {
            Term::Exactly(value) => {
                self.look(ProbeStep::LookAtValue);
                value.hash_data(&mut self.hasher);
            }
            Term::Binder(_) | Term::Discard => self.look(ProbeStep::LookAtWhole),
            Term::Node(Shape::Where(_), inner) => self.add(&inner[0]),
            Term::Node(shape, parts) => self.add_node(shape, parts),
            Term::Value(_) | Term::Wire(_) => {}
        }
    }

    #[inline(never)]
    fn add_node<P>(&mut self, shape: &Shape<P>, parts: &[Term<P>]) {
        // The way to a child's parts already goes by its name.
        if let Shape::Wanted(tag, _) = shape
            && (parts.is_empty() || !matches!(self.path.last(), Some(ProbeStep::Follow(Selector::Child(_)))))
        {
            self.look(ProbeStep::LookAtName);
            self.hasher.write_u64(tag.name.fingerprint());
        }
        if let (Shape::Map(..), []) = (shape, parts) {
            self.look(ProbeStep::LookAtMap);
        }
        let selectors = || parts.iter().enumerate().map_while(|(at, part)| selector(shape, at, part));
        for (at, own) in selectors().enumerate().take(LONGEST_PROBE) {
            let depth = self.path.len();
            if depth >= DEEPEST_PLACE || self.probe.steps.len() >= LONGEST_PROBE {
                return;
            }
            if let Selector::Child(name) = own {
                let rank =
                    selectors().take(at).filter(|earlier| matches!(*earlier, Selector::Child(its) if its == name));
                self.path.extend(Some(rank.count() as u16).filter(|&rank| rank > 0).map(ProbeStep::Skip));
            }
            let field = self.probe.fields.len() as u16;
            if let Selector::Field(key) = own {
                let Some(key) = as_atom(key).filter(|_| usize::from(field) < LONGEST_PROBE) else { continue };
                self.probe.fields.push(Field(key));
            }
            self.path.push(ProbeStep::Follow(own.map(|name| Fingerprint(name.fingerprint()), |_| field)));
            self.add(&parts[at]);
            self.path.truncate(depth);
        }
    }

    fn look(&mut self, step: ProbeStep) {
        self.path.iter().for_each(|&step| self.probe.steps.push(step));
        self.probe.steps.push(step);
    }
}

enum NoKey {
    Misfit,
    Open,
}

/// A place inside an offer.
enum Place<'a, P> {
    Value(&'a Value<P>),
    Term(&'a Term<P>),
    /// The items of a list from this index on.
    Rest(&'a Tree<P>, usize),
    /// The content of an empty element, which counts as the empty string.
    Nothing,
}

impl<P> Clone for Place<'_, P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P> Copy for Place<'_, P> {}

fn key_under<P: Clone>(probe: &Probe, root: Place<P>) -> Result<Key, NoKey> {
    let mut hasher = HASHING.build_hasher();
    let (mut place, mut rank) = (root, 0);
    for &step in &probe.steps {
        match (step, place) {
            (ProbeStep::LookAtWhole, Place::Term(term)) if !term.all(&mut |part| !part.is_demand()) => {
                return Err(NoKey::Misfit);
            }
            (ProbeStep::LookAtWhole, _) => {}
            (_, Place::Term(Term::Wire(_))) | (ProbeStep::LookAtValue, Place::Term(_)) => return Err(NoKey::Open),
            (ProbeStep::LookAtValue, Place::Value(value)) => value.hash_data(&mut hasher),
            (ProbeStep::LookAtValue, Place::Nothing) => Value::<P>::text("").hash_data(&mut hasher),
            (ProbeStep::LookAtValue, Place::Rest(list, from)) => {
                Found::Rest(list, from).to_value().hash_data(&mut hasher)
            }
            (ProbeStep::LookAtMap, Place::Value(Value::Map(_)) | Place::Term(Term::Node(Shape::Map(..), _))) => {}
            (ProbeStep::LookAtName, _) => hasher.write_u64(place.name().ok_or(NoKey::Misfit)?.fingerprint()),
            (ProbeStep::LookAtPort, Place::Value(Value::Port(_))) => {}
            (ProbeStep::LookAtPort | ProbeStep::LookAtMap, _) => return Err(NoKey::Misfit),
            (ProbeStep::Skip(namesakes), _) => {
                rank = namesakes.into();
                continue;
            }
            // Most keys lie in tuples, which need none of the general search.
            (ProbeStep::Follow(side @ (Selector::Left | Selector::Right)), Place::Value(Value::Pair(pair))) => {
                place = Place::Value(&pair.sides()[usize::from(matches!(side, Selector::Right))]);
                continue;
            }
            (ProbeStep::Follow(selector), _) => {
                let key = match selector {
                    Selector::Field(at) => as_atom(&probe.fields[usize::from(at)].0).unwrap_or_default(),
                    _ => Value::Top,
                };
                place = place.follow(selector.map(|name| name, |_| &key), std::mem::take(&mut rank))?;
                key.discard();
                continue;
            }
        }
        place = root;
    }
    Ok(hasher.finish())
}

impl<'a, P> Place<'a, P> {
    fn of(term: &'a Term<P>) -> Self {
        match term {
            Term::Value(value) => Self::Value(value),
            other => Self::Term(other),
        }
    }

    fn name(self) -> Option<&'a Name> {
        match self {
            Self::Value(value) => value.element_name(),
            Self::Term(term) => term.element_name(),
            Self::Rest(..) | Self::Nothing => None,
        }
    }

    fn follow(self, selector: Selector<Fingerprint, &Value<P>>, rank: usize) -> Result<Self, NoKey> {
        fn place<'a, P, T: Part<Port = P>>(
            found: Option<Found<'a, T>>,
            of: fn(&'a T) -> Place<'a, P>,
        ) -> Result<Place<'a, P>, NoKey> {
            Ok(match found.ok_or(NoKey::Misfit)? {
                Found::Part(_, part) | Found::Entry(part) => of(part),
                Found::Rest(list, from) if from < list.len() => Place::Rest(list, from),
                Found::Rest(..) => Place::Value(&Value::Top),
                Found::EmptyText => Place::Nothing,
            })
        }
        match self {
            Self::Rest(list, from) => place(Opened::List(list, from).find(selector, rank), Self::Value),
            Self::Value(value) => {
                place(Opened::of_value(value).and_then(|offer| offer.find(selector, rank)), Self::Value)
            }
            Self::Term(Term::Node(shape, parts)) => {
                let offer = Opened::of_node(shape, parts).ok_or(NoKey::Misfit)?;
                if matches!((selector, offer.content()), (Selector::Child(_), [Term::Wire(_), ..])) {
                    return Err(NoKey::Open);
                }
                place(offer.find(selector, rank), Self::of)
            }
            Self::Term(_) | Self::Nothing => Err(NoKey::Misfit),
        }
    }
}
