//! What `check` has found, in words.

use super::{Renderer, finale};
use crate::{Checked, Counterexample, Finale, Outcome, Properties, Status, Verdict, Violation};
use quaq_calculus::narration::Stuck;
use quaq_calculus::source::counted;

/// A longer counterexample is shown by its beginning and its end.
const STEPS_SHOWN: usize = 400;

pub fn headline(violation: Violation) -> &'static str {
    match violation {
        Violation::Deadlock => "deadlock: the program can get stuck",
        Violation::Fault => "fault: the program can go wrong",
        Violation::Leak => "violated: a secret queue can reach the observer",
        Violation::Livelock => "violated: the program can reach a state from which it only ever steps silently",
        Violation::Formula => "violated: a run breaks the formula",
    }
}

impl Renderer<'_> {
    /// The verdict, then any counterexample and outcomes.
    pub fn checked(&self, checked: &Checked, properties: &Properties) -> String {
        let extent = format!("{}{}", counted(checked.states, "state"), self.proviso());
        let mut text = match &checked.verdict {
            Verdict::Ok => {
                let asked = [
                    (properties.live, ", no livelock"),
                    (!properties.secrets.is_empty(), ", no leak"),
                    (properties.ltl.is_some(), ", the formula holds"),
                ];
                let held: String = asked.into_iter().filter_map(|(is_asked, held)| is_asked.then_some(held)).collect();
                format!("ok: no deadlock, no fault{held} ({extent})")
            }
            Verdict::Unknown(_) => format!("unknown: the search is not complete ({extent})"),
            Verdict::Wrong(violation, counterexample) => {
                format!("{} ({extent})\n\n{}", headline(*violation), self.counterexample(*violation, counterexample))
            }
        };
        if properties.outcomes {
            text += &format!("\n\n{}:", counted(checked.outcomes.len(), "outcome"));
        }
        text.extend(checked.outcomes.iter().map(|each| format!("\n  {}", outcome(each))));
        text
    }

    pub fn unmatched_label(&self, label: &str) -> String {
        let help = self.vocabulary.all_labels.map(|lister| format!("; {lister} lists the labels"));
        format!("warning: no step has a label like {label}{}", help.unwrap_or_default())
    }

    fn counterexample(
        &self,
        violation: Violation,
        Counterexample { steps, cycle, finale: end }: &Counterexample,
    ) -> String {
        let hidden = STEPS_SHOWN / 2..steps.len().saturating_sub(STEPS_SHOWN / 2);
        let mut lines = Vec::new();
        for (at, step) in steps.iter().enumerate() {
            if at == steps.len() - cycle {
                lines.push("      and then for ever:".into());
            }
            if !hidden.contains(&at) {
                lines.push(format!("{:>4}. {}", at + 1, step.text));
            } else if at == hidden.start {
                let help = self.vocabulary.all_steps.map(|lister| format!(", which {lister} lists"));
                lines.push(format!("      … {}{} …", counted(hidden.len(), "step"), help.unwrap_or_default()));
            }
        }
        match (steps.len(), end) {
            (0, _) => lines.push("      before any step".into()),
            (_, Finale::Done) if violation == Violation::Formula => {
                lines.push("      and then the run ends, or the observer has no input left".into());
            }
            _ => {}
        }
        lines.extend(finale(end, self.styling).iter().map(|text| format!("\n{text}")));
        if steps.is_empty() && matches!(end, Finale::Deadlock(stuck) if stuck.iter().all(|(_, stuck)| stuck.is_alone()))
        {
            lines.push(format!("\n{}. A service that waits for the outside is checked with --open", Stuck::AT_ONCE));
        }
        lines.join("\n")
    }
}

fn outcome(Outcome { status, queues }: &Outcome) -> String {
    let status = match status {
        Status::Done => "done",
        Status::Deadlock => "deadlock",
        Status::Fault => "fault",
    };
    let queues: String = queues.iter().map(|(queue, values)| format!("  {queue}: [{}]", values.join(", "))).collect();
    format!("{status}{queues}")
}
