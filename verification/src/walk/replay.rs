//! Follows a counterexample again.

use std::sync::Arc;

use quaq_calculus::code::Program;

use super::{Finale, Queues, TraceStep, Walk};
use crate::space::{MoveKind, Universe, View};
use crate::{Bounds, Remark};

pub struct Replayed {
    pub steps: Vec<TraceStep>,
    pub printed: Vec<String>,
    pub queues: Queues,
    pub finale: Finale,
}

pub enum Mismatch {
    Environment(Remark),
    /// The step at this index cannot be taken. These can.
    Step(usize, Vec<String>),
}

/// The observer acts only if the trace shows it acting.
pub fn replay(program: &Arc<Program>, trace: &[TraceStep], bounds: Bounds) -> Result<Replayed, Mismatch> {
    let view = if trace.iter().all(|step| step.label == "tau") { View::Closed } else { View::Open };
    let universe =
        Universe::new(program, std::slice::from_ref(program), view, &bounds).map_err(Mismatch::Environment)?;
    let (mut walk, _) = Walk::new(&universe);
    let mut could_exit = false;
    for (at, step) in trace.iter().enumerate() {
        could_exit = walk.exit().is_some();
        let wanted = without_files(&step.text);
        let enabled: Vec<_> = walk.explorer.moves.iter().map(|enabled| walk.render(enabled).text).collect();
        let alike = enabled.iter().find(|text| without_files(text) == wanted).map(|text| walk.alike(text));
        walk.take(alike.and_then(|alike| alike.get(step.choice).copied()).ok_or(Mismatch::Step(at, enabled))?);
    }
    // A trace may leave out the `exit` that its last step leads to. One that it has put off before stays put off.
    if let Some(exit) = walk.exit().filter(|_| !could_exit) {
        walk.take(exit);
    }
    Ok(Replayed { queues: walk.values_left(), finale: walk.finale(), steps: walk.steps, printed: walk.printed })
}

impl Walk<'_> {
    /// The index of a move that exits, if there is one.
    fn exit(&self) -> Option<usize> {
        self.explorer.moves.iter().position(|step| step.kind == MoveKind::Exit)
    }
}

/// A step's text without the paths in its places, so that a trace can be replayed from another folder.
fn without_files(text: &str) -> String {
    let is_place = |rest: &str| {
        rest.split_once(':').is_some_and(|(line, column)| {
            line.parse::<u32>().is_ok() && column.starts_with(|c: char| c.is_ascii_digit())
        })
    };
    let (mut kept, mut from) = (String::new(), 0);
    for (colon, _) in text.match_indices(':').filter(|&(colon, _)| is_place(&text[colon + 1..])) {
        let before = &text[from..colon];
        let opening = ["(", ", ", "select at "].iter().filter_map(|mark| Some(before.rfind(mark)? + mark.len())).max();
        kept.push_str(&before[..opening.unwrap_or(before.len())]);
        from = colon;
    }
    kept + &text[from..]
}
