//! Tells a step: source lines, queue names and values.

use quaq_calculus::narration::{Speaker, Step};
use quaq_calculus::query::{Query, Term};
use quaq_calculus::value::{Prefixes, Printer, abridge};
use serde::{Deserialize, Serialize};

use super::Walk;
use crate::space::{Action, AgentId, Body, Marker, Member, Move, Name, Value};

/// A step of a counterexample.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct TraceStep {
    /// What the observer sees of it.
    pub label: String,
    pub text: String,
    /// Which it is, of the steps that read the same.
    #[serde(default)]
    pub choice: usize,
    /// For a chart: who takes part, the one that gives first, and what passes.
    #[serde(skip)]
    pub lanes: Vec<String>,
    #[serde(skip)]
    pub caption: String,
}

/// An offer as the user would know it.
pub struct Told {
    pub queue: String,
    pub speaker: Speaker,
    lanes: Vec<String>,
    gives: bool,
}

impl Walk<'_> {
    pub(super) fn told(&self, agent: AgentId, index: usize, upcoming: &[(Name, String)]) -> Option<Told> {
        let Body::Waiting(waiting) = self.explorer.universe.agents.body(agent) else { return None };
        let (offer, members) = (waiting.offers.get(index)?, waiting.members_of(index));
        let (mut binders, mut places, mut lanes, mut text) = (Vec::new(), Vec::new(), Vec::new(), String::new());
        let mut query = offer.query.clone();
        for member in &members {
            if let Query::General(query) = &mut query {
                let is_lost =
                    |binder: u32| binder.checked_sub(binders.len() as u32).is_some_and(|own| member.never_reads(own));
                query.bound.retain(|(binder, offer)| !(matches!(offer, Term::Value(_)) && is_lost(binder.0)));
            }
            let Some((process, case)) = member.case() else {
                binders.resize(binders.len() + member.binders(), arcstr::literal!("observer"));
                continue;
            };
            let program = process.image.program();
            binders.extend_from_slice(&case.binders);
            places.push(program.sources().place(case.span).to_string());
            lanes.push(program.process_name(case.span));
        }
        Printer::new(&mut text, Prefixes::Fixed, &|&name, out| out.push_str(&self.called(name, upcoming)))
            .briefly()
            .query(&query, &binders);
        let speaker = Speaker { query: abridge(text), places };
        Some(Told { queue: self.called(offer.queue, upcoming), speaker, lanes, gives: offer.query.sides().offers })
    }

    pub(super) fn tell(&self, step: &Move) -> TraceStep {
        let (story, lanes, caption) =
            self.story(step).unwrap_or_else(|| (Step::Timeout { place: String::new() }, Vec::new(), String::new()));
        TraceStep { label: self.explorer.label_text(step), text: story.to_string(), choice: 0, lanes, caption }
    }

    fn story(&self, step: &Move) -> Option<(Step, Vec<String>, String)> {
        let (upcoming, present) = (self.upcoming_names(step), &self.explorer.present);
        let told = |position: usize, index: u32| self.told(present[position].id, index as usize, &upcoming);
        Some(match step.action {
            Action::Meet(own, theirs) => {
                let mut sides = [told(step.first, own)?, told(step.second?, theirs)?];
                sides.sort_by_key(|side| !side.gives);
                let [giver, taker] = sides;
                let rest =
                    step.effect.rest.and_then(|rest| self.told(rest, 0, &upcoming)).map(|rest| rest.speaker.query);
                let caption = format!("{}: {}", giver.queue, giver.speaker.query);
                (
                    Step::Meeting { queue: giver.queue, speakers: [giver.speaker, taker.speaker], rest },
                    [giver.lanes, taker.lanes].concat(),
                    caption,
                )
            }
            Action::Lift(index) => {
                let Told { queue, speaker, lanes, .. } = told(step.first, index)?;
                (Step::Lift { queue, speaker }, lanes, "steps by itself".into())
            }
            Action::Timeout => {
                let waiting = self.explorer.universe.agents.shape_of(present[step.first].id).body.waiting()?;
                let Member::Process(process, _) = waiting.members.first()? else { return None };
                let (program, span) = (process.image.program(), process.image.program().select(waiting.select?).span);
                (
                    Step::Timeout { place: program.sources().place(span).to_string() },
                    vec![program.process_name(span)],
                    "times out".into(),
                )
            }
            Action::Exit => {
                let body = &self.explorer.universe.agents.shape_of(present[step.first].id).body;
                let Marker::Exiting(image, span) = body.marker()? else { return None };
                let place = image.program().sources().place(*span).to_string();
                (Step::Exit { place }, vec![image.program().process_name(*span)], "exits".into())
            }
            Action::Observe(index, _) => {
                let (Told { speaker, mut lanes, .. }, (queue, direction, term)) =
                    (told(step.first, index)?, self.explorer.observed(step)?);
                lanes.insert(if step.is_input() { 0 } else { lanes.len() }, "observer".into());
                let term = abridge(term);
                let caption = format!("{queue}: {term}");
                (Step::Observed { queue, direction, term, speaker }, lanes, caption)
            }
        })
    }

    /// The indexes of the moves that read as `text`, in an order that is the same in every run.
    pub(super) fn alike(&self, text: &str) -> Vec<usize> {
        let (moves, agents) = (&self.explorer.moves, &self.explorer.universe.agents);
        let mut alike: Vec<_> = (0..moves.len()).filter(|&index| self.tell(&moves[index]).text == text).collect();
        alike.sort_by_cached_key(|&index| {
            let (step, upcoming) = (&moves[index], self.upcoming_names(&moves[index]));
            let describe = |position: usize| {
                let (present, origin) =
                    (self.explorer.present[position], self.explorer.present[self.explorer.present[position].origin]);
                [present, origin].map(|own| {
                    (
                        agents.shape(own.agent.shape).hash,
                        own.agent.names.iter().map(|&name| self.called(name, &upcoming)).collect::<Vec<_>>(),
                    )
                })
            };
            let mut takers: Vec<_> = [step.first].into_iter().chain(step.second).map(describe).collect();
            takers.sort();
            takers
        });
        alike
    }

    pub(super) fn printed_line(&self, value: &Value, upcoming: &[(Name, String)]) -> String {
        let mut line = String::new();
        match value {
            Value::Text(text) => line.push_str(text),
            _ => Printer::new(&mut line, Prefixes::Original, &|&name, out| out.push_str(&self.called(name, upcoming)))
                .value(value),
        }
        line
    }
}
