//! Finds which schedules and functions are equivalent, and writes the program with one of each class.
//!
//! Recursion calls for the greatest fixed point. All start in one class, which is split while its bodies
//! differ with classes in place of what they call, as in Moore's minimisation of automata.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};
use quaq_calculus::syntax::tree::{Body, Expr, FunctionId, Module, ScheduleId, Var};

use super::Normaliser;
use super::faults::Faults;
use super::names::Sort;
use super::processes::{Ending, Rest};
use crate::Decided;
use crate::form::{self, FreeNames};
use crate::tree::{Label, Name, NodeId};

/// The number of a schedule or a function. A function has two, since fewer laws hold in it when it is called in a `try`.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Callable(usize);

impl Callable {
    pub fn count(module: &Module) -> usize {
        module.schedules.len() + 2 * module.functions.len()
    }

    pub fn schedule(id: ScheduleId) -> Self {
        Self(id.0 as usize)
    }

    pub fn function(module: &Module, id: FunctionId, faults: Faults) -> Self {
        Self(module.schedules.len() + 2 * id.0 as usize + usize::from(faults == Faults::MayBeCaught))
    }

    /// Its label, its parameters, its body, and how that ends.
    fn code(self, module: &Module) -> (Label, &[Var], &Body, Rest<'_>) {
        let Some(number) = self.0.checked_sub(module.schedules.len()) else {
            let schedule = &module.schedules[self.0];
            return (Label::Schedule, &schedule.parameters, &schedule.body, Rest::alone(&schedule.body.statements));
        };
        let function = &module.functions[number / 2];
        let faults = if number % 2 == 0 { Faults::EndTheRun } else { Faults::MayBeCaught };
        let rest = Rest::new(&function.body.statements, Ending::Return, Ending::Stop).with(faults);
        (Label::Function, &function.parameters, &function.body, rest)
    }
}

struct Class {
    size: usize,
    /// The text of those members that are not due to be written again.
    text: String,
}

/// Those that have just been written, by class and by text.
type Rewritten = BTreeMap<Name, BTreeMap<String, Vec<Callable>>>;

impl<'m> Normaliser<'m> {
    pub(super) fn call(&mut self, label: Label, callee: Callable, arguments: &'m [Expr]) -> Decided<NodeId> {
        self.called.push(callee);
        let mut parts = vec![self.mention(self.classes[callee.0])];
        parts.extend(self.expressions(arguments)?);
        Ok(self.tree.add(label, parts))
    }

    pub(super) fn program(&mut self) -> Decided<NodeId> {
        let mut main = self.main()?;
        if !self.called.is_empty() {
            // Nothing has been concluded from that first reading but what is called.
            self.doubt = None;
            self.classify()?;
            main = self.main()?;
        }
        let (mut classes, mut definitions) = (BTreeSet::new(), Vec::new());
        while let Some(callable) = self.called.pop() {
            if classes.insert(self.classes[callable.0]) {
                let parts = [self.mention(self.classes[callable.0]), self.definition(callable)?];
                let (_, _, body, _) = callable.code(self.module);
                let named = self.tree.add(Label::List, parts);
                definitions.push(self.tree.locate(named, body.span));
            }
        }
        let definitions = self.tree.add(Label::Schedules, definitions);
        let program = self.tree.add_binding(Label::Program, Vec::from_iter(classes), [main, definitions]);
        Ok(self.tree.locate(program, self.module.main.span))
    }

    fn main(&mut self) -> Decided<NodeId> {
        self.copied = 0;
        self.process(Rest::alone(&self.module.main.statements))
    }

    fn definition(&mut self, callable: Callable) -> Decided<NodeId> {
        self.copied = 0;
        let (label, parameters, _, rest) = callable.code(self.module);
        let parameters = self.names.declare(parameters, Sort::Other);
        let mut parts: Vec<_> = parameters.iter().map(|&parameter| self.mention(parameter)).collect();
        parts.push(self.process(rest)?);
        Ok(self.tree.add_binding(label, parameters, parts))
    }

    /// Classifies what has been called, and all that it reaches.
    fn classify(&mut self) -> Decided<()> {
        let mut callers = vec![Vec::<Callable>::new(); self.classes.len()];
        let (mut reached, mut rewritten) = (HashSet::default(), Rewritten::new());
        let mut pending = std::mem::take(&mut self.called);
        while let Some(callable) = pending.pop() {
            if reached.insert(callable) {
                self.rewrite(callable, &mut rewritten)?;
                self.called.iter().for_each(|callee| callers[callee.0].push(callable));
                pending.append(&mut self.called);
            }
        }
        let mut classes = HashMap::from_iter([(self.classes[0], Class { size: reached.len(), text: String::new() })]);
        while !rewritten.is_empty() {
            let moved = self.split(std::mem::take(&mut rewritten), &mut classes);
            for caller in BTreeSet::from_iter(moved.into_iter().flat_map(|callable| &callers[callable.0])) {
                if classes[&self.classes[caller.0]].size > 1 {
                    self.rewrite(*caller, &mut rewritten)?;
                }
            }
        }
        self.called.clear();
        Ok(())
    }

    fn rewrite(&mut self, callable: Callable, rewritten: &mut Rewritten) -> Decided<()> {
        let definition = self.definition(callable)?;
        let text = form::write(&self.tree, definition, FreeNames::Distinct, &mut self.budget)?;
        rewritten.entry(self.classes[callable.0]).or_default().entry(text).or_default().push(callable);
        Ok(())
    }

    /// Moves those that differ from their class into new ones, and lists them.
    fn split(&mut self, rewritten: Rewritten, classes: &mut HashMap<Name, Class>) -> Vec<Callable> {
        let mut moved = Vec::new();
        for (name, mut groups) in rewritten {
            let Some(class) = classes.get_mut(&name) else { continue };
            let is_whole = groups.values().map(Vec::len).sum::<usize>() == class.size;
            if is_whole && let Some((largest, _)) = groups.iter().max_by_key(|(_, members)| members.len()) {
                class.text.clone_from(largest);
            }
            groups.remove(&class.text);
            class.size -= groups.values().map(Vec::len).sum::<usize>();
            for (text, members) in groups {
                let fresh = self.names.fresh(Sort::Other);
                members.iter().for_each(|&member| self.classes[member.0] = fresh);
                classes.insert(fresh, Class { size: members.len(), text });
                moved.extend(members);
            }
        }
        moved
    }
}
