//! One query, pattern or value that stands outside any program.

use std::path::Path;

use super::Recipe;
use super::parser::{Parsed, Parser};
use super::tree::{Action, Body, Expr, Form, Module, Statement, Submission};
use super::unit::{Options, Unit};
use crate::lexer::Token;
use crate::query::Polarity;
use crate::source::{Diagnostic, Report};
use crate::value::Value;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FragmentKind {
    /// As between the brackets of `x[…]`.
    Query,
    /// As after `case` in `match`.
    Pattern,
    /// A pattern that only takes a value apart.
    PlainPattern,
    /// As in `[T]`.
    Value,
}

/// A module whose main process is given `variables`, and submits the fragment.
pub fn parse_fragment(name: &str, text: &str, kind: FragmentKind, variables: &[&str]) -> Result<Module, Report> {
    read(name, text, kind, variables, Recipe::Fragment(kind))
}

/// Like [`parse_fragment`], but where a queue must stand, any name or string is the public queue of that name.
pub fn parse_posted(name: &str, text: &str, kind: FragmentKind) -> Result<Module, Report> {
    read(name, text, kind, &[], Recipe::Posted(kind))
}

fn read(name: &str, text: &str, kind: FragmentKind, variables: &[&str], recipe: Recipe) -> Result<Module, Report> {
    let read_once = |unit: &mut Unit| {
        unit.recipe = recipe.clone();
        let file = unit.sources.add(name, text.into());
        let mut parser = Parser::new(unit, Path::new(name), file, text);
        let span = parser.span(0..text.len());
        let captures = variables.iter().map(|name| parser.declare(name, span.first_place())).collect();
        let submission = parser.parse_whole_fragment(kind).map_err(|error| parser.report(*error));
        let statements = submission.map(|submission| Statement { action: Action::Submit(Box::new(submission)), span });
        Body { captures, statements: statements.into_iter().collect(), span }
    };
    Unit::read(Options::default(), read_once).into_module()
}

impl Parser<'_, '_> {
    fn parse_whole_fragment(&mut self, kind: FragmentKind) -> Parsed<Submission> {
        let start = self.here();
        let (query, binders) = match kind {
            FragmentKind::Query => self.parse_bare_query(),
            FragmentKind::Pattern | FragmentKind::PlainPattern => self.parse_lone_term(Polarity::Demand),
            FragmentKind::Value => self.parse_lone_term(Polarity::Offer),
        }?;
        let query = self.parse_where(query, &binders)?;
        if !self.at(Token::End) {
            return Err(self.unexpected("the end").help("an expression stands in braces: `{n + 1}`").into());
        }
        let span = self.since(start);
        // A misspelt variable, which looks like a wire, has been reported as what it is.
        let (title, help) = match if self.unit.has_errors() { FragmentKind::Query } else { kind } {
            FragmentKind::Value if !query.lone_term().is_some_and(|term| term.is_value()) => {
                ("this term asks for something, so it is no value", "binders, `_`, `~` and `#` belong in a query")
            }
            FragmentKind::PlainPattern if !query.lone_term().is_some_and(|term| term.is_pattern()) => (
                "this term does more than take a value apart, so it is no pattern",
                "write a pattern as the value looks, without `~`; wires, `inl`, `inr` and `?` belong in a query",
            ),
            _ => return Ok(Submission { queue: Expr { form: Form::Data(Value::Top), span }, query, binders, span }),
        };
        Err(Diagnostic::error(span, title).help(help).into())
    }
}
