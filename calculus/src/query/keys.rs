//! Keys by which a long queue finds the queries that might fit.
//!
//! A demand's [`Probe`] lists the places at which it asks for something, and its [`Key`] is the hash of the
//! literals there. An offer's key under a probe is the hash of what it has in those places. Two head terms can only fit if
//! these keys agree.

use std::hash::{BuildHasher, Hasher};
use std::sync::LazyLock;

use foldhash::fast::{FoldHasher, RandomState};
use smallvec::SmallVec;

use super::{Content, Link, Query, Shape, Term};
use crate::value::Value;
use crate::xml::{Name, Tag};

/// A probe stops growing at this length. Literals beyond it are only checked by matching.
const LONGEST_PROBE: usize = 512;
const DEEPEST_PLACE: usize = 64;

static HASHING: LazyLock<RandomState> = LazyLock::new(RandomState::default);

pub type Key = u64;

/// Paths from the root of a term, each ended by what is looked at there.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Probe(SmallVec<[Step; 16]>);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Step {
    Left,
    Right,
    /// By a name's fingerprint.
    Attribute(u64),
    /// The child that has this many namesakes before it, and this fingerprint.
    Child(u16, u64),
    Item(u32),
    LookAtValue,
    LookAtName,
    LookAtPort,
    /// Whatever is there is taken whole, so it must ask for nothing.
    LookAtWhole,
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
                Term::Value(_) => builder.look(Step::LookAtPort),
                _ => builder.add(term),
            }
            each(&builder.probe, std::mem::replace(&mut builder.hasher, HASHING.build_hasher()).finish());
            builder.probe.0.clear();
        };
        match self {
            Self::Give(Value::Port(_)) => give(&Term::Value(Value::Top)),
            Self::Bind | Self::Discard => give(&Term::Discard),
            Self::Take(demand) => give(demand),
            Self::General(query) => query.head.iter().filter(|term| can_demand(term)).for_each(give),
            Self::Give(_) | Self::Failed => {}
        }
    }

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
    path: SmallVec<[Step; 8]>,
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
                self.look(Step::LookAtValue);
                value.hash_data(&mut self.hasher);
            }
            Term::Binder(_) | Term::Discard => self.look(Step::LookAtWhole),
            Term::Node(Shape::Link(Link::Par), sides) => {
                self.descend(Step::Left, &sides[0]);
                self.descend(Step::Right, &sides[1]);
            }
            Term::Node(Shape::Wanted(tag, content), parts) => self.add_element(tag, *content, parts),
            _ => {}
        }
    }

    fn add_element<P>(&mut self, tag: &Tag, content: Content, parts: &[Term<P>]) {
        // The way to a child's parts already goes by its name.
        if parts.is_empty() || !matches!(self.path.last(), Some(Step::Child(..))) {
            self.look(Step::LookAtName);
            self.hasher.write_u64(tag.name.fingerprint());
        }
        let (values, items) = parts.split_at(tag.attributes.len());
        for (name, value) in tag.attributes.iter().zip(values) {
            self.descend(Step::Attribute(name.fingerprint()), value);
        }
        for (at, item) in items.iter().enumerate().take(LONGEST_PROBE) {
            let step = match (content, item.wanted_name()) {
                (Content::Children, Some(name)) => {
                    let rank = items[..at].iter().filter(|earlier| earlier.wanted_name() == Some(name)).count();
                    Step::Child(rank as u16, name.fingerprint())
                }
                _ => Step::Item(at as u32),
            };
            self.descend(step, item);
        }
    }

    fn descend<P>(&mut self, step: Step, part: &Term<P>) {
        if self.path.len() < DEEPEST_PLACE && self.probe.0.len() < LONGEST_PROBE {
            self.path.push(step);
            self.add(part);
            self.path.pop();
        }
    }

    fn look(&mut self, step: Step) {
        self.path.iter().for_each(|&step| self.probe.0.push(step));
        self.probe.0.push(step);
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
    /// The content of an empty element, which counts as the empty string.
    Nothing,
}

impl<P> Clone for Place<'_, P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P> Copy for Place<'_, P> {}

fn key_under<P>(probe: &Probe, root: Place<P>) -> Result<Key, NoKey> {
    let mut hasher = HASHING.build_hasher();
    let mut place = root;
    for &step in &probe.0 {
        match (step, place) {
            (Step::LookAtWhole, Place::Term(term)) if !term.all(&mut |part| !part.is_demand()) => {
                return Err(NoKey::Misfit);
            }
            (Step::LookAtWhole, _) => {}
            (_, Place::Term(Term::Wire(_))) | (Step::LookAtValue, Place::Term(_)) => return Err(NoKey::Open),
            (Step::LookAtValue, Place::Value(value)) => value.hash_data(&mut hasher),
            (Step::LookAtValue, Place::Nothing) => Value::<P>::text("").hash_data(&mut hasher),
            (Step::LookAtName, _) => hasher.write_u64(place.tag().ok_or(NoKey::Misfit)?.name.fingerprint()),
            (Step::LookAtPort, Place::Value(Value::Port(_))) => {}
            _ => {
                place = place.follow(step)?;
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

    fn tag(self) -> Option<&'a Tag> {
        match self {
            Self::Value(Value::Element(element)) => Some(element.tag()),
            Self::Term(Term::Node(Shape::Element(tag), _)) => Some(tag),
            _ => None,
        }
    }

    fn part(self, at: usize) -> Option<Self> {
        match self {
            Self::Value(Value::Pair(pair)) => Some(Self::Value(if at == 0 { &pair.left } else { &pair.right })),
            Self::Value(Value::Element(element)) => element.parts().get(at).map(Self::Value),
            Self::Term(Term::Node(_, parts)) => parts.get(at).map(Self::of),
            _ => None,
        }
    }

    fn follow(self, step: Step) -> Result<Self, NoKey> {
        let is_tuple =
            matches!(self, Self::Value(Value::Pair(_)) | Self::Term(Term::Node(Shape::Link(Link::Tensor), _)));
        let is_called = |name: &Name, fingerprint| name.fingerprint() == fingerprint;
        let found = match (step, self.tag()) {
            (Step::Left | Step::Right, _) if is_tuple => self.part(usize::from(step == Step::Right)),
            (Step::Attribute(wanted), Some(tag)) => {
                tag.attributes.iter().position(|name| is_called(name, wanted)).and_then(|at| self.part(at))
            }
            (Step::Item(at), Some(tag)) => {
                self.part(tag.attributes.len() + at as usize).or((at == 0).then_some(Self::Nothing))
            }
            (Step::Child(rank, wanted), Some(tag)) => {
                let mut content = (tag.attributes.len()..).map_while(|at| self.part(at)).peekable();
                if matches!(content.peek(), Some(Self::Term(Term::Wire(_)))) {
                    return Err(NoKey::Open);
                }
                content.filter(|item| item.tag().is_some_and(|tag| is_called(&tag.name, wanted))).nth(rank as usize)
            }
            _ => None,
        };
        found.ok_or(NoKey::Misfit)
    }
}
