//! Expressions.

use super::habits;
use super::names::Role;
use super::parser::{Parsed, Parser};
use super::pieces::Landmark;
use super::tree::{Connective, Expr, Form};
use crate::builtin::Function;
use crate::lexer::Token;
use crate::source::{Diagnostic, Span};
use crate::value::{Arithmetic, BinaryOp, Comparison, UnaryOp, Value};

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

    /// The rest of an expression whose first operand has been read.
    pub fn parse_expr_from(&mut self, operand: Expr) -> Parsed<Expr> {
        self.operand = Some(operand);
        self.parse_expr()
    }

    /// Where the next operand starts.
    fn start_of_operand(&self) -> Span {
        self.operand.as_ref().map_or(self.here(), |operand| operand.span)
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
        let start = self.start_of_operand();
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

    /// A primary expression, with the fields and indexes after it.
    fn parse_operand(&mut self) -> Parsed<Expr> {
        let start = self.start_of_operand();
        let (first, mut keys) = (self.operand.take().map_or_else(|| self.parse_primary(), Ok)?, Vec::new());
        while matches!(self.next.token, Token::Dot | Token::OpenBracket) {
            self.note(Landmark::Access);
            self.needs(super::Edition::Second);
            keys.push((
                BinaryOp::Index,
                if self.eat(Token::Dot) { self.parse_field_name() } else { self.parse_index() }?,
            ));
        }
        Ok(if keys.is_empty() {
            first
        } else {
            Expr { form: Form::Chain(Box::new(first), keys), span: self.since(start) }
        })
    }

    fn parse_field_name(&mut self) -> Parsed<Expr> {
        let name = self.spelling();
        if !self.at(Token::Name) && !self.next.token.is_reserved_word() {
            return Err(self
                .unexpected("the name of a field")
                .help("any other key stands in brackets: `xs[0]`")
                .into());
        }
        if self.second() == Token::OpenParen {
            let help = match habits::of_function(name) {
                Some(habit) => habit.into(),
                None if Function::named(name).is_some() => format!("write `{name}(x, …)`"),
                None => "a function takes the value as an argument: `f(x, …)`".into(),
            };
            return Err(Diagnostic::error(self.here(), format!("there are no methods, so no `.{name}(…)`"))
                .help(help)
                .into());
        }
        self.note(Landmark::Field);
        Ok(Expr { form: Form::Data(Value::text(name)), span: self.advance() })
    }

    fn parse_index(&mut self) -> Parsed<Expr> {
        self.advance();
        let is_empty = self.next.token == Token::CloseBracket;
        let index = self.parse_expr().and_then(|index| self.expect(Token::CloseBracket).map(|_| index));
        index.map_err(|error| match self.next.token {
            token if is_empty || matches!(token, Token::Caret | Token::Underscore | Token::Tilde) => error
                .help("a query is a statement: `q[x^];` takes a value as `x`, and `ask(q, v)` gives an answer")
                .into(),
            Token::Colon | Token::Range => error.help("write `slice(c, from, to)`").into(),
            _ => error,
        })
    }

    fn parse_conditional(&mut self) -> Parsed<Form> {
        self.needs(super::Edition::Second);
        let branch = |parser: &mut Self| {
            parser.note(Landmark::Conditional);
            parser.expect(Token::OpenBrace)?;
            let value = parser.parse_expr()?;
            let help = "each branch of this `if` is one expression, with no `;`";
            parser.expect(Token::CloseBrace).map(|_| value).map_err(|error| Box::new(error.help(help)))
        };
        let mut arms = Vec::new();
        while self.at(Token::If) {
            self.note(Landmark::Conditional);
            self.advance();
            arms.push([self.parse_expr()?, branch(self)?]);
            self.note(Landmark::Conditional);
            self.expect(Token::Else).map_err(|error| error.help("an `if` that gives a value needs an `else`"))?;
        }
        Ok(Form::If(arms, Box::new(branch(self)?)))
    }

    fn parse_primary(&mut self) -> Parsed<Expr> {
        let start = self.here();
        let form = match self.next.token {
            Token::Number | Token::Text | Token::True | Token::False | Token::Top => return self.parse_literal(),
            Token::Minus if self.second() == Token::Number => return self.parse_literal(),
            Token::Process => return self.parse_process(),
            Token::Name if self.second() == Token::OpenParen => return self.parse_function_call(),
            Token::OpenBrace => return self.parse_map_expr(),
            Token::Port => return self.parse_port(),
            Token::If => self.parse_conditional()?,
            Token::Less if self.at_query_element() => Form::Term(Box::new(self.parse_element_value()?)),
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
                if self.spelling().contains(['e', 'E']) {
                    self.needs(super::Edition::Second);
                }
                let number = Value::parse_scientific(&[sign, self.spelling()].concat().replace('_', ""));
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
        Ok(Expr { form: Form::Process(Box::new(body)), span: self.since(start) })
    }
}
