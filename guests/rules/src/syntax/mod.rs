//! From text to definitions.

mod hyphens;
mod lexer;
mod literal;
mod parser;

use quaq_calculus::source::{Diagnostic, FileId, Sources};

use crate::code::{Definition, Nodes};

pub type Parsed<T> = Result<T, Box<Diagnostic>>;

/// Each file's definitions. Whether `a-b` is a name depends on all the files, so they are read together.
pub fn read(sources: &Sources, nodes: &mut Nodes) -> Result<Vec<Vec<Definition>>, Vec<Diagnostic>> {
    let files = sources.files().zip(0..).map(|((_, text), id)| lexer::lex(text, FileId(id)));
    let files = files.collect::<Parsed<Vec<_>>>().map_err(|error| vec![*error])?;
    let defined = hyphens::Defined::in_files(&files, sources);
    let mut errors = Vec::new();
    let mut read_file = |tokens: &Vec<lexer::Token>| {
        let parsed =
            hyphens::rules(tokens, sources).map(|rule| parser::rule(&defined.split(rule, sources), sources, nodes));
        parsed.filter_map(|rule| rule.map_err(|error| errors.push(*error)).ok()).collect()
    };
    let definitions = files.iter().map(&mut read_file).collect();
    if errors.is_empty() { Ok(definitions) } else { Err(errors) }
}
