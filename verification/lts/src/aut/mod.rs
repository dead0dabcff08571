//! The Aldebaran format: a header `des (initial, transitions, states)`, then a line `(from, label, to)` for each step.

mod line;
mod read;
mod write;

pub use read::read_aut;
pub use write::write_aut;
