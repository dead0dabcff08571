//! A formula that one state satisfies and another does not.
//!
//! One side makes a move, and every answer of the other leaves a pair that was parted earlier (Cleaveland, "On
//! automatically explaining bisimulation inequivalence", 1990). For branching bisimilarity the pair may be the one
//! before the step or the one after it (Geuvers and Jacobs, "Relating apartness and bisimulation", 2021).

use foldhash::{HashMap, HashSet};
use quaq_calculus::stack::deep;

use super::collapse::{DIVERGES, collapse};
use super::{Bisimilarity, Partition};
use crate::graph::{Edge, Graph, TauClosure};
use crate::witness::formula::{Formula, Formulas, Node};
use crate::{Budget, Label, TooLarge};

/// An entry in a table, or a frame of the recursion.
const PAIR_BYTES: usize = 512;
const VERDICT_BYTES: usize = 64;
const ANSWER_BYTES: usize = 16;

/// A formula that holds at `left` and not at `right`, which must not be bisimilar.
pub(crate) fn distinguish(
    graph: &Graph,
    by: Bisimilarity,
    (left, right): (u32, u32),
    budget: Budget,
) -> Result<(Formulas, Formula), TooLarge> {
    let collapsed = (by != Bisimilarity::Strong).then(|| collapse(graph, by));
    let (graph, left, right) = match &collapsed {
        Some(it) => (&it.graph, it.class_of[left as usize], it.class_of[right as usize]),
        None => (graph, left, right),
    };
    let mut search = Search {
        graph,
        by,
        partition: Partition::coarsest(graph, by),
        closure: TauClosure::new(graph),
        formulas: Formulas::new(),
        found: HashMap::default(),
        verdicts: HashMap::default(),
        budget,
    };
    let formula = search.formula(left, right)?;
    Ok((search.formulas, formula))
}

/// A move, and the states of the other side that the formula must rule out before and after it.
struct Attack {
    from: u32,
    step: Edge,
    before: Vec<u32>,
    after: Vec<u32>,
}

/// Falls with each level of the recursion: by the round, or within one round by following internal steps down.
type Rank = (u32, u64);

struct Search<'a> {
    graph: &'a Graph,
    by: Bisimilarity,
    partition: Partition,
    closure: TauClosure,
    formulas: Formulas,
    found: HashMap<(u32, u32), Formula>,
    verdicts: HashMap<(Formula, u32), bool>,
    budget: Budget,
}

impl Search<'_> {
    fn formula(&mut self, yes: u32, no: u32) -> Result<Formula, TooLarge> {
        if let Some(&known) = self.found.get(&(yes, no)) {
            return Ok(known);
        }
        self.budget.spend_state(PAIR_BYTES)?;
        let attacks = [(yes, no), (no, yes)].map(|(attacker, defender)| match self.by {
            Bisimilarity::Strong => self.strong_attack(attacker, defender),
            Bisimilarity::Branching | Bisimilarity::DivBranching => self.branching_attack(attacker, defender),
        });
        let answers = |attack: &Attack| attack.before.len() + attack.after.len();
        let formula = match attacks {
            [Some(own), other] if other.as_ref().is_none_or(|other| answers(&own) <= answers(other)) => {
                deep(|| self.describe(own))?
            }
            [_, other] => {
                let reversed = deep(|| self.describe(other.expect("a split has a step as its cause")))?;
                self.formulas.add(Node::Not(reversed))
            }
        };
        self.found.insert((yes, no), formula);
        Ok(formula)
    }

    fn rank(&self, a: u32, b: u32) -> Rank {
        (self.partition.parted_in(a, b), u64::from(a) + u64::from(b))
    }

    fn strong_attack(&self, attacker: u32, defender: u32) -> Option<Attack> {
        let round = self.partition.parted_in(attacker, defender);
        let seen = |step: &Edge| (step.label, self.partition.block_before(step.to, round));
        let answered: HashSet<_> = self.graph.steps(defender).iter().map(seen).collect();
        let unanswered = self.graph.steps(attacker).iter().filter(|step| !answered.contains(&seen(step)));
        let &step = unanswered.min_by_key(|step| self.graph.after(defender, step.label).len())?;
        Some(Attack {
            from: attacker,
            step,
            before: Vec::new(),
            after: self.graph.after(defender, step.label).collect(),
        })
    }

    fn branching_attack(&mut self, attacker: u32, defender: u32) -> Option<Attack> {
        let limit = self.rank(attacker, defender);
        // At the bottom of its group a state shows the group's whole signature.
        let mut from = attacker;
        while let Some(lower) = self.graph.after_tau(from).find(|&to| self.partition.parted_in(from, to) > limit.0) {
            from = lower;
        }
        let mut reached = vec![defender];
        self.closure.close(self.graph, &mut reached);
        let mut answers: Vec<(Label, u32, u32)> = reached.iter().map(|&state| (Label::TAU, state, state)).collect();
        for &state in &reached {
            answers.extend(self.graph.steps(state).iter().map(|step| (step.label, state, step.to)));
        }
        answers.sort_unstable();
        let attack = |&step: &Edge| {
            let (mut attack, mut latest) = (Attack { from, step, before: Vec::new(), after: Vec::new() }, 0);
            let alike = answers[answers.partition_point(|answer| answer.0 < step.label)..].iter();
            for &(_, start, end) in alike.take_while(|answer| answer.0 == step.label) {
                let (before, after) = (self.rank(from, start), self.rank(step.to, end));
                if before.min(after) >= limit {
                    return None;
                }
                latest = latest.max(before.min(after).0);
                if before < after { attack.before.push(start) } else { attack.after.push(end) }
            }
            Some((latest, attack))
        };
        self.graph.steps(from).iter().filter_map(attack).min_by_key(|&(latest, _)| latest).map(|(_, attack)| attack)
    }

    fn describe(&mut self, Attack { from, step, before, after }: Attack) -> Result<Formula, TooLarge> {
        self.budget.spend_bytes((before.len() + after.len()) * ANSWER_BYTES)?;
        let after = self.rule_out(step.to, after)?;
        if self.by == Bisimilarity::Strong {
            return Ok(self.formulas.add(Node::Step(step.label, after)));
        }
        let before = self.rule_out(from, before)?;
        let last = match step.label {
            DIVERGES => {
                let both = self.formulas.all(vec![before, after]);
                return Ok(self.formulas.add(Node::Diverges(both)));
            }
            Label::TAU if before == Formula::TRUE => after,
            Label::TAU => self.formulas.add(Node::OptionalTau(after)),
            label => self.formulas.add(Node::Step(label, after)),
        };
        let both = self.formulas.all(vec![before, last]);
        Ok(self.formulas.after_taus(both))
    }

    /// A formula that holds at `state` and at none of `others`.
    fn rule_out(&mut self, state: u32, mut others: Vec<u32>) -> Result<Formula, TooLarge> {
        // What rules out the most similar state often rules out the rest.
        others.sort_by_cached_key(|&other| std::cmp::Reverse(self.rank(state, other)));
        others.dedup();
        let mut parts = Vec::new();
        for other in others {
            if self.all_hold(&parts, other)? {
                parts.push(self.formula(state, other)?);
            }
        }
        Ok(self.formulas.all(parts))
    }

    fn all_hold(&mut self, parts: &[Formula], state: u32) -> Result<bool, TooLarge> {
        for &part in parts {
            if !self.holds(part, state)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn holds_after(&mut self, label: Label, formula: Formula, state: u32) -> Result<bool, TooLarge> {
        let graph = self.graph;
        for to in graph.after(state, label) {
            if self.holds(formula, to)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn holds(&mut self, formula: Formula, state: u32) -> Result<bool, TooLarge> {
        if let Some(&known) = self.verdicts.get(&(formula, state)) {
            return Ok(known);
        }
        self.budget.spend_bytes(VERDICT_BYTES)?;
        let verdict = deep(|| {
            Ok(match self.formulas.node(formula).clone() {
                Node::All(parts) => self.all_hold(&parts, state)?,
                Node::Not(inner) => !self.holds(inner, state)?,
                Node::Step(label, then) => self.holds_after(label, then, state)?,
                Node::OptionalTau(then) => self.holds(then, state)? || self.holds_after(Label::TAU, then, state)?,
                Node::Taus(then) => self.holds(then, state)? || self.holds_after(Label::TAU, formula, state)?,
                Node::Diverges(inner) => {
                    self.holds_after(DIVERGES, inner, state)? || self.holds_after(Label::TAU, formula, state)?
                }
            })
        })?;
        self.verdicts.insert((formula, state), verdict);
        Ok(verdict)
    }
}
