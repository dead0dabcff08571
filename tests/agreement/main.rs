//! Independent parts against each other, on seeded random programs.

mod model;
mod random;
mod verifier;
