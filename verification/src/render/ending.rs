//! What went wrong at the end of a run.

use std::sync::Arc;

use quaq_calculus::narration::Stuck;
use quaq_calculus::source::{Sources, Styling};

use crate::Finale;

/// Who waits where, and for what.
pub fn deadlock(stuck: &[(Arc<impl AsRef<Sources>>, Stuck)], styling: Styling) -> Vec<String> {
    let (shown, others) = stuck.split_at(stuck.len().min(Stuck::PLACES_SHOWN));
    let more = (!others.is_empty())
        .then(|| format!("and {} more", others.iter().map(|(_, stuck)| stuck.count).sum::<usize>()));
    shown.iter().map(|(text, stuck)| stuck.diagnostic().render((**text).as_ref(), styling)).chain(more).collect()
}

/// What went wrong at the end of a counterexample.
pub fn finale(finale: &Finale, styling: Styling) -> Vec<String> {
    match finale {
        Finale::Deadlock(stuck) => deadlock(stuck, styling),
        Finale::Fault(remark) | Finale::Unsettled(remark) => {
            vec![remark.diagnostic.render(remark.program.sources(), styling)]
        }
        Finale::Done | Finale::Leak | Finale::Unfinished => Vec::new(),
    }
}
