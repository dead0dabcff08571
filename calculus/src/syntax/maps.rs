//! Maps and their fields, in expressions and in terms, and comprehensions.

use super::names::Role;
use super::parser::{Parsed, Parser};
use super::pieces::Landmark;
use super::queries::Term;
use super::tree::{Clause, Comprehension, Expr, Form, Yield};
use crate::builtin::Function;
use crate::lexer::Token;
use crate::query::{Link, MapTemplate, Polarity, Template};
use crate::source::{Diagnostic, Span};
use crate::value::{Collection, Tree, Value};

/// What the fields of a map may be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fields {
    Expressions,
    /// Also binders, `_`, `@` and `~`.
    Patterns,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Spelling {
    BareName,
    Literal,
    Computed,
}

fn offer(expr: Expr) -> Term {
    Template::Leaf(Polarity::Offer, expr)
}

impl Parser<'_, '_> {
    pub fn parse_map_expr(&mut self) -> Parsed<Expr> {
        let start = self.here();
        let map = self.parse_braces(Fields::Expressions, false)?;
        self.field_as_expr(map, self.since(start))
    }

    /// A map, or the `{e}` that is the value of an expression.
    pub fn parse_braced_term(&mut self) -> Parsed<Term> {
        self.parse_braces(Fields::Patterns, true)
    }

    fn parse_braces(&mut self, fields: Fields, may_be_expr: bool) -> Parsed<Term> {
        self.note(Landmark::Term);
        let open = self.advance();
        let map = |entries| Template::Map(Box::new(MapTemplate { polarity: Polarity::Offer, entries }));
        if self.eat(Token::CloseBrace) {
            self.needs(super::Edition::Second);
            return Ok(map(Vec::new()));
        }
        let (((key, spelling), field), clauses) = self.parse_item_and_clauses(|parser| {
            let key = parser.parse_key()?;
            let is_expr = may_be_expr && !parser.at(Token::Colon);
            Ok((key, (!is_expr).then(|| parser.parse_entry_field(fields)).transpose()?))
        })?;
        let Some(field) = field else {
            if !clauses.is_empty() {
                let error =
                    Diagnostic::error(self.since(open), "braces with `for` make a map, which needs `(key): value`");
                return Err(error.help("a list is `list(e for x in c)`, and a set `set(e for x in c)`").into());
            }
            return self.expect(Token::CloseBrace).map(|_| offer(key));
        };
        if !clauses.is_empty() {
            self.eat(Token::Comma);
            self.expect(Token::CloseBrace)?;
            return self.map_comprehension((key, spelling), field, clauses, self.since(open)).map(offer);
        }
        let mut entries = vec![((key, spelling), field)];
        if !self.eat(Token::Comma) && !self.at(Token::CloseBrace) {
            return Err(self.unexpected("`,` or `}`").into());
        }
        entries.extend(
            self.parse_list(Token::CloseBrace, |parser| Ok((parser.parse_key()?, parser.parse_entry_field(fields)?)))?,
        );
        self.refuse_repeated_keys(entries.iter().map(|(key, _)| key));
        Ok(map(entries.into_iter().map(|((key, _), field)| (key, field)).collect()))
    }

    fn map_comprehension(
        &mut self,
        key: (Expr, Spelling),
        field: Term,
        clauses: Vec<Clause>,
        span: Span,
    ) -> Parsed<Expr> {
        if let (Expr { span, .. }, Spelling::BareName) = key {
            let name = &self.text[span.start()..span.end()];
            let error = Diagnostic::error(
                span,
                format!("a bare `{name}` is the string \"{name}\", the same key in each round"),
            );
            self.report(error.help(format!("write `({name})` for the value of the variable")));
        }
        let yields = Yield::Entry([key.0, self.field_as_expr(field, span)?]);
        Ok(Expr { form: Form::Comprehension(Box::new(Comprehension { clauses, yields })), span })
    }

    fn parse_key(&mut self) -> Parsed<(Expr, Spelling)> {
        let token = self.next.token;
        let is_literal =
            matches!(token, Token::Number | Token::Minus | Token::Text | Token::True | Token::False | Token::Top);
        if !is_literal && (token == Token::Name || token.is_reserved_word()) && self.second() == Token::Colon {
            self.note(Landmark::Field);
            return Ok((
                Expr { form: Form::Data(Value::text(self.spelling())), span: self.advance() },
                Spelling::BareName,
            ));
        }
        Ok((self.parse_expr()?, if is_literal { Spelling::Literal } else { Spelling::Computed }))
    }

    fn refuse_repeated_keys<'k>(&mut self, keys: impl Iterator<Item = &'k (Expr, Spelling)>) {
        let mut seen = Tree::empty(Collection::Set);
        for (key, _) in keys.filter(|(_, spelling)| *spelling != Spelling::Computed) {
            let Form::Data(data) = &key.form else { continue };
            if seen.get(data).is_some() {
                let error = Diagnostic::error(key.span, format!("this map has the key {} twice", data.brief()));
                self.report(error.help("keep one of the two entries"));
            }
            seen.insert(&mut [data.clone()]);
        }
    }

    fn parse_entry_field(&mut self, fields: Fields) -> Parsed<Term> {
        self.needs(super::Edition::Second);
        self.expect(Token::Colon).map_err(|error| {
            error.help("a map is written `{id: 7, (k): v}`, a set `set(a, b)`, and a list `list(a, b)`")
        })?;
        self.parse_field(fields)
    }

    pub fn parse_field(&mut self, fields: Fields) -> Parsed<Term> {
        self.nested(|parser| {
            let (start, token, second) = (parser.here(), parser.next.token, parser.second());
            let is_pattern =
                matches!((token, second), (Token::Name, Token::Caret) | (Token::Underscore | Token::Tilde, _));
            if is_pattern && fields == Fields::Expressions {
                return Err(asks_for_something(start));
            }
            let written = match token {
                _ if parser.eat(Token::Tilde) => return parser.dual(|parser| parser.parse_field(fields)),
                _ if is_pattern => return parser.parse_binder_field(),
                Token::OpenBrace => parser.parse_braces(fields, false)?,
                Token::OpenBracket => parser.parse_list_field(fields)?,
                _ => return parser.parse_expr().map(offer),
            };
            if matches!(parser.next.token, Token::Comma | Token::CloseBrace | Token::CloseBracket | Token::For) {
                return Ok(written);
            }
            // It was only the first operand, as in `[1, 2][i]`.
            let operand = parser.field_as_expr(written, parser.since(start))?;
            parser.parse_expr_from(operand).map(offer)
        })
    }

    fn parse_binder_field(&mut self) -> Parsed<Term> {
        let whole = self.parse_tight_term()?;
        if !self.eat(Token::At) {
            return Ok(whole);
        }
        Ok(Template::Chain(vec![(whole, Link::Copy)], Box::new(self.parse_field(Fields::Patterns)?)))
    }

    fn parse_list_field(&mut self, fields: Fields) -> Parsed<Term> {
        self.note(Landmark::List);
        let open = self.advance();
        let items = self.parse_list(Token::CloseBracket, |parser| Ok((parser.parse_field(fields)?, Link::Tensor)))?;
        let end = offer(Expr { form: Form::Data(Value::Top), span: self.since(open) });
        Ok(if items.is_empty() { end } else { Template::Chain(items, Box::new(end)) })
    }

    /// The expression that builds the same value. `span` is where the field stands.
    fn field_as_expr(&mut self, field: Term, span: Span) -> Parsed<Expr> {
        let (function, arguments) = match field {
            Template::Leaf(Polarity::Offer, expr) => return Ok(expr),
            Template::Map(map) if map.polarity == Polarity::Offer => {
                let entry = |(key, field): (Expr, _)| Ok([self.field_as_expr(field, key.span)?, key]);
                let entries = crate::stack::deep(|| map.entries.into_iter().map(entry).collect::<Parsed<Vec<_>>>())?;
                (Function::Map, entries.into_iter().flat_map(|[field, key]| [key, field]).collect())
            }
            Template::Chain(items, _) if items.iter().all(|(_, link)| *link == Link::Tensor) => {
                let item = |(item, _)| self.field_as_expr(item, span);
                (Function::List, crate::stack::deep(|| items.into_iter().map(item).collect::<Parsed<_>>())?)
            }
            _ => return Err(asks_for_something(span)),
        };
        Ok(Expr { form: super::constant::folded(function, arguments), span })
    }

    /// Reads an item, and the clauses that make it a comprehension if any follow. Their variables are in scope in the item.
    pub fn parse_item_and_clauses<T>(&mut self, item: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<(T, Vec<Clause>)> {
        let start = self.here();
        let Some(first_for) = self.unit.foresight.comprehension(start) else {
            let item = item(self)?;
            if self.at(Token::For) {
                self.unit.foresight.learn_comprehension(start, self.next.start);
            }
            return Ok((item, self.scoped(Self::parse_clauses)?));
        };
        self.scoped(|parser| {
            parser.resume_at(first_for);
            let clauses = parser.parse_clauses()?;
            let end = parser.since(start).end();
            parser.resume_at(start.start());
            let item = item(parser)?;
            parser.resume_at(end);
            Ok((item, clauses))
        })
    }

    fn parse_clauses(&mut self) -> Parsed<Vec<Clause>> {
        let mut clauses = Vec::new();
        loop {
            if clauses.len() >= super::MAX_NESTING {
                return Err(self.unexpected(&format!("the end, after the limit of {} clauses", clauses.len())).into());
            } else if self.eat(Token::For) {
                self.needs(super::Edition::Second);
                let (name, span, domain) = self.parse_domain()?;
                clauses.push(Clause::For(self.declare(name, span), domain));
            } else if !clauses.is_empty() && self.eat(Token::If) {
                clauses.push(Clause::If(self.parse_expr()?));
            } else {
                return Ok(clauses);
            }
        }
    }

    /// `port x` as an expression.
    pub fn parse_port(&mut self) -> Parsed<Expr> {
        self.needs(super::Edition::Second);
        self.advance();
        self.parse_known_name(Role::Queue)
    }
}

fn asks_for_something(span: Span) -> Box<Diagnostic> {
    let error = Diagnostic::error(span, "this map is a value, so none of its fields can ask for something");
    error.help("binders, `_` and `~` belong in a query or after `case`").into()
}
