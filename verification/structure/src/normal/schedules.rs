//! Finds which schedules are equivalent, and writes the program with one of each class.
//!
//! Recursion calls for the greatest fixed point. All schedules start in one class, which is split while its bodies
//! differ with classes in place of the schedules that they call, as in Moore's minimisation of automata.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};
use quaq_calculus::syntax::tree::ScheduleId;

use super::Normaliser;
use super::names::Sort;
use super::processes::Rest;
use crate::Decided;
use crate::form::{self, FreeNames};
use crate::tree::{Label, Name, NodeId};

struct Class {
    size: usize,
    /// The text of those members that are not due to be written again.
    text: String,
}

/// Schedules that have just been written, by class and by text.
type Rewritten = BTreeMap<Name, BTreeMap<String, Vec<usize>>>;

impl Normaliser<'_> {
    pub(super) fn program(&mut self) -> Decided<NodeId> {
        let mut main = self.main()?;
        if !self.called.is_empty() {
            // Nothing has been concluded from that first reading but which schedules are called.
            self.doubt = None;
            self.classify()?;
            main = self.main()?;
        }
        let (mut classes, mut definitions) = (BTreeSet::new(), Vec::new());
        while let Some(ScheduleId(schedule)) = self.called.pop() {
            if classes.insert(self.classes[schedule as usize]) {
                let parts = [self.mention(self.classes[schedule as usize]), self.definition(schedule as usize)?];
                let named = self.tree.add(Label::List, parts);
                definitions.push(self.tree.locate(named, self.module.schedules[schedule as usize].body.span));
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

    fn definition(&mut self, index: usize) -> Decided<NodeId> {
        self.copied = 0;
        let schedule = &self.module.schedules[index];
        let parameters = self.names.declare(&schedule.parameters, Sort::Other);
        let mut parts: Vec<_> = parameters.iter().map(|&parameter| self.mention(parameter)).collect();
        parts.push(self.process(Rest::alone(&schedule.body.statements))?);
        Ok(self.tree.add_binding(Label::Schedule, parameters, parts))
    }

    /// Classifies the schedules that have been called, and all that they reach.
    fn classify(&mut self) -> Decided<()> {
        let mut callers = vec![Vec::new(); self.classes.len()];
        let (mut reached, mut rewritten) = (HashSet::default(), Rewritten::new());
        let mut pending = std::mem::take(&mut self.called);
        while let Some(ScheduleId(schedule)) = pending.pop() {
            if reached.insert(schedule) {
                self.rewrite(schedule as usize, &mut rewritten)?;
                self.called.iter().for_each(|callee| callers[callee.0 as usize].push(schedule as usize));
                pending.append(&mut self.called);
            }
        }
        let mut classes = HashMap::from_iter([(self.classes[0], Class { size: reached.len(), text: String::new() })]);
        while !rewritten.is_empty() {
            let moved = self.split(std::mem::take(&mut rewritten), &mut classes);
            for caller in BTreeSet::from_iter(moved.into_iter().flat_map(|schedule| &callers[schedule])) {
                if classes[&self.classes[*caller]].size > 1 {
                    self.rewrite(*caller, &mut rewritten)?;
                }
            }
        }
        self.called.clear();
        Ok(())
    }

    fn rewrite(&mut self, schedule: usize, rewritten: &mut Rewritten) -> Decided<()> {
        let definition = self.definition(schedule)?;
        let text = form::write(&self.tree, definition, FreeNames::Distinct, &mut self.budget)?;
        rewritten.entry(self.classes[schedule]).or_default().entry(text).or_default().push(schedule);
        Ok(())
    }

    /// Moves the schedules that differ from their class into new ones, and lists them.
    fn split(&mut self, rewritten: Rewritten, classes: &mut HashMap<Name, Class>) -> Vec<usize> {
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
                members.iter().for_each(|&member| self.classes[member] = fresh);
                classes.insert(fresh, Class { size: members.len(), text });
                moved.extend(members);
            }
        }
        moved
    }
}
