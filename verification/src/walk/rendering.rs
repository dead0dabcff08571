//! Renders a step: source lines, queue names and values.

use quaq_calculus::narration::{Speaker, Step, chosen_item};
use quaq_calculus::query::{Query, Term};
use quaq_calculus::value::{Prefixes, Printer, abridge};
use serde::{Deserialize, Serialize};

use super::Walk;
use crate::space::{AgentId, Marker, Member, Move, MoveKind, Name, Value};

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
pub struct RenderedOffer {
    pub queue: String,
    pub speaker: Speaker,
    lanes: Vec<String>,
    gives: bool,
}

impl Walk<'_> {
    pub(super) fn render_offer(
        &self,
        agent: AgentId,
        index: usize,
        upcoming: &[(Name, String)],
    ) -> Option<RenderedOffer> {
        let (offer, members) = self.explorer.universe.agents.offer(agent, index)?;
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
        Some(RenderedOffer {
            queue: self.called(offer.queue, upcoming),
            speaker,
            lanes,
            gives: offer.query.sides().offers,
        })
    }

    pub(super) fn render(&self, step: &Move) -> TraceStep {
        let (narration, lanes, caption) =
            self.narrate(step).unwrap_or_else(|| (Step::Timeout { place: String::new() }, Vec::new(), String::new()));
        TraceStep { label: self.explorer.label_text(step), text: narration.to_string(), choice: 0, lanes, caption }
    }

    fn narrate(&self, step: &Move) -> Option<(Step, Vec<String>, String)> {
        let (upcoming, present) = (self.upcoming_names(step), &self.explorer.present);
        let offer = |position: usize, index: u32| self.render_offer(present[position].id, index as usize, &upcoming);
        Some(match step.kind {
            MoveKind::Meet(own, theirs) => {
                let mut sides = [offer(step.first, own)?, offer(step.second?, theirs)?];
                sides.sort_by_key(|side| !side.gives);
                let [giver, taker] = sides;
                let rest = step
                    .effect
                    .rest
                    .and_then(|rest| self.render_offer(rest, 0, &upcoming))
                    .map(|rest| rest.speaker.query);
                let caption = format!("{}: {}", giver.queue, giver.speaker.query);
                (
                    Step::Meeting { queue: giver.queue, speakers: [giver.speaker, taker.speaker], rest },
                    [giver.lanes, taker.lanes].concat(),
                    caption,
                )
            }
            MoveKind::Lift(index) if present[step.first].agent.offers[index as usize].queue == Name::NOWHERE => {
                let (offer, members) = self.explorer.universe.agents.offer(present[step.first].id, index as usize)?;
                let (process, case) = members.first()?.case()?;
                let name_port = |&name: &Name, out: &mut String| out.push_str(&self.called(name, &upcoming));
                let (program, item) = (process.image.program(), chosen_item(&offer.query, Prefixes::Fixed, &name_port));
                let (place, caption) = (program.sources().place(case.span).to_string(), format!("chooses {item}"));
                (Step::Choice { item, place }, vec![program.process_name(case.span)], caption)
            }
            MoveKind::Lift(index) => {
                let RenderedOffer { queue, speaker, lanes, .. } = offer(step.first, index)?;
                (Step::Lift { queue, speaker }, lanes, "steps by itself".into())
            }
            MoveKind::Timeout => {
                let waiting = self.explorer.universe.agents.shape_of(present[step.first].id).body.waiting()?;
                let Member::Process(process, _) = waiting.members.first()? else { return None };
                let (program, span) = (process.image.program(), process.image.program().select(waiting.select?).span);
                (
                    Step::Timeout { place: program.sources().place(span).to_string() },
                    vec![program.process_name(span)],
                    "times out".into(),
                )
            }
            MoveKind::Exit => {
                let body = &self.explorer.universe.agents.shape_of(present[step.first].id).body;
                let Marker::Exiting(image, span) = body.marker()? else { return None };
                let place = image.program().sources().place(*span).to_string();
                (Step::Exit { place }, vec![image.program().process_name(*span)], "exits".into())
            }
            MoveKind::Observe(index, _) => {
                let (RenderedOffer { speaker, mut lanes, .. }, (queue, direction, term)) =
                    (offer(step.first, index)?, self.explorer.observed(step)?);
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
        let mut alike: Vec<_> = (0..moves.len()).filter(|&index| self.render(&moves[index]).text == text).collect();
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
            let mut movers: Vec<_> = step.positions().map(describe).collect();
            movers.sort();
            movers
        });
        alike
    }

    pub(super) fn printed_line(&self, value: &Value, upcoming: &[(Name, String)]) -> String {
        let mut line = String::new();
        match value.as_text() {
            Some(text) => line.push_str(text),
            None => {
                Printer::new(&mut line, Prefixes::Original, &|&name, out| out.push_str(&self.called(name, upcoming)))
                    .value(value)
            }
        }
        line
    }
}
