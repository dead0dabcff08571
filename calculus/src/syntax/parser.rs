//! The parser's position, its errors, and how it goes on after one.

use std::path::Path;

use foldhash::HashSet;

use super::pieces::Landmark;
use super::queries::OpenQuery;
use super::scope::{Globals, Locals, Mark};
use super::tree::{Body, Expr, Statement, Var};
use super::unit::Unit;
use crate::lexer::{Lexeme, Token, lex};
use crate::source::{Diagnostic, FileId, Span};
use crate::stack::deep;

/// How deeply blocks, brackets and elements may nest in a program.
pub const MAX_NESTING: usize = 500;

pub type Parsed<T> = Result<T, Box<Diagnostic>>;

pub struct Parser<'a, 'u> {
    pub unit: &'a mut Unit<'u>,
    pub path: &'a Path,
    pub text: &'a str,
    file: FileId,
    /// The token that comes next.
    pub next: Lexeme,
    /// Where the token before it ended.
    last_end: usize,
    nesting: usize,
    pub globals: Globals,
    pub locals: Locals,
    /// While a schedule or a declaration is read: the main process's variables, which it cannot see.
    pub hidden: Locals,
    /// The names in statements that could not be read. They may have been declared there, so their uses are no errors.
    pub forgiven: HashSet<&'a str>,
    /// The length of the constants that have been written out, for [`super::scope::Global::expansion`].
    pub expansion: usize,
    pub query: OpenQuery<'a>,
    /// The first operand of the expression that is about to be read, if that has been read already.
    pub operand: Option<Expr>,
    /// The first variable of the innermost loop of this process.
    pub loop_start: Option<Var>,
}

impl<'a, 'u> Parser<'a, 'u> {
    pub fn new(unit: &'a mut Unit<'u>, path: &'a Path, file: FileId, text: &'a str) -> Self {
        Self {
            unit,
            path,
            text,
            file,
            next: lex(text, 0),
            last_end: 0,
            nesting: 0,
            globals: Globals::default(),
            locals: Locals::default(),
            hidden: Locals::default(),
            forgiven: HashSet::default(),
            expansion: 0,
            query: OpenQuery::default(),
            operand: None,
            loop_start: None,
        }
    }

    pub fn at(&self, token: Token) -> bool {
        self.next.token == token
    }

    /// Whether the next token is this word, which is not reserved.
    pub fn at_word(&self, word: &str) -> bool {
        self.at(Token::Name) && self.spelling() == word
    }

    /// The text that has been read.
    pub fn before(&self) -> &'a str {
        &self.text[..self.last_end]
    }

    /// The token after the next.
    pub fn second(&self) -> Token {
        lex(self.text, self.next.end).token
    }

    pub fn spelling(&self) -> &'a str {
        &self.text[self.next.start..self.next.end]
    }

    pub fn span(&self, range: std::ops::Range<usize>) -> Span {
        Span::new(self.file, range)
    }

    /// The place of the next token.
    pub fn here(&self) -> Span {
        self.span(self.next.start..self.next.end)
    }

    /// From `start` to the end of what has been read.
    pub fn since(&self, start: Span) -> Span {
        self.span(start.start()..self.last_end)
    }

    /// Records what the next token is, where its spelling does not tell.
    pub fn note(&mut self, landmark: Landmark) {
        self.unit.landmarks.push((self.here(), landmark));
    }

    pub fn resume_at(&mut self, offset: usize) {
        self.last_end = offset;
        self.next = lex(self.text, offset);
    }

    pub fn advance(&mut self) -> Span {
        let span = self.here();
        self.resume_at(self.next.end);
        span
    }

    pub fn eat(&mut self, token: Token) -> bool {
        self.at(token).then(|| self.advance()).is_some()
    }

    pub fn expect(&mut self, token: Token) -> Parsed<Span> {
        if self.at(token) {
            Ok(self.advance())
        } else {
            Err(self.unexpected(&format!("`{}`", token.spelling())).into())
        }
    }

    /// A `;` that is missing at the end of a line is reported, and then taken as read.
    pub fn end_statement(&mut self) -> Parsed<()> {
        if self.eat(Token::Semicolon) || self.is_cut_short() {
            return Ok(());
        }
        let is_last = matches!(self.next.token, Token::CloseBrace | Token::End) || self.starts_line();
        if !is_last {
            return Err(self.unexpected("`;`").into());
        }
        let span = self.span(self.last_end..self.last_end);
        self.report(Diagnostic::error(span, "this statement has no `;` at its end").help("add `;` here"));
        Ok(())
    }

    /// Whether the file has ended inside a block. That has been reported, and explains whatever else is missing there.
    fn is_cut_short(&self) -> bool {
        self.unit.has_unclosed_brace && self.at(Token::End)
    }

    pub fn starts_line(&self) -> bool {
        self.text[self.last_end..self.next.start].contains('\n')
    }

    pub fn parse_name(&mut self, wanted: &str) -> Parsed<(&'a str, Span)> {
        let name = self.spelling();
        match self.next.token {
            Token::Name => Ok((name, self.advance())),
            token if token.is_reserved_word() => {
                Err(self.unexpected(wanted).help(format!("`{name}` is a reserved word; choose another name")).into())
            }
            _ => Err(self.unexpected(wanted).into()),
        }
    }

    pub fn parse_string(&mut self) -> Parsed<String> {
        if !self.at(Token::Text) {
            return Err(self.unexpected("a string").into());
        }
        let string = serde_json::from_str(&self.spelling().replace('\t', "\\t")).map_err(|_| {
            Diagnostic::error(self.here(), "this string holds an escape or a control character that is not allowed")
                .help(r#"the escapes are JSON's: \" \\ \/ \n \r \t \b \f and \u00E9"#)
        })?;
        self.advance();
        Ok(string)
    }

    /// Items with commas between them, and perhaps after the last, up to and with `close`.
    pub fn parse_list<T>(&mut self, close: Token, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.eat(Token::Comma) && !self.at(close) {
                return Err(self.unexpected(&format!("`,` or `{}`", close.spelling())).into());
            }
        }
        Ok(items)
    }

    pub fn unexpected(&self, wanted: &str) -> Diagnostic {
        let found = crate::source::abridge(self.spelling().into());
        let error = |title: String| Diagnostic::error(self.here(), title);
        let plain = error(format!("expected {wanted}, found `{found}`"));
        match self.next.token {
            Token::UnclosedText => error("this string is never closed".into())
                .help("end it with `\"` on the same line; `\\n` is a line break"),
            Token::UnclosedComment => error("this comment is never closed".into()).help("end it with `*/`"),
            Token::End => Diagnostic::error(
                self.span(self.last_end..self.last_end),
                format!("expected {wanted}, but the file ends"),
            ),
            _ => self.habit(wanted).into_iter().fold(plain, Diagnostic::help),
        }
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.unit.report(diagnostic);
    }

    /// Reads something that may hold more of its kind.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting >= MAX_NESTING {
            let error = Diagnostic::error(self.here(), format!("this nests past the limit of {MAX_NESTING} levels"));
            self.unit.give_up(error.clone().help("name a part of it with `let` or `schedule`"));
            return Err(error.into());
        }
        self.nesting += 1;
        let parsed = deep(|| parse(self));
        self.nesting -= 1;
        parsed
    }

    pub fn mark(&self) -> Mark {
        self.locals.mark(Var(self.unit.variables.len() as u32))
    }

    /// Reads something whose variables end with it.
    pub fn scoped<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let mark = self.mark();
        let parsed = parse(self);
        self.locals.restore(mark);
        parsed
    }

    /// Reads the code of a process of its own.
    pub fn parse_body(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<Vec<Statement>>) -> Parsed<Body> {
        let (mark, start) = (self.mark(), self.here());
        let outer_loop = self.loop_start.take();
        let statements = self.scoped(parse);
        self.loop_start = outer_loop;
        Ok(Body { statements: statements?, captures: self.locals.captures(mark), span: self.since(start) })
    }

    /// Reads one statement or declaration. If that fails, reports it and passes over the rest of it.
    pub fn recovering<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Option<T> {
        let (start, declarations) = (self.next.start, self.globals.namespaces.count());
        self.note(Landmark::Statement);
        let error = match parse(self) {
            Ok(parsed) => return Some(parsed),
            Err(error) => error,
        };
        let reached = self.next.start.max(error.span.start());
        if !self.is_cut_short() {
            self.report(*error);
        }
        self.globals.namespaces.retract(declarations);
        self.operand = None;
        if self.unit.stops_after_failure() {
            self.resume_at(self.text.len());
        } else {
            self.skip_statement(start, reached);
        }
        None
    }

    fn skip_statement(&mut self, start: usize, reached: usize) {
        self.resume_at(start);
        let mut braces = 0usize;
        loop {
            let Lexeme { token, end, .. } = self.next;
            match token {
                Token::End => return,
                Token::CloseBrace if braces == 0 && self.next.start > start => return,
                Token::OpenBrace => braces += 1,
                Token::CloseBrace => braces = braces.saturating_sub(1),
                Token::Name => _ = self.forgiven.insert(self.spelling()),
                _ => {}
            }
            self.advance();
            let may_end = match token {
                // A `;` in XML ends a reference, and more of the element follows it.
                Token::Semicolon => self.next.start > end || self.at(Token::CloseBrace),
                Token::CloseBrace => {
                    self.starts_line()
                        && !matches!(self.next.token, Token::Else | Token::Less)
                        && !self.at_word("catch")
                }
                Token::UnclosedText => true,
                _ => false,
            };
            if may_end && braces == 0 && end >= reached {
                return;
            }
        }
    }
}
