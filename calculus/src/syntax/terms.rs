//! The grammar of terms: their links, prefixes, brackets and menus.

use super::names::Role;
use super::parser::{Parsed, Parser};
use super::queries::Term;
use super::tree::{Expr, Form};
use crate::lexer::Token;
use crate::query::{Link, Polarity, QueryTemplate, Side, Template};
use crate::source::{Diagnostic, Span};
use crate::value::Value;

impl Parser<'_, '_> {
    pub fn parse_term(&mut self) -> Parsed<Term> {
        let first = self.parse_tight_term()?;
        self.parse_term_from(first)
    }

    pub fn parse_term_from(&mut self, first: Term) -> Parsed<Term> {
        let (mut copies, mut tuple, mut last) = (Vec::new(), Vec::new(), first);
        loop {
            match self.next.token {
                Token::Star => tuple.push((last, Link::Tensor)),
                Token::Hash => tuple.push((last, Link::Par)),
                Token::At => copies.push((chain(std::mem::take(&mut tuple), last), Link::Copy)),
                _ => return Ok(chain(copies, chain(tuple, last))),
            }
            self.advance();
            last = self.parse_tight_term()?;
        }
    }

    /// Reads what stands after a `~`.
    pub fn dual(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<Term>) -> Parsed<Term> {
        let mut term = self.with_duality(!self.query.is_dual, parse)?;
        term.dualise();
        Ok(term)
    }

    fn with_duality(&mut self, is_dual: bool, parse: impl FnOnce(&mut Self) -> Parsed<Term>) -> Parsed<Term> {
        let outer = std::mem::replace(&mut self.query.is_dual, is_dual);
        let term = self.nested(parse);
        self.query.is_dual = outer;
        term
    }

    pub fn parse_tight_term(&mut self) -> Parsed<Term> {
        let offer = |expr| Template::Leaf(Polarity::Offer, expr);
        let token = self.next.token;
        match token {
            Token::Number | Token::Minus | Token::Text | Token::True | Token::False | Token::Top => {
                self.parse_literal().map(offer)
            }
            Token::Name if self.second() == Token::OpenParen => {
                self.needs(super::Edition::Second);
                self.nested(Self::parse_function_call).map(offer)
            }
            Token::Name => Ok(self.parse_name_term()),
            Token::Less => self.parse_element(),
            Token::Process => self.parse_process().map(Template::Process),
            Token::OpenParen => {
                let (terms, span) = self.parse_bracketed_terms()?;
                self.finish_bracketed(terms, span)
            }
            Token::Inl | Token::Inr | Token::In => self.parse_choice(),
            _ if self.eat(Token::Tilde) => self.dual(Self::parse_tight_term),
            _ if self.eat(Token::Question) => {
                Ok(Template::Read(Box::new(self.with_duality(false, Self::parse_tight_term)?)))
            }
            _ if self.eat(Token::Underscore) => Ok(Template::Discard),
            _ if self.eat(Token::Caret) => self.parse_known_name(Role::Value).map(offer),
            _ if self.eat(Token::Port) => self.parse_known_name(Role::Queue).map(offer),
            Token::Bottom => {
                Ok(Template::Leaf(Polarity::Demand, Expr { form: Form::Data(Value::Top), span: self.advance() }))
            }
            Token::OpenBrace => self.parse_braced_term(),
            Token::OpenBracket => Err(self
                .unexpected("a term")
                .help("inside a query, group with `(…)`; a list is `list(a, b)`, and its pattern `a^ * b^ * top`")
                .into()),
            _ => Err(self.unexpected("a term").into()),
        }
    }

    /// `inl(T)`, `inr(T)`, `in(left, T)` or `in(right, T)`.
    fn parse_choice(&mut self) -> Parsed<Term> {
        let keyword = self.next.token;
        self.advance();
        self.expect(Token::OpenParen)?;
        let side = match (keyword, self.spelling()) {
            (Token::Inl, _) | (Token::In, "left") => Side::Left,
            (Token::Inr, _) | (_, "right") => Side::Right,
            _ => return Err(self.unexpected("`left` or `right`").into()),
        };
        if keyword == Token::In {
            self.advance();
            self.expect(Token::Comma)?;
        }
        let inner = self.with_duality(false, Self::parse_term)?;
        self.eat(Token::Comma);
        self.expect(Token::CloseParen)?;
        Ok(Template::Choose(side, Box::new(inner)))
    }

    pub fn parse_bracketed_terms(&mut self) -> Parsed<(Vec<Term>, Span)> {
        let open = self.advance();
        Ok((self.nested(|parser| parser.parse_list(Token::CloseParen, Self::parse_term))?, self.since(open)))
    }

    /// Terms in brackets are the outer list of a menu or recording, or else one term in a group.
    pub fn finish_bracketed(&mut self, mut terms: Vec<Term>, span: Span) -> Parsed<Term> {
        if !self.eat(Token::OpenBracket) {
            let is_group = terms.len() == 1;
            let error = || {
                Diagnostic::error(span, "brackets group one term")
                    .help("a tuple is written `a * b`, and the empty list `top`")
            };
            return Ok(terms.pop().filter(|_| is_group).ok_or_else(error)?);
        }
        let branches = if self.spelling() == "left" && self.second() == Token::Colon {
            let left = self.parse_menu_branch("left", terms.len())?;
            self.expect(Token::Bar).map_err(|error| error.help("a menu is written `()[left: … | right: …]`"))?;
            vec![left, self.parse_menu_branch("right", terms.len())?]
        } else {
            vec![self.parse_branch(terms.len())?]
        };
        self.close_query()?;
        Ok(Template::Sealed(terms, branches))
    }

    fn parse_menu_branch(&mut self, label: &str, outer: usize) -> Parsed<QueryTemplate<Expr>> {
        if self.spelling() != label {
            return Err(self.unexpected(&format!("`{label}`")).into());
        }
        self.advance();
        self.expect(Token::Colon)?;
        self.parse_branch(outer)
    }
}

fn chain(links: Vec<(Term, Link)>, last: Term) -> Term {
    if links.is_empty() { last } else { Template::Chain(links, Box::new(last)) }
}
