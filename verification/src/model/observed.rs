//! A program with the edges that an observer sees and that are no moves: a loop for each fusion of two queues that it knows,
//! and a step out of a fault.

use quaq_lts::Label;

use super::ProgramModel;
use crate::search::{ActionId, Breadth, Model, Opened};
use crate::space::{Action, AgentId, Over};
use crate::{Bounds, Remark, Unknown};

pub struct ObservedModel<'u> {
    program: ProgramModel<'u>,
    /// The open state has these added edges, which are numbered before its moves.
    added: Vec<ActionId>,
    /// All added edges lead to this state: the open one, or the empty one after a fault.
    target: Vec<AgentId>,
}

impl<'u> ObservedModel<'u> {
    pub fn new(program: ProgramModel<'u>) -> Self {
        Self { program, added: Vec::new(), target: Vec::new() }
    }

    fn add_edges(&mut self, state: &[AgentId]) {
        let explorer = &self.program.explorer;
        let actions = &explorer.universe.actions;
        let without_movers = |label: Label| actions.intern(Action { label, movers: [None; 2] });
        self.added.clear();
        self.target.clear();
        if let Some(Over::Fault(_)) = explorer.over {
            self.added.push(without_movers(actions.label("fault".into())));
        } else if !explorer.aliases.is_empty() {
            self.added.extend(explorer.fusion_labels().map(without_movers));
            self.target.extend_from_slice(state);
        }
    }
}

impl Model for ObservedModel<'_> {
    type State = Vec<AgentId>;

    fn initial(&mut self) -> Self::State {
        self.program.initial()
    }

    #[inline]
    fn open(&mut self, state: &Self::State, breadth: Breadth, bounds: &Bounds) -> Result<Opened, Unknown> {
        let opened = self.program.open(state, breadth, bounds)?;
        self.add_edges(state);
        let added = self.added.len();
        Ok(match opened {
            Opened::Moves { count, breadth, end } => Opened::Moves { count: added + count, breadth, end },
            Opened::End(end) if added > 0 => Opened::Moves { count: added, breadth: Breadth::Full, end: Some(end) },
            Opened::End(_) | Opened::Unsettled(_) => opened,
        })
    }

    #[inline]
    fn successor(&mut self, index: usize, next: &mut Self::State) {
        match index.checked_sub(self.added.len()) {
            Some(index) => self.program.successor(index, next),
            None => next.clone_from(&self.target),
        }
    }

    #[inline]
    fn action(&mut self, index: usize) -> ActionId {
        match index.checked_sub(self.added.len()) {
            Some(index) => self.program.action(index),
            None => self.added[index],
        }
    }

    fn stable_hash(&self, state: &Self::State) -> u64 {
        self.program.stable_hash(state)
    }

    fn bytes(&self) -> u64 {
        self.program.bytes()
    }

    fn refusal(&self) -> Option<Remark> {
        self.program.refusal()
    }
}
