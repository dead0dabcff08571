//! Values that replace those of a program's constants.

use std::sync::Arc;

use super::Program;
use crate::source::{Complaint, require_declared};
use crate::value::Data;

/// Each setting must name a constant of one of the programs. Messages say that it came from `option`.
pub fn require_constants(
    settings: &[(String, Data)],
    programs: &[Arc<Program>],
    option: &str,
) -> Result<(), Complaint> {
    let constants: Vec<_> =
        programs.iter().flat_map(|program| &program.module().constants).map(|name| name.as_str()).collect();
    settings
        .iter()
        .try_for_each(|(name, _)| require_declared(name, &constants, option, "constant", &format!("const {name} = …;")))
}
