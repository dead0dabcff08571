//! What a comparison has found, in words.

use quaq_structure::Difference;

use super::Renderer;
use crate::{Distinction, Related};

/// What a comparison was asked to decide.
#[derive(Debug, Clone, Copy)]
pub enum Claim {
    Equivalent,
    Refines,
}

impl Renderer<'_> {
    /// The verdict on the two that have these names, then what tells them apart. `by` is the relation as it was asked for.
    pub fn compared(&self, verdict: &Related, claim: Claim, [left, right]: &[String; 2], by: &str) -> String {
        let [holds, fails] = match claim {
            Claim::Equivalent => ["are", "are not"].map(|verb| format!("{left} and {right} {verb} equivalent ({by})")),
            Claim::Refines => ["refines", "does not refine"].map(|verb| format!("{left} {verb} {right} ({by})")),
        };
        let proviso = self.proviso();
        match verdict {
            Related::Yes => format!("yes: {holds}{proviso}"),
            Related::No(Distinction::Behaviour(witness)) => {
                format!("no: {fails}{proviso}\n\n{}", witness.explain(left, right))
            }
            Related::No(Distinction::Structure(Difference { left, right })) => {
                format!("no: {fails}{proviso}\n\nThese parts differ:\n  left:  {left}\n  right: {right}")
            }
            Related::Unknown(_) => format!("unknown: it could not be decided whether {holds}"),
        }
    }
}
