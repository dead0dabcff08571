//! What `check` has found, in words.

use super::{Renderer, finale};
use crate::{Checked, Counterexample, Finale, Outcome, Status, Verdict, Violation};
use quaq_calculus::narration::Stuck;
use quaq_calculus::source::counted;

/// A longer counterexample is shown by its beginning and its end.
const STEPS_SHOWN: usize = 400;

pub fn headline(violation: &Violation) -> String {
    match violation {
        Violation::Deadlock => "deadlock: the program can get stuck".into(),
        Violation::Fault => "fault: the program can go wrong".into(),
        Violation::Property(broken) => format!("violated: {broken}"),
    }
}

impl Renderer<'_> {
    /// Gives the verdict, then any counterexample and outcomes.
    pub(super) fn checked(&self, checked: &Checked) -> String {
        let extent = format!("{}{}", counted(checked.states, "state"), self.proviso());
        let mut text = match &checked.verdict {
            Verdict::Ok => {
                let held: String = checked.claims.iter().map(|claim| format!(", {claim}")).collect();
                format!("ok: no deadlock, no fault{held} ({extent})")
            }
            Verdict::Unknown(_) => format!("unknown: the search is not complete ({extent})"),
            Verdict::Wrong(found) => {
                format!("{} ({extent})\n\n{}", headline(&found.violation), self.counterexample(found))
            }
        };
        if let Some(outcomes) = &checked.outcomes {
            text += &format!("\n\n{}:", counted(outcomes.len(), "outcome"));
            text.extend(outcomes.iter().map(|each| format!("\n  {}", outcome(each))));
        }
        text
    }

    fn counterexample(&self, Counterexample { violation, steps, cycle, finale: end }: &Counterexample) -> String {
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
            (_, Finale::Done) if matches!(violation, Violation::Property(_)) => {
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
