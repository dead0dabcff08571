//! What an agent is made of.

use quaq_calculus::code::{Case, CaseId, Pc, Register, SelectId, StartId};
use quaq_calculus::query::{Binder, Canonical, Term};
use quaq_calculus::source::Span;
use quaq_calculus::stepper::Frame;

use super::encoding::Encoder;
use super::{Image, Name, Query, Value};
use crate::Remark;

#[derive(Clone)]
pub enum Body {
    Waiting(Waiting),
    Replicator {
        image: Image,
        start: StartId,
        arguments: Vec<Value>,
    },
    /// With the names that it is about.
    Marker(Marker, Vec<Name>),
}

/// One process at a query or a `select`, or all who wait on a merged query.
#[derive(Clone)]
pub struct Waiting {
    pub members: Vec<Member>,
    pub offers: Vec<Offer>,
    pub select: Option<SelectId>,
}

#[derive(Clone)]
pub struct Offer {
    pub queue: Name,
    pub query: Query,
    /// `None` for a merged query.
    pub case: Option<CaseId>,
}

#[derive(Clone)]
pub enum Member {
    /// Its case is known once it has merged.
    Process(Process, Option<CaseId>),
    Observer {
        binders: u32,
    },
}

/// A waiting process, with only its live variables.
#[derive(Clone)]
pub struct Process {
    pub image: Image,
    pub kept: Vec<(Register, Value)>,
    pub registers: usize,
    pub is_foreground: bool,
}

#[derive(Clone)]
pub enum Marker {
    /// Its first name, which the observer knows, is fused with its second.
    Fused,
    /// Its name was made by a `new` that must be kept secret.
    Secret,
    /// The observer has taken this many private queues.
    Given(u32),
    /// The observer has submitted this often.
    Inputs(u32),
    /// The run is over, and this is the state's only agent.
    Over(Over),
    /// A process has come to the `exit` here. It may take that step at any time, and others may step first.
    Exiting(Image, Span),
}

#[derive(Clone)]
pub enum Over {
    Exited,
    Fault(Remark),
    Leak,
    /// The step could not be worked out.
    Unsettled(Remark),
}

impl Offer {
    pub fn map_names(&self, rename: &mut impl FnMut(&Name) -> Name) -> Self {
        let queue = if self.is_choice() { self.queue } else { rename(&self.queue) };
        Self { queue, query: self.query.map_ports(rename), case: self.case }
    }

    /// Whether it is one item of a `choose`.
    pub fn is_choice(&self) -> bool {
        self.queue == Name::NOWHERE
    }
}

impl Process {
    pub fn frame(&self, pc: Pc) -> Frame<Name> {
        let mut frame = Frame { pc, registers: vec![Value::Top; self.registers].into() };
        self.kept.iter().for_each(|(register, value)| frame.set(*register, value.clone()));
        frame
    }
}

impl Member {
    pub fn rename(&mut self, rename: &mut impl FnMut(&Name) -> Name) {
        if let Self::Process(process, _) = self {
            process.kept.iter_mut().for_each(|(_, value)| *value = value.map_ports(rename));
        }
    }

    /// Whether this is one of its binders, whose value a state does not keep.
    pub fn never_reads(&self, binder: u32) -> bool {
        self.case().is_some_and(|(process, case)| {
            (binder as usize) < case.binders.len()
                && !process.image.program().live(case.next).contains(&Register(case.first_binder.0 + binder))
        })
    }

    pub fn case(&self) -> Option<(&Process, &Case)> {
        match self {
            Self::Process(process, Some(case)) => Some((process, process.image.program().case(*case))),
            _ => None,
        }
    }

    pub fn binders(&self) -> usize {
        match self {
            Self::Observer { binders } => *binders as usize,
            Self::Process(..) => self.case().map_or(0, |(_, case)| case.binders.len()),
        }
    }
}

impl Waiting {
    /// Those who wait on the offer at `index`, each with its case, and with the variables that only others need dropped.
    pub fn members_of(&self, index: usize) -> Vec<Member> {
        let commit = |member: &Member| match (member, self.offers[index].case) {
            (Member::Process(process, _), Some(case)) => {
                let mut process = process.clone();
                let kept: Vec<_> = process.image.program().kept(case).collect();
                process.kept.retain(|(register, _)| kept.binary_search(register).is_ok());
                Member::Process(process, Some(case))
            }
            _ => member.clone(),
        };
        self.members.iter().map(commit).collect()
    }

    /// A merged query, in a form that does not depend on the order in which it gathered its members.
    pub fn merged(queue: Name, mut query: Canonical<Name>, members: Vec<Member>) -> Self {
        let mut first = 0;
        let mut numbered = Vec::new();
        for member in members {
            let binders = first..first + member.binders() as u32;
            first = binders.end;
            forget_dead_bindings(&mut query, &member, binders.start);
            // One that has nothing left to do need not be remembered, unless no one else would name the query.
            let is_idle = binders.is_empty()
                && member.case().is_some_and(|(process, case)| !process.is_foreground && case.ends_process());
            numbered.push((is_idle, Encoder::of(|encoder| encoder.member(&member)), binders, member));
        }
        numbered.sort_by(|a, b| (a.0, &a.1).cmp(&(b.0, &b.1)));
        numbered.truncate(numbered.iter().filter(|(is_idle, ..)| !is_idle).count().max(1));
        let mut renumbered = vec![Binder(0); first as usize];
        (0..)
            .zip(numbered.iter().flat_map(|(_, _, binders, _)| binders.clone()))
            .for_each(|(new, old)| renumbered[old as usize] = Binder(new));
        for term in &mut query.head {
            *term = term.map_leaves(&mut |leaf| match leaf {
                Term::Binder(old) => Term::Binder(renumbered[old.0 as usize]),
                other => other.clone(),
            });
        }
        query.head.sort_by_cached_key(|term| Encoder::of(|encoder| encoder.term(term)));
        query.bound.iter_mut().for_each(|(binder, _)| *binder = renumbered[binder.0 as usize]);
        query.bound.sort_by_key(|&(binder, _)| binder);
        let offers = vec![Offer { queue, query: Query::General(Box::new(query)), case: None }];
        Self { members: numbered.into_iter().map(|(.., member)| member).collect(), offers, select: None }
    }

    pub fn is_foreground(&self) -> bool {
        self.members.iter().any(|member| matches!(member, Member::Process(process, _) if process.is_foreground))
    }

    /// The process at a `select` with a timeout, and where it goes on after that.
    pub fn timeout(&self) -> Option<(&Process, Pc)> {
        let Member::Process(process, _) = self.members.first()? else { return None };
        Some((process, process.image.program().select(self.select?).timeout?.1))
    }
}

fn forget_dead_bindings(query: &mut Canonical<Name>, member: &Member, first: u32) {
    for (binder, offer) in &mut query.bound {
        if matches!(offer, Term::Value(_)) && binder.0.checked_sub(first).is_some_and(|own| member.never_reads(own)) {
            *offer = Term::Value(Value::Top);
        }
    }
}

impl Body {
    /// A copy with other names, which `rename` is asked for in a fixed order.
    pub fn map_names(&self, rename: &mut impl FnMut(&Name) -> Name) -> Self {
        let mut copy = self.clone();
        match &mut copy {
            Self::Waiting(waiting) => {
                waiting.offers.iter_mut().for_each(|offer| *offer = offer.map_names(rename));
                waiting.members.iter_mut().for_each(|member| member.rename(rename));
            }
            Self::Replicator { arguments, .. } => {
                arguments.iter_mut().for_each(|value| *value = value.map_ports(rename))
            }
            Self::Marker(_, names) => names.iter_mut().for_each(|name| *name = rename(name)),
        }
        copy
    }

    pub fn waiting(&self) -> Option<&Waiting> {
        match self {
            Self::Waiting(waiting) => Some(waiting),
            _ => None,
        }
    }

    pub fn marker(&self) -> Option<&Marker> {
        match self {
            Self::Marker(marker, _) => Some(marker),
            _ => None,
        }
    }
}
