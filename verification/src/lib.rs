//! State spaces of programs, and the properties that are checked on them.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.
//!
//! A front end builds a [`Request`], calls [`verify`], and shows the [`Answer`] through [`render`].
//!
//! | Module | Its job |
//! | --- | --- |
//! | `check`, `compare`, `system` | answer the three kinds of request |
//! | `property` | holds what a check can be asked to prove, one module for each |
//! | `model` | presents a program to the search |
//! | `search` | explores any model on all cores, and knows nothing of programs |
//! | `space` | gives a program's states and moves, from the stepper and the reducer that the kernel uses |
//! | `walk` | renders a path with the user's names, and replays a trace |

mod answer;
mod bounds;
mod check;
mod compare;
mod graph;
mod machine;
mod model;
mod options;
mod problem;
mod property;
mod relation;
pub mod render;
mod request;
mod search;
mod space;
mod system;
mod vocabulary;
mod walk;

pub use answer::{Answer, Word};
pub use bounds::{Bounds, Unknown};
pub use check::{Checked, Counterexample, Outcome, Status, Verdict, Violation};
pub use compare::{Compared, Distinction, Names, Related};
pub use machine::default_max_memory;
pub use options::CheckOptions;
pub use problem::{Rejection, Remark, Warning};
pub use property::Formula;
pub use relation::Relation;
pub use request::{Request, Response, verify};
pub use system::{INTERNAL_LABELS, Subject};
pub use vocabulary::Vocabulary;
pub use walk::{Finale, Mismatch, Queues, Replayed, TraceStep, replay};
