//! What a check can be asked to prove, beyond the absence of deadlocks and faults.
//!
//! Each kind of property is a module with a `requested` function, and an entry in [`KINDS`]. A property can be broken by one
//! state, which the search finds on its way, or by a run, which is looked for in the explored graph.

mod live;
mod ltl;
mod runs;
mod secret;

use quaq_calculus::code::Program;

pub use self::ltl::Formula;
pub use self::runs::{Lasso, Runs};
use crate::search::{Breadth, Record};
use crate::space::{Explorer, Universe, View};
use crate::{Bounds, CheckOptions, Rejection, Unknown, Vocabulary, Warning};

pub type Properties = Vec<Box<dyn Property>>;

/// A reader gives the properties of one kind that the options or the program ask for.
type Reader = fn(&CheckOptions, &Program, &Vocabulary) -> Result<Properties, Rejection>;

/// Properties are read, judged and listed in this order.
const KINDS: [Reader; 3] = [live::requested, secret::requested, ltl::requested];

pub trait Property: Sync {
    fn wording(&self) -> Wording;

    /// Says what the search must do for the verdict on this property to be sound.
    fn needs(&self) -> Needs;

    /// Makes the states hold what this property reads. It is called before any state is made.
    fn instrument(&self, _universe: &mut Universe) {}

    /// Says whether the open state breaks this property. It is called for every state.
    fn is_broken_in(&self, _state: &Explorer) -> bool {
        false
    }

    /// Finds a run that breaks this property, in a space where no state has a flaw. It is called only if the property
    /// needs [`Record::Graph`]. The space may have been cut short, and a run that is found must be real even then.
    fn broken_run(&self, _runs: &Runs, _bounds: &Bounds) -> Result<Option<Lasso>, Unknown> {
        Ok(None)
    }

    /// Gives signs that this property holds for a wrong reason. It is called after a complete search that found nothing.
    fn warnings(&self, _universe: &Universe) -> Vec<Warning> {
        Vec::new()
    }
}

/// How an answer speaks of a property.
pub struct Wording {
    /// This follows "ok: no deadlock, no fault, ".
    pub held: String,
    /// This follows "violated: ".
    pub broken: String,
}

/// The least that a property asks of a search.
#[derive(Clone, Copy)]
pub struct Needs {
    pub view: View,
    pub record: Record,
    /// This is `Reduced` only if partial-order reduction cannot hide a violation.
    pub breadth: Breadth,
}

impl Needs {
    /// Gives the least that satisfies both.
    pub fn and(self, other: Self) -> Self {
        let breadth = if self.breadth == Breadth::Full { Breadth::Full } else { other.breadth };
        Self { view: self.view.max(other.view), record: self.record.max(other.record), breadth }
    }
}

/// Gives all properties that a check of `program` with these options must prove.
pub fn requested(options: &CheckOptions, program: &Program, vocabulary: &Vocabulary) -> Result<Properties, Rejection> {
    let mut properties = Vec::new();
    for read in KINDS {
        properties.extend(read(options, program, vocabulary)?);
    }
    Ok(properties)
}
