//! Labelled transition systems, their relations and their pictures.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.
//!
//! Nothing here knows of programs or files. Every comparison first minimises both systems together by a bisimilarity
//! that implies the relation asked for, and searches only what is left. A "no" comes with a [`Witness`]; a search that
//! passes its [`Budget`] answers "unknown". No answer depends on a hash or on the number of threads.
//!
//! ```
//! use quaq_lts::{Budget, Equivalence, Verdict, equivalent, read_aut};
//!
//! let read = |text: &str| read_aut("example.aut", text.into(), &["tau".to_owned()]).unwrap().0;
//! let direct = read("des (0,1,2)\n(0,pay,1)");
//! let delayed = read("des (0,2,3)\n(0,tau,1)\n(1,pay,2)");
//! let budget = Budget { max_states: 1000, max_bytes: 1 << 20 };
//!
//! assert_eq!(equivalent(&direct, &delayed, Equivalence::Branching, budget), Verdict::Yes);
//! let Verdict::No(witness) = equivalent(&direct, &delayed, Equivalence::Strong, budget) else { panic!() };
//! assert_eq!(witness.explain("Direct", "Delayed"), "At the start, Direct can do `pay`, but Delayed cannot.");
//! ```

mod aut;
mod bisimulation;
mod budget;
mod graph;
mod inclusion;
mod lts;
mod picture;
mod relations;
mod simulation;
mod subsets;
mod witness;

pub use aut::{read_aut, write_aut};
pub use budget::{Budget, TooLarge};
pub use lts::{Label, Lts, Transition};
pub use picture::{Chart, MAX_SVG_STATES, Row, SvgError, write_chart, write_dot, write_svg};
pub use relations::{Equivalence, Refinement, Verdict, equivalent, reduce, refines};
pub use witness::{Side, Witness};
