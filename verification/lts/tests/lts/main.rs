//! The crate through its public interface, held to slow references that follow the definitions.

mod aut;
mod evidence;
mod naive;
mod pictures;
mod relations;
mod system;
