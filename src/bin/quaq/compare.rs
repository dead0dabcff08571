//! `quaq equiv` and `quaq refines`.

use std::path::Path;

use quaq_files::is_aut;
use quaq_verification::{Names, Relation, Request};

use crate::arguments::{Equiv, Refines, Systems};
use crate::verifying::{FLAGS, Verifier};
use crate::{Exit, Refusal, systems};

pub fn equiv(Equiv { left, right, by, systems }: &Equiv) -> Result<Exit, Refusal> {
    compare([left, right], *by, systems)
}

pub fn refines(Refines { implementation, specification, by, systems }: &Refines) -> Result<Exit, Refusal> {
    compare([implementation, specification], *by, systems)
}

fn compare(paths: [&Path; 2], by: Relation, arguments: &Systems) -> Result<Exit, Refusal> {
    let verifier = Verifier::new(&arguments.common, &arguments.search)?;
    // A transition system may be large, so it is refused before it is read.
    if let Some(path) = paths.into_iter().find(|path| by == Relation::Structural && is_aut(path)) {
        return Err(FLAGS.no_structure(path.display()).into());
    }
    let subjects = verifier.on_threads(|| systems::load(paths, arguments))?;
    let names = Names { sides: paths.map(|path| path.display().to_string()), relation: format!("--by {by}") };
    verifier.print(&verifier.ask(Request::Compare { subjects, by, names })?)
}
