//! Expressions.

use super::habits;
use super::names::Role;
use super::parser::{Parsed, Parser};
use super::pieces::Landmark;
use super::tail;
use super::tree::{Connective, Expr, Form};
use crate::lexer::Token;
use crate::source::{Diagnostic, did_you_mean};
use crate::value::{Arithmetic, BinaryOp, Comparison, Function, UnaryOp, Value};

/// The levels of binary operators, loosest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Level {
    Comparison,
    Sum,
    Product,
}

fn operator(token: Token) -> Option<(Level, BinaryOp)> {
    use {Arithmetic as A, BinaryOp as B, Comparison as C};
    Some(match token {
        Token::Equal => (Level::Comparison, B::Compare(C::Equal)),
        Token::Unequal => (Level::Comparison, B::Compare(C::Unequal)),
        Token::Less => (Level::Comparison, B::Compare(C::Less)),
        Token::AtMost => (Level::Comparison, B::Compare(C::AtMost)),
        Token::Greater => (Level::Comparison, B::Compare(C::Greater)),
        Token::AtLeast => (Level::Comparison, B::Compare(C::AtLeast)),
        Token::Plus => (Level::Sum, B::Arithmetic(A::Add)),
        Token::Minus => (Level::Sum, B::Arithmetic(A::Subtract)),
        Token::Concatenate => (Level::Sum, B::Concatenate),
        Token::Star => (Level::Product, B::Arithmetic(A::Multiply)),
        Token::Slash => (Level::Product, B::Arithmetic(A::Divide)),
        Token::Percent => (Level::Product, B::Arithmetic(A::Remainder)),
        _ => return None,
    })
}

impl Parser<'_, '_> {
    pub fn parse_expr(&mut self) -> Parsed<Expr> {
        self.nested(|parser| parser.parse_logic(Connective::Or))
    }

    fn parse_logic(&mut self, connective: Connective) -> Parsed<Expr> {
        let (token, operand): (_, fn(&mut Self) -> Parsed<Expr>) = match connective {
            Connective::Or => (Token::Or, |parser| parser.parse_logic(Connective::And)),
            Connective::And => (Token::And, |parser| parser.parse_chain(Level::Comparison)),
        };
        let first = operand(self)?;
        if !self.at(token) {
            return Ok(first);
        }
        let (start, mut operands) = (first.span, vec![first]);
        while self.eat(token) {
            operands.push(operand(self)?);
        }
        Ok(Expr { form: Form::Logic(connective, operands), span: self.since(start) })
    }

    fn parse_chain(&mut self, level: Level) -> Parsed<Expr> {
        let operand = |parser: &mut Self| match level {
            Level::Comparison => parser.parse_chain(Level::Sum),
            Level::Sum => parser.parse_chain(Level::Product),
            Level::Product => parser.parse_operand(),
        };
        let start = self.here();
        let (first, mut rest) = (operand(self)?, Vec::new());
        while let Some((_, op)) = operator(self.next.token).filter(|&(own, _)| own == level) {
            self.note(Landmark::Operator);
            self.advance();
            rest.push((op, operand(self)?));
        }
        if let [(BinaryOp::Compare(_), second)] = &rest[..] {
            self.suspect_comparison([&first, second]);
        }
        Ok(if rest.is_empty() {
            first
        } else {
            Expr { form: Form::Chain(Box::new(first), rest), span: self.since(start) }
        })
    }

    fn parse_operand(&mut self) -> Parsed<Expr> {
        let start = self.here();
        let form = match self.next.token {
            Token::Number | Token::Text | Token::True | Token::False | Token::Top => return self.parse_literal(),
            Token::Minus if self.second() == Token::Number => return self.parse_literal(),
            Token::Process => return self.parse_process(),
            Token::Name if self.second() == Token::OpenParen => self.parse_function_call()?,
            Token::Name => return self.parse_known_name(Role::Value),
            token @ (Token::Minus | Token::Bang) => {
                self.advance();
                let op = if token == Token::Bang { UnaryOp::Not } else { UnaryOp::Negate };
                Form::Unary(op, Box::new(self.nested(Self::parse_operand)?))
            }
            Token::OpenParen => {
                self.advance();
                let inner = self.parse_expr()?;
                self.expect(Token::CloseParen)?;
                inner.form
            }
            Token::OpenBracket => {
                self.advance();
                Form::Term(Box::new(self.parse_value_term(start)?))
            }
            _ => return Err(self.unexpected("an expression").into()),
        };
        Ok(Expr { form, span: self.since(start) })
    }

    pub fn parse_literal(&mut self) -> Parsed<Expr> {
        let start = self.here();
        let token = self.next.token;
        let data = match token {
            Token::Text => Value::text(&self.parse_string()?),
            _ if self.eat(Token::Top) => Value::Top,
            _ if self.eat(Token::True) => Value::Bool(true),
            _ if self.eat(Token::False) => Value::Bool(false),
            _ => {
                let sign = if self.eat(Token::Minus) { "-" } else { "" };
                let number = Value::parse_number(&[sign, self.spelling()].concat().replace('_', ""));
                let number = number
                    .map_err(|limit| Diagnostic::error(self.here(), limit.to_string()))?
                    .filter(|_| self.at(Token::Number));
                let number =
                    number.ok_or_else(|| self.unexpected("a number").help("an expression stands in braces: `{-n}`"))?;
                self.advance();
                number
            }
        };
        Ok(Expr { form: Form::Data(data), span: self.since(start) })
    }

    pub fn parse_process(&mut self) -> Parsed<Expr> {
        let start = self.advance();
        let body = self.parse_body(Self::parse_block)?;
        tail::check(&body, &mut |diagnostic| self.report(diagnostic));
        Ok(Expr { form: Form::Process(Box::new(body)), span: self.since(start) })
    }

    fn parse_function_call(&mut self) -> Parsed<Form> {
        let (name, span) = self.parse_name("the name of a function")?;
        self.advance();
        let arguments = self.parse_list(Token::CloseParen, Self::parse_expr)?;
        let names = Function::ALL.map(Function::name);
        let error = match Function::ALL.into_iter().find(|function| function.name() == name) {
            Some(function) if function.arity().contains(&arguments.len()) => {
                return Ok(Form::Call(function, arguments));
            }
            Some(function) => {
                let wanted = match function.arity().into_inner() {
                    (1, 1) => "1 argument",
                    (1, _) => "1 or 2 arguments",
                    _ => "2 arguments",
                };
                Diagnostic::error(self.since(span), format!("`{name}` takes {wanted}, not {}", arguments.len()))
            }
            None => Diagnostic::error(span, format!("there is no function `{name}`")).help(
                match did_you_mean(name, names) {
                    _ if self.unit.is_schedule(name) => habits::NO_RESULT.into(),
                    _ if let Some(habit) = habits::of_word(name) => habit.into(),
                    Some(guess) => guess,
                    None => format!("the functions are {}", names.join(", ")),
                },
            ),
        };
        self.report(error);
        Ok(Form::Data(Value::Top))
    }
}
