//! Reads a program's text into a tree.

mod lexer;
mod parser;
mod signatures;
pub mod tree;

pub use parser::parse;
use quaq_calculus::source::Diagnostic;

pub type Checked<T> = Result<T, Box<Diagnostic>>;
