//! The laws of `|`, `new` and fusion. A process becomes `(new …)(fusions | components)`, with every `new` outermost.

use std::rc::Rc;

use quaq_calculus::source::Span;
use quaq_calculus::stack::deep;
use quaq_calculus::syntax::tree::{Action, Statement};

use super::faults::Faults;
use super::names::Sort;
use super::{MAX_COPIED_NODES, Normaliser};
use crate::disjoint_sets::DisjointSets;
use crate::tree::{Label, Name, NodeId};
use crate::{Decided, Undecided};

/// What a process does when it has no statement left.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Nothing,
    /// It goes on after the statement that it is a part of.
    Resume,
    /// It reports to a join.
    Finish,
    /// It goes on in the caller of its function.
    Return,
    /// It ends inside a function, as its outermost code would.
    Stop,
}

impl Ending {
    pub fn label(self) -> Option<Label> {
        match self {
            Self::Nothing => None,
            Self::Resume => Some(Label::Resume),
            Self::Finish => Some(Label::Finish),
            Self::Return => Some(Label::Return),
            Self::Stop => Some(Label::Stop),
        }
    }
}

/// All that a process has still to do.
#[derive(Clone)]
pub struct Rest<'m> {
    statements: &'m [Statement],
    /// What is left of the blocks round these statements. None of it is empty.
    outer: Option<Rc<Rest<'m>>>,
    pub at_end: Ending,
    pub at_stop: Ending,
    pub faults: Faults,
}

impl<'m> Rest<'m> {
    pub fn new(statements: &'m [Statement], at_end: Ending, at_stop: Ending) -> Self {
        Self { statements, outer: None, at_end, at_stop, faults: Faults::EndTheRun }
    }

    /// Only these statements, which lie in the same process as this.
    pub fn inner(&self, statements: &'m [Statement], at_end: Ending) -> Self {
        Self { statements, outer: None, at_end, ..*self }
    }

    pub fn with(self, faults: Faults) -> Self {
        Self { faults, ..self }
    }

    /// A process of its own, for which nobody waits.
    pub fn alone(statements: &'m [Statement]) -> Self {
        Self::new(statements, Ending::Nothing, Ending::Nothing)
    }

    /// These statements, and then this.
    pub fn after(&self, statements: &'m [Statement]) -> Self {
        let outer = if self.statements.is_empty() { self.outer.clone() } else { Some(Rc::new(self.clone())) };
        Self { statements, outer, ..*self }
    }

    pub fn is_empty(&self) -> bool {
        self.statements.is_empty() && self.outer.is_none()
    }

    fn pop(&mut self) -> Option<&'m Statement> {
        if self.statements.is_empty() {
            *self = Rc::unwrap_or_clone(self.outer.take()?);
        }
        self.statements.split_off_first()
    }
}

/// What stands side by side, before any of it is normalised.
#[derive(Default)]
struct Level<'m> {
    private: Vec<Name>,
    waiting: Vec<(&'m Statement, Rest<'m>)>,
    replicated: Vec<(Level<'m>, Span)>,
    endings: Vec<Label>,
}

type Fusions = Vec<([Name; 2], Span)>;

impl<'m> Normaliser<'m> {
    pub(super) fn process(&mut self, rest: Rest<'m>) -> Decided<NodeId> {
        self.tree.check_size()?;
        if self.copied + self.copying_since.map_or(0, |since| self.tree.size() - since) > MAX_COPIED_NODES {
            return Err(Undecided::Copying);
        }
        let (mark, first_private) = (self.names.mark(), self.names.next());
        let (mut level, mut fusions) = (Default::default(), Vec::new());
        self.gather(rest, &mut level, &mut fusions);
        let classes = self.fuse(&fusions, first_private, &mut level);
        let faults = self.faults;
        let process = deep(|| self.level(level, classes));
        self.faults = faults;
        self.names.undo(mark);
        process
    }

    /// A replicated body's fusions count as made beside it: one copy makes them for all the others.
    fn gather(&mut self, mut rest: Rest<'m>, level: &mut Level<'m>, fusions: &mut Fusions) {
        while let Some(statement) = rest.pop() {
            match &statement.action {
                Action::Block(body) | Action::Infix(body) => rest = rest.after(body),
                Action::New(queues, body) => {
                    level.private.extend(self.names.declare(queues, Sort::Queue));
                    rest = rest.after(body);
                }
                Action::Spawn(body) => deep(|| self.gather(Rest::alone(&body.statements), level, fusions)),
                Action::Parallel(branches)
                    if branches.is_empty() || (rest.is_empty() && rest.at_end == Ending::Nothing) =>
                {
                    for branch in branches {
                        deep(|| self.gather(Rest::alone(&branch.statements), level, fusions));
                    }
                }
                Action::Replicate(body) => {
                    let mut inner = Level::default();
                    deep(|| self.gather(Rest::alone(&body.statements), &mut inner, fusions));
                    level.replicated.push((inner, statement.span));
                }
                // A fusion can fault. If that may be caught, it matters who makes it and when.
                Action::Fuse(a, b)
                    if rest.faults == Faults::EndTheRun
                        && let Some(pair) = self.names.steady(a).zip(self.names.steady(b)) =>
                {
                    fusions.push((pair.into(), statement.span));
                }
                Action::Break => return level.endings.push(Label::Break),
                Action::Continue => return level.endings.push(Label::Continue),
                Action::Return(None) => return level.endings.push(Label::Return),
                Action::Stop => return level.endings.extend(rest.at_stop.label()),
                // The empty sum.
                Action::Select(cases, None) if cases.is_empty() => return,
                _ => return level.waiting.push((statement, rest)),
            }
        }
        level.endings.extend(rest.at_end.label());
    }

    /// Puts one name in place of each class of fused names, and gives the fusions that remain.
    ///
    /// A private name gives way to the oldest of its class, whose scope holds all the others. Among names from outside
    /// no choice would be canonical, so a fresh one stands for them.
    fn fuse(&mut self, fusions: &Fusions, first_private: Name, level: &mut Level) -> Vec<NodeId> {
        let mut fused: Vec<_> = fusions.iter().flat_map(|&(pair, span)| pair.map(|name| (name, span))).collect();
        fused.sort_unstable();
        fused.dedup_by_key(|&mut (name, _)| name);
        let mut classes = DisjointSets::new(fused.len());
        for (pair, _) in fusions {
            let [a, b] = pair.map(|name| fused.partition_point(|&(other, _)| other < name));
            classes.unite(a, b);
        }
        let mut remaining = Vec::new();
        for class in classes.group(0..fused.len()) {
            let (mut kept, span) = fused[class[0]];
            let outer = &class[..class.partition_point(|&at| fused[at].0 < first_private)];
            if outer.len() > 1 {
                kept = self.names.fresh(Sort::Queue);
                level.private.push(kept);
                let members: Vec<_> = outer.iter().map(|&at| self.mention(fused[at].0)).collect();
                let parts = [self.mention(kept), self.tree.add(Label::Bag, members)];
                let fusion = self.tree.add(Label::Fusion, parts);
                remaining.push(self.tree.locate(fusion, span));
            }
            class.iter().for_each(|&at| self.names.substitute(fused[at].0, kept));
        }
        remaining
    }

    /// A statement that has just been written, as it stands beside others.
    pub(super) fn component(&mut self, statement: NodeId, span: Span) -> NodeId {
        self.tree.locate(statement, span);
        if self.faults == Faults::EndTheRun {
            return statement;
        }
        let tried = self.tree.add(Label::Tried, [statement]);
        self.tree.locate(tried, span)
    }

    fn level(&mut self, level: Level<'m>, mut components: Vec<NodeId>) -> Decided<NodeId> {
        components.extend(level.endings.into_iter().map(|ending| self.tree.add(ending, [])));
        for (statement, rest) in level.waiting {
            self.faults = rest.faults;
            let component = self.statement(statement, rest)?;
            components.push(self.component(component, statement.span));
        }
        for (body, span) in level.replicated {
            let body = deep(|| self.level(body, Vec::new()))?;
            let replication = self.tree.add(Label::Replication, [body]);
            components.push(self.tree.locate(replication, span));
        }
        self.absorb(&level.private, &mut components)?;
        Ok(self.tree.add_binding(Label::Parallel, level.private, components))
    }
}
