//! Expressions and blocks. No word is reserved: one is a keyword only where what follows fits no name.

use quaq_calculus::source::{Diagnostic, FileId, Span};
use quaq_calculus::stack::deep;
use quaq_calculus::value::abridge;
use quaq_kernel::Value;

use super::Checked;
use super::lexer::{self, Token};
use super::tree::{Block, Brackets, Expression, Form, Handler, Name, Order};

/// How many expressions may be open at once.
const MAX_NESTING: usize = 10_000;

pub(super) const OPEN: Token = Token::Open(Brackets::Round);
pub(super) const CLOSE: Token = Token::Close(Brackets::Round);

/// Gives the block of the program's object.
pub fn parse(file: FileId, text: &str) -> Checked<Block> {
    let (tokens, mistake) = lexer::tokens(file, text);
    let mut parser = Parser { text, tokens, mistake, at: 0, nesting: 0 };
    if !parser.is_word(0, "object") {
        return Err(parser.expected("`object`", "a program is one object: `object [ … ]`"));
    }
    parser.parse_heading()?;
    let block = parser.parse_block()?;
    if parser.peek(0) != Token::End || parser.mistake.is_some() {
        return Err(parser.expected("the end of the file", "a program is one object: put the rest inside it"));
    }
    Ok(block)
}

pub(super) struct Parser<'t> {
    text: &'t str,
    tokens: Vec<(Token, Span)>,
    mistake: Option<Box<Diagnostic>>,
    at: usize,
    nesting: usize,
}

impl<'t> Parser<'t> {
    fn token(&self, ahead: usize) -> (Token, Span) {
        self.tokens[(self.at + ahead).min(self.tokens.len() - 1)]
    }

    pub fn peek(&self, ahead: usize) -> Token {
        self.token(ahead).0
    }

    pub fn here(&self) -> Span {
        self.token(0).1
    }

    fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at.saturating_sub(1)].1)
    }

    fn written(&self, ahead: usize) -> &'t str {
        let span = self.token(ahead).1;
        &self.text[span.start()..span.end()]
    }

    pub fn is_word(&self, ahead: usize, word: &str) -> bool {
        self.written(ahead) == word
    }

    pub fn eat(&mut self, token: Token) -> bool {
        let is_there = self.peek(0) == token;
        self.at += usize::from(is_there);
        is_there
    }

    pub fn expected(&self, what: &str, help: &str) -> Box<Diagnostic> {
        let found = match (self.peek(0), &self.mistake) {
            (Token::End, Some(mistake)) => return mistake.clone(),
            (Token::End, None) => "the end of the file".into(),
            _ => format!("`{}`", abridge(self.written(0).into())),
        };
        Diagnostic::error(self.here(), format!("expected {what}, found {found}")).help(help).into()
    }

    pub fn expect(&mut self, token: Token, what: &str, help: &str) -> Checked<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(what, help)) }
    }

    pub fn eat_name(&mut self) -> Option<Name> {
        let (text, span) = (self.written(0), self.here());
        self.eat(Token::Identifier).then(|| Name { text: text.into(), span })
    }

    pub fn eat_names(&mut self) -> Vec<Name> {
        std::iter::from_fn(|| self.eat_name()).collect()
    }

    /// Whether `word [language] [` comes next.
    pub fn is_embedded(&self, ahead: usize, word: &str) -> bool {
        let bracket = ahead + 1 + usize::from(self.peek(ahead + 1) == Token::Identifier);
        self.is_word(ahead, word) && self.peek(bracket) == Token::Open(Brackets::Square)
    }

    /// Whether this keyword opens a clause here.
    pub fn opens(&self, keyword: &str) -> bool {
        self.is_word(0, keyword)
            && match keyword {
                "type" => matches!(self.peek(1), OPEN | Token::Less),
                "interface" => matches!(self.peek(1), OPEN | Token::Less) || self.is_embedded(1, "data"),
                "object" => matches!(self.peek(1), Token::Open(_) | Token::Less) || self.is_embedded(1, "data"),
                _ => matches!(self.peek(1), Token::Open(_)),
            }
    }

    pub fn nested(&mut self, parse: impl FnOnce(&mut Self) -> Checked<Form>) -> Checked<Expression> {
        let start = self.here();
        if self.nesting == MAX_NESTING {
            let error = Diagnostic::error(start, format!("nesting passes the fixed limit of {MAX_NESTING} levels"));
            return Err(error.help("give inner parts names of their own").into());
        }
        self.nesting += 1;
        let form = deep(|| parse(self))?;
        self.nesting -= 1;
        Ok(Expression { form, span: self.since(start) })
    }

    pub fn parse_block(&mut self) -> Checked<Block> {
        let start = self.here();
        let Token::Open(brackets) = self.peek(0) else {
            return Err(self.expected("a block", "write `( … )` or `[ … ]`, even if it is empty"));
        };
        self.at += 1;
        let (mut expressions, mut order) = (Vec::new(), None);
        if self.peek(0) != Token::Close(brackets) {
            expressions.push(self.nested(Self::parse_form)?);
        }
        while let Token::Operator(operator) = self.peek(0) {
            let (first, span) = *order.get_or_insert((operator, self.here()));
            if first != operator {
                let error = Diagnostic::error(self.here(), "one list cannot mix operators");
                let help = "group with brackets, as in `a; [ b || c ]`";
                return Err(error.related(span, "the list begins with this one").help(help).into());
            }
            self.at += 1;
            expressions.push(self.nested(Self::parse_form)?);
        }
        let close = if brackets == Brackets::Round { "`)`" } else { "`]`" };
        let help = match self.peek(0) {
            Token::Dot => "only a name, a block or an object can be invoked: add brackets, as in `(1).add(2)`",
            _ => "expressions, and so arguments too, are separated by `;`, `,`, `||` or `|`",
        };
        self.expect(Token::Close(brackets), close, help)?;
        let order = order.map_or(Order::Sequential, |(order, _)| order);
        Ok(Block { brackets, order, expressions, span: self.since(start) })
    }

    fn parse_form(&mut self) -> Checked<Form> {
        match self.peek(0) {
            Token::Number => {
                let number = lexer::number(self.written(0), self.here())?;
                self.at += 1;
                Ok(Form::Literal(number))
            }
            Token::String => {
                let mut text = String::new();
                while self.peek(0) == Token::String {
                    lexer::unescape(self.written(0), self.here(), &mut text)?;
                    self.at += 1;
                }
                Ok(Form::Literal(Value::text(&text)))
            }
            Token::Arrow => self.parse_terminate(),
            _ if self.opens("activity") => {
                self.at += 1;
                Ok(Form::Activity(self.parse_block()?))
            }
            _ if self.opens("after") => self.parse_handled(),
            _ if self.opens("interface") => self.parse_interface(),
            _ if self.opens("type") => self.parse_type(),
            _ if self.opens("object") => self.parse_unit(),
            _ => self.parse_binding_or_unit(),
        }
    }

    fn parse_binding_or_unit(&mut self) -> Checked<Form> {
        let names = (0..).take_while(|&ahead| self.peek(ahead) == Token::Identifier).count();
        let sign = self.peek(names);
        if names == 0 || !matches!(sign, Token::Equals | Token::Becomes | Token::Colon) {
            return self.parse_unit();
        }
        if sign == Token::Colon {
            let declarations = self.parse_declarations()?;
            self.expect(Token::Becomes, "`:=`", "a variable starts with a value: `n: Integer := 0`")?;
            return Ok(Form::Initialisation(declarations, self.nested(Self::parse_form)?.into()));
        }
        let names = self.eat_names();
        self.at += 1;
        let value = self.nested(Self::parse_form)?.into();
        Ok(if sign == Token::Equals { Form::Definition(names, value) } else { Form::Assignment(names, value) })
    }

    pub fn parse_unit(&mut self) -> Checked<Form> {
        let start = self.here();
        let form = if self.opens("object") {
            self.parse_heading()?;
            Form::Object(self.parse_block()?)
        } else if let Some(name) = self.eat_name() {
            Form::Name(name)
        } else if let Token::Open(_) = self.peek(0) {
            Form::Block(self.parse_block()?)
        } else {
            return Err(self.expected("an expression", "an operator stands between expressions, never after the last"));
        };
        let (span, mut calls) = (self.since(start), Vec::new());
        while self.eat(Token::Dot) {
            let operation = self.eat_name().ok_or_else(|| self.expected("an operation", "write `a.add(b)`"))?;
            calls.push((operation, self.parse_block()?));
        }
        Ok(if calls.is_empty() { form } else { Form::Invocations(Expression { form, span }.into(), calls) })
    }

    fn parse_terminate(&mut self) -> Checked<Form> {
        self.at += 1;
        let help = "write `->name( … )` or `->reterminate`; the anonymous termination is a block's own result";
        let name = self.eat_name().ok_or_else(|| self.expected("the name of a termination", help))?;
        if name.text == "reterminate" && !matches!(self.peek(0), Token::Open(_)) {
            return Ok(Form::Reterminate);
        }
        Ok(Form::Terminate(name, self.parse_block()?))
    }

    fn parse_handled(&mut self) -> Checked<Form> {
        const HELP: &str = "write `after [ … ] handle ( name(x: T) [ … ] ? [ … ] )`, with `?` last if at all";
        self.at += 1;
        let block = self.parse_block()?;
        if !self.is_word(0, "handle") {
            return Err(self.expected("`handle`", HELP));
        }
        self.at += 1;
        self.expect(OPEN, "`(`", HELP)?;
        let mut handlers = Vec::new();
        while let Some(termination) = self.eat_name() {
            handlers.push(Handler { termination, arguments: self.parse_arguments()?, body: self.parse_block()? });
        }
        let default = self.eat(Token::Question).then(|| self.parse_block()).transpose()?;
        self.expect(CLOSE, "`)`", HELP)?;
        Ok(Form::Handled(block, handlers, default))
    }
}
