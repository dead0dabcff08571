//! The calculus's infix notation, translated to statements of the block notation.

use super::parser::{Parsed, Parser};
use super::scope::Mark;
use super::tree::{Action, Body, Event, SelectCase, Statement};
use crate::lexer::Token;
use crate::source::{Diagnostic, Span};

impl Parser<'_, '_> {
    /// A statement that starts as an infix one would. A lone query, fusion or block is the ordinary statement.
    pub fn parse_infix_statement(&mut self) -> Parsed<Vec<Statement>> {
        let (mark, start, first_token) = (self.mark(), self.here(), self.next.token);
        let (first, parts) = self.parse_prefixes()?;
        let is_lone = parts == 1 && !matches!(self.next.token, Token::Bar | Token::Plus);
        if is_lone && first_token == Token::OpenBrace {
            self.eat(Token::Semicolon);
            return Ok(first);
        }
        if is_lone
            && first_token != Token::OpenParen
            && matches!(first[..], [Statement { action: Action::Submit(_) | Action::Fuse(..), .. }])
        {
            self.end_statement()?;
            return Ok(first);
        }
        self.finish_infix_statement(first, mark, start)
    }

    /// The rest of an infix statement, whose first prefix began at `mark` and `start`.
    pub fn finish_infix_statement(&mut self, first: Vec<Statement>, mark: Mark, start: Span) -> Parsed<Vec<Statement>> {
        self.locals.restore(mark);
        let statements = self.parse_parallel_from(first, mark, start)?;
        let span = self.since(start);
        self.end_statement()?;
        Ok(vec![Statement { action: Action::Infix(statements), span }])
    }

    /// `P | Q | …`, whose first prefix began at `mark` and `start`.
    fn parse_parallel_from(&mut self, first: Vec<Statement>, mark: Mark, start: Span) -> Parsed<Vec<Statement>> {
        let statements = self.parse_sum_from(first, start)?;
        if !self.at(Token::Bar) {
            return Ok(statements);
        }
        let mut branches = vec![Body { captures: self.locals.captures(mark), statements, span: self.since(start) }];
        while self.eat(Token::Bar) {
            branches.push(self.parse_body(|parser| {
                let start = parser.here();
                let first = parser.parse_prefix()?;
                parser.parse_sum_from(first, start)
            })?);
        }
        Ok(vec![Statement { action: Action::Parallel(branches), span: self.since(start) }])
    }

    fn parse_sum_from(&mut self, first: Vec<Statement>, start: Span) -> Parsed<Vec<Statement>> {
        if !self.at(Token::Plus) {
            return Ok(first);
        }
        let mut cases = Vec::new();
        self.add_summand(first, self.since(start), &mut cases);
        while self.eat(Token::Plus) {
            let side_start = self.here();
            let side = self.parse_prefix()?;
            self.add_summand(side, self.since(side_start), &mut cases);
        }
        let sum =
            (!cases.is_empty()).then(|| Statement { action: Action::Select(cases, None), span: self.since(start) });
        Ok(sum.into_iter().collect())
    }

    fn add_summand(&mut self, side: Vec<Statement>, span: Span, cases: &mut Vec<SelectCase>) {
        let mut rest = side.into_iter();
        match rest.next().map(|first| first.action) {
            None => {}
            Some(Action::Submit(submission)) => {
                cases.push(SelectCase { event: Event::Submit(*submission), guard: None, body: rest.collect() })
            }
            Some(Action::Select(inner, None)) if rest.len() == 0 => cases.extend(inner),
            Some(Action::Block(inner)) if rest.len() == 0 => self.add_summand(inner, span, cases),
            Some(_) => self.report(
                Diagnostic::error(span, "each side of `+` must be `0` or start with a query")
                    .help("a choice is made by the query that reacts first; to do both sides, write `|`"),
            ),
        }
    }

    fn parse_prefix(&mut self) -> Parsed<Vec<Statement>> {
        self.nested(|parser| parser.scoped(Self::parse_prefixes)).map(|(statements, _)| statements)
    }

    /// `x[Q].fuse(a, b).P`, and how many parts it has. Its binders stay in scope.
    fn parse_prefixes(&mut self) -> Parsed<(Vec<Statement>, usize)> {
        let mut statements = Vec::new();
        loop {
            let start = self.here();
            let action = match self.next.token {
                Token::Fuse => self.parse_fuse()?,
                Token::Name if self.second() == Token::OpenBracket => {
                    let submission = self.parse_submission()?;
                    submission.binders.iter().for_each(|&binder| self.bring_into_scope(binder));
                    Action::Submit(Box::new(submission))
                }
                _ => {
                    let parts = statements.len() + 1;
                    statements.extend(self.parse_last_prefix()?);
                    return Ok((statements, parts));
                }
            };
            statements.push(Statement { action, span: self.since(start) });
            if !self.eat(Token::Dot) {
                let parts = statements.len();
                return Ok((statements, parts));
            }
        }
    }

    fn parse_last_prefix(&mut self) -> Parsed<Vec<Statement>> {
        let start = self.here();
        let action = match (self.next.token, self.second()) {
            (Token::Number, _) if self.spelling() == "0" => {
                self.advance();
                return Ok(Vec::new());
            }
            (Token::Bang, _) => {
                self.advance();
                Action::Replicate(self.parse_body(Self::parse_prefix)?)
            }
            (Token::OpenParen, Token::New) => self.scoped(|parser| {
                parser.advance();
                parser.advance();
                Ok(Action::New(parser.parse_new_names("the name of a queue")?, parser.parse_prefix()?))
            })?,
            (Token::OpenParen, _) => {
                self.advance();
                let (mark, start) = (self.mark(), self.here());
                let first = self.parse_prefix()?;
                let inner = self.parse_parallel_from(first, mark, start)?;
                return self.expect(Token::CloseParen).map(|_| inner);
            }
            (Token::OpenBrace, _) => Action::Block(self.parse_block()?),
            (Token::Name, Token::OpenParen) => self.parse_call()?,
            (Token::Name, _) => return Err(self.stray_name().into()),
            _ => {
                return Err(self
                    .unexpected("a process")
                    .help("other statements stand in braces here: `q[x^].{ print x; }`")
                    .into());
            }
        };
        Ok(vec![Statement { action, span: self.since(start) }])
    }
}
