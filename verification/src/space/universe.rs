//! All that the states of one program are made from.

use std::sync::{Arc, OnceLock};

use arcstr::ArcStr;
use quaq_calculus::code::Program;
use quaq_calculus::value::write_queue_name;

use super::action::Actions;
use super::agent::Agents;
use super::step::Effect;
use super::{AgentId, Body, Image, Marker, Name, NameKind, Observer};
use crate::{Bounds, Remark};

/// How much of the outside a state space shows. The greater shows more.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum View {
    Closed,
    /// The observer acts, but what it sees is not compared. So the queues that it takes are renamed like private ones.
    Open,
    /// Each step has its label.
    Labelled,
}

pub struct Universe {
    pub agents: Agents,
    pub actions: Actions,
    pub image: Image,
    /// The spellings of the public queues, in order.
    pub public: Vec<ArcStr>,
    pub view: View,
    pub observer: Observer,
    pub secrets: Vec<String>,
    pub max_rewrites: u64,
    pub max_inputs: Option<u32>,
    /// Set when the observer meets a query that it needs an `environment` for.
    pub refusal: OnceLock<Remark>,
    effects: boxcar::Vec<Box<[Effect]>>,
}

impl Universe {
    /// The universe of `program`. The observer uses the queues and the environments of all `programs`, of which it is one.
    pub fn new(program: &Arc<Program>, programs: &[Arc<Program>], view: View, bounds: &Bounds) -> Result<Self, Remark> {
        let mut public: Vec<_> = programs.iter().flat_map(|program| program.module().queues.iter().cloned()).collect();
        public.sort();
        public.dedup();
        let port = |spelling: &ArcStr| Name::new(NameKind::Public, public.partition_point(|other| other < spelling));
        let link = |(number, program): (u32, &Arc<Program>)| {
            quaq_calculus::code::Image::link_as(number, program.clone(), port)
        };
        let images: Vec<Image> = (0..).zip(programs).map(link).collect();
        let image = images
            .iter()
            .find(|image| Arc::ptr_eq(image.program(), program))
            .cloned()
            .unwrap_or_else(|| link((u32::MAX, program)));
        let observer =
            if view == View::Closed { Observer::default() } else { Observer::new(&images, port, bounds.max_rewrites)? };
        Ok(Self {
            agents: Agents::default(),
            actions: Actions::default(),
            image,
            public,
            view,
            observer,
            secrets: Vec::new(),
            max_rewrites: bounds.max_rewrites,
            max_inputs: bounds.inputs,
            refusal: OnceLock::new(),
            effects: boxcar::Vec::new(),
        })
    }

    pub fn marker(&self, marker: Marker, names: &[Name]) -> AgentId {
        // No marker is large, so the fallback is never used.
        self.agents.intern(&Body::Marker(marker, names.into())).unwrap_or(AgentId(0))
    }

    /// Keeps effects for as long as the universe lasts.
    pub fn keep(&self, effects: Vec<Effect>) -> &[Effect] {
        self.agents.account(96 + effects.iter().map(Effect::bytes).sum::<usize>());
        if effects.is_empty() { &[] } else { &self.effects[self.effects.push(effects.into())] }
    }

    /// Estimates the memory that all interned things take.
    pub fn bytes(&self) -> u64 {
        self.agents.bytes() + self.actions.bytes()
    }

    /// What stands after `port` for a queue that the observer knows.
    pub fn printed_name(&self, name: Name) -> String {
        let mut printed = String::new();
        match name.kind() {
            NameKind::Public => write_queue_name(&self.public[name.index()], &mut printed),
            _ => printed = self.spelling(name),
        }
        printed
    }

    /// How the observer spells a queue that it knows.
    pub fn spelling(&self, name: Name) -> String {
        match name.kind() {
            NameKind::Public => self.public[name.index()].to_string(),
            _ => format!("#{}", name.index() + 1),
        }
    }
}
