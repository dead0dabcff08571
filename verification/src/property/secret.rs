//! The property that no queue made by `new` with a secret name reaches the observer.
//!
//! Each such queue gets a marker in the state, and the step that makes a marked queue public ends the run in a leak.

use quaq_calculus::code::Program;
use quaq_calculus::source::require_declared;

use super::{Needs, Properties, Property, Wording};
use crate::search::{Breadth, Record};
use crate::space::{Explorer, Over, Universe, View};
use crate::{CheckOptions, Rejection, Vocabulary};

struct Secrecy {
    names: Vec<String>,
}

/// Refuses a name that no `new` has, since a misspelt secret would never leak.
pub fn requested(options: &CheckOptions, program: &Program, vocabulary: &Vocabulary) -> Result<Properties, Rejection> {
    if options.secret.is_empty() {
        return Ok(Vec::new());
    }
    let private: Vec<_> = program.new_names().collect();
    for name in &options.secret {
        require_declared(name, &private, vocabulary.secret, "private queue", &format!("new ({name}) {{ … }}"))?;
    }
    Ok(vec![Box::new(Secrecy { names: options.secret.clone() })])
}

impl Property for Secrecy {
    fn wording(&self) -> Wording {
        Wording { held: "no leak".into(), broken: "a secret queue can reach the observer".into() }
    }

    fn needs(&self) -> Needs {
        Needs { view: View::Open, record: Record::States, breadth: Breadth::Reduced }
    }

    fn instrument(&self, universe: &mut Universe) {
        universe.secrets.extend_from_slice(&self.names);
    }

    fn is_broken_in(&self, state: &Explorer) -> bool {
        matches!(state.over, Some(Over::Leak))
    }
}
