//! Pictures of systems and of counterexamples.

mod canvas;
mod chart;
mod dot;
mod layout;
mod svg;

pub use chart::{Chart, Row, write_chart};
pub use dot::write_dot;
pub use svg::{MAX_SVG_STATES, SvgError, write_svg};
