//! What a comparison has found, in words.

use quaq_structure::Difference;

use super::Renderer;
use crate::{Compared, Distinction, Names, Related};

impl Renderer<'_> {
    /// Gives the verdict, then what tells the two sides apart.
    pub(super) fn compared(&self, Compared { verdict, by, names, .. }: &Compared) -> String {
        let Names { sides: [left, right], relation } = names;
        let [holds, fails] = if by.is_refinement() {
            ["refines", "does not refine"].map(|verb| format!("{left} {verb} {right} ({relation})"))
        } else {
            ["are", "are not"].map(|verb| format!("{left} and {right} {verb} equivalent ({relation})"))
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
