//! Query at queue: write a protocol once, run it on a parallel kernel, and verify the same code.

mod program;
mod source_error;
pub mod verify;

pub use program::Program;
pub use source_error::SourceError;
