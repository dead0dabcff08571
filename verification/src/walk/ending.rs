//! How a run ends: who is stuck, and which values are left.

use std::collections::BTreeMap;
use std::sync::Arc;

use quaq_calculus::code::{Program, Role};
use quaq_calculus::narration::{Choosing, Stuck, Want};
use quaq_calculus::source::Span;
use quaq_calculus::value::{Prefixes, Printer};

use super::Walk;
use crate::Remark;
use crate::space::{AgentId, Body, Explorer, Member, Name, NameKind, Over, Query, Waiting};

pub enum Finale {
    Done,
    Deadlock(Vec<(Arc<Program>, Stuck)>),
    Fault(Remark),
    Leak,
    Unsettled(Remark),
    /// More steps can be taken.
    Unfinished,
}

/// The printed values at each public queue that has any, sorted.
pub type Queues = BTreeMap<String, Vec<String>>;

/// The values of the open state, where `private` says what a private queue is called.
pub fn values_left(explorer: &Explorer, private: &dyn Fn(&Name) -> String) -> Queues {
    let (universe, mut queues) = (explorer.universe, Queues::new());
    let name_port = |name: &Name, out: &mut String| {
        out.push_str(&if name.is_public() { universe.printed_name(*name) } else { private(name) })
    };
    for present in explorer.present.iter().filter(|present| present.copy.is_none()) {
        let Body::Waiting(waiting) = universe.agents.body(present.id) else { continue };
        for offer in &waiting.offers {
            let Some(value) = offer.query.value().filter(|_| offer.queue.kind() == NameKind::Public) else { continue };
            let mut text = String::new();
            Printer::new(&mut text, Prefixes::Original, &name_port).value(value);
            let aliases = explorer.aliases.iter().filter(|[_, least]| *least == offer.queue).map(|[alias, _]| *alias);
            for queue in aliases.chain([offer.queue]).filter(|queue| queue.kind() == NameKind::Public) {
                queues
                    .entry(universe.spelling(queue))
                    .or_default()
                    .extend(std::iter::repeat_n(text.clone(), present.count as usize));
            }
        }
    }
    queues.values_mut().for_each(|values| values.sort());
    queues
}

impl Walk<'_> {
    pub fn values_left(&self) -> Queues {
        values_left(&self.explorer, &|&name| self.called(name, &[]))
    }

    pub fn finale(&self) -> Finale {
        match self.explorer.over {
            _ if !self.explorer.moves.is_empty() => Finale::Unfinished,
            Some(Over::Fault(remark)) => Finale::Fault(remark.clone()),
            Some(Over::Unsettled(remark)) => Finale::Unsettled(remark.clone()),
            Some(Over::Leak) => Finale::Leak,
            None if self.explorer.is_stuck() => Finale::Deadlock(self.stuck()),
            Some(Over::Exited) | None => Finale::Done,
        }
    }

    /// Each foreground process, in the order of the source. Only identical ones are told together.
    fn stuck(&self) -> Vec<(Arc<Program>, Stuck)> {
        let mut places = Vec::new();
        for present in self.explorer.present.iter().filter(|present| present.copy.is_none()) {
            let Some(waiting) = self.explorer.universe.agents.shape_of(present.id).body.waiting() else { continue };
            for (program, span) in foreground_places(waiting) {
                let queue = self.render_offer(present.id, 0, &[]).map(|offer| offer.queue);
                places.push((span, queue, program, present, waiting));
            }
        }
        places.sort_by(|a, b| (a.0, &a.1).cmp(&(b.0, &b.1)));
        let mut stuck = Vec::new();
        for (span, _, program, present, waiting) in places {
            // Each looks at all the others.
            let shown = if stuck.len() < Stuck::PLACES_SHOWN { waiting.offers.len() } else { 0 };
            let wants = (0..shown).filter_map(|index| self.want(present.id, index, waiting)).collect();
            let choosing = waiting.select.map_or(Choosing::No, |id| Choosing::of(program, program.select(id)));
            stuck.push((program.clone(), Stuck { span, count: present.count as usize, wants, choosing }));
        }
        stuck
    }

    fn want(&self, agent: AgentId, index: usize, waiting: &Waiting) -> Option<Want> {
        let (rendered, explorer) = (self.render_offer(agent, index, &[])?, &self.explorer);
        let queue = explorer.universe.agents.get(agent).offers[index].queue;
        let offers = explorer
            .present
            .iter()
            .flat_map(|other| other.agent.offers.iter().enumerate().map(|(at, offer)| (other.id, at, offer.queue)));
        let others = offers.filter(|&(other, at, theirs)| theirs == queue && (other, at) != (agent, index));
        let own = &waiting.offers[index].query;
        let misfit = |(other, at, _): (AgentId, usize, _)| {
            own.misfit(&explorer.universe.agents.shape_of(other).body.waiting()?.offers[at].query)
        };
        let slip = others.clone().filter_map(misfit).min().or_else(|| own.has_split_a_tuple());
        let mut others: Vec<_> =
            others.filter_map(|(other, at, _)| Some(self.render_offer(other, at, &[])?.speaker)).collect();
        others.sort_by_cached_key(ToString::to_string);
        others.dedup_by_key(|other| other.to_string());
        let more_others = others.split_off(others.len().min(Stuck::OTHERS_SHOWN)).len();
        let query = (!matches!(waiting.offers[index].query, Query::Failed)).then_some(rendered.speaker.query);
        Some(Want { queue: rendered.queue, query, others, more_others, slip })
    }
}

/// Where each foreground member waits. A join only waits because a branch does, and that is reported.
fn foreground_places(waiting: &Waiting) -> impl Iterator<Item = (&Arc<Program>, Span)> {
    waiting.members.iter().filter_map(|member| {
        let Member::Process(process, own) = member else { return None };
        let program = process.image.program();
        let case = own.or_else(|| waiting.offers.first()?.case).map(|case| program.case(case));
        let span = waiting.select.map(|select| program.select(select).span).or(case.map(|case| case.span))?;
        (process.is_foreground && case.is_none_or(|case| case.role != Role::Join)).then_some((program, span))
    })
}
