//! Statements in the block notation.

use super::habits;
use super::names::Role;
use super::parser::{Parsed, Parser};
use super::tree::{Action, Event, Form, MatchCase, SelectCase, Statement};
use crate::lexer::{KEYWORDS, Token, lex};
use crate::query::Polarity;
use crate::source::{Diagnostic, Span, did_you_mean};

impl Parser<'_, '_> {
    /// One statement, which comes to several if it is a `block`, whose variables outlast it.
    pub fn parse_statement(&mut self) -> Parsed<Vec<Statement>> {
        self.nested(|parser| {
            let start = parser.here();
            match parser.next.token {
                Token::Block => {
                    parser.advance();
                    parser.parse_open_block()
                }
                Token::Name if !parser.at_declaration() => parser.parse_named_statement(),
                Token::Number | Token::OpenParen | Token::OpenBrace | Token::Bang | Token::Fuse => {
                    parser.parse_infix_statement()
                }
                _ => Ok(vec![Statement { action: parser.parse_keyword_statement()?, span: parser.since(start) }]),
            }
        })
    }

    pub fn parse_block(&mut self) -> Parsed<Vec<Statement>> {
        self.scoped(Self::parse_open_block)
    }

    fn parse_open_block(&mut self) -> Parsed<Vec<Statement>> {
        let open = self.expect(Token::OpenBrace)?;
        let statements = self.parse_statements(&[]);
        self.close_brace(open)?;
        Ok(statements)
    }

    /// A `}` that is missing at the end of the file is reported, and then taken as read, so that the tree keeps the block.
    fn close_brace(&mut self, open: Span) -> Parsed<()> {
        if self.at(Token::End) {
            self.report(Diagnostic::error(open, "this `{` is never closed").help("add `}` where its block ends"));
            self.unit.has_unclosed_brace = true;
            return Ok(());
        }
        self.expect(Token::CloseBrace).map(drop)
    }

    fn at_block_end(&self) -> bool {
        matches!(self.next.token, Token::CloseBrace | Token::End)
    }

    /// Statements up to the end of the block, or to one of `ends`.
    fn parse_statements(&mut self, ends: &[Token]) -> Vec<Statement> {
        let mut statements = Vec::new();
        while !self.at_block_end() && !ends.contains(&self.next.token) {
            statements.extend(self.recovering(Self::parse_statement).into_iter().flatten());
        }
        statements
    }

    fn parse_keyword_statement(&mut self) -> Parsed<Action> {
        let parse: fn(&mut Self) -> Parsed<Action> = match self.next.token {
            Token::Sequence => |parser| parser.parse_block().map(Action::Block),
            Token::Loop => |parser| parser.parse_loop_body().map(Action::Loop),
            Token::Spawn => |parser| parser.parse_body(Self::parse_statement).map(Action::Spawn),
            Token::Replicate => |parser| parser.parse_body(Self::parse_block).map(Action::Replicate),
            Token::New => Self::parse_new,
            Token::Select => Self::parse_select,
            Token::Parallel => Self::parse_parallel,
            Token::If => Self::parse_if,
            Token::For => Self::parse_for,
            Token::Match => Self::parse_match,
            _ => return self.parse_simple_statement(),
        };
        self.advance();
        let action = parse(self)?;
        self.eat(Token::Semicolon);
        Ok(action)
    }

    /// A statement that ends in `;`.
    fn parse_simple_statement(&mut self) -> Parsed<Action> {
        let parse: fn(&mut Self) -> Parsed<Action> = match self.next.token {
            Token::Call => Self::parse_call,
            Token::Run => |parser| parser.parse_expr().map(Action::Run),
            Token::Print => Self::parse_print,
            Token::Stop => |_| Ok(Action::Stop),
            Token::Exit => |_| Ok(Action::Exit),
            Token::Let => Self::parse_let,
            Token::Assert => |parser| {
                let condition = parser.parse_expr()?;
                let has_message = parser.eat(Token::Comma) && !parser.at(Token::Semicolon);
                Ok(Action::Assert(condition, has_message.then(|| parser.parse_expr()).transpose()?))
            },
            _ => return Err(self.no_statement().into()),
        };
        self.advance();
        let action = parse(self)?;
        self.end_statement()?;
        Ok(action)
    }

    fn no_statement(&self) -> Diagnostic {
        let (error, word) = (self.unexpected("a statement"), self.spelling());
        match self.next.token {
            _ if self.at_declaration() => Diagnostic::error(
                self.here(),
                format!("`{word}` can only stand at the top level of a file"),
            )
            .help(
                "move it out of the block, or see whether a `}` is missing above; inside a block use `let` and `new`",
            ),
            Token::Case | Token::After => error.help(format!("`{word}` stands directly inside `select {{ … }}`")),
            Token::Hash => error.help("a comment starts with `//`"),
            Token::CloseBrace => error.help("this `}` closes nothing; remove it"),
            _ => error,
        }
    }

    /// Explains a statement that starts with a name and goes on in no way that it could.
    pub fn stray_name(&self) -> Diagnostic {
        let (name, third) = (self.spelling(), lex(self.text, lex(self.text, self.next.end).end));
        let error = Diagnostic::error(self.here(), format!("a statement cannot start with `{name}` like this"));
        error.help(match (habits::of_word(name), self.second()) {
            (_, Token::Assign) => "an assignment stands in braces here".into(),
            (Some(habit), _) => habit.into(),
            (_, Token::Colon) => format!("write `let {name} = …;`"),
            (_, Token::Concatenate) | (_, Token::Minus) if matches!(third.token, Token::Semicolon | Token::Minus) => {
                habits::COUNT.into()
            }
            (_, Token::Star | Token::Slash | Token::Percent | Token::Concatenate) if third.token == Token::Assign => {
                format!("write it out, as in `{name} = {name} * 2;`")
            }
            (_, Token::Concatenate | Token::Plus | Token::Minus | Token::Star | Token::Slash | Token::CloseBrace) => {
                "an expression is no statement; a function gives its value with `return …;`".into()
            }
            (_, Token::Dot) if self.locals.find(name).is_some() => match &self.text[third.start..third.end] {
                "send" | "recv" | "receive" => habits::NO_SEND.into(),
                member if lex(self.text, third.end).token == Token::OpenBracket => {
                    format!("a query needs its queue in a variable: `let q = {name}.{member};`. A new value is made with `put`")
                }
                member => habits::of_function(member).unwrap_or(habits::CHANGE).into(),
            },
            (_, Token::Bang | Token::Question | Token::Dot | Token::Less) => habits::NO_SEND.into(),
            _ => did_you_mean(name, KEYWORDS.iter().map(|&(word, _)| word)).unwrap_or_else(|| {
                format!("`{name}[…];` puts a query at a queue, and `call {name}(…);` becomes a schedule")
            }),
        })
    }

    pub fn parse_fuse(&mut self) -> Parsed<Action> {
        self.expect(Token::Fuse)?;
        self.expect(Token::OpenParen)?;
        let first = self.parse_known_name(Role::Queue)?;
        self.expect(Token::Comma)?;
        let second = self.parse_known_name(Role::Queue)?;
        self.eat(Token::Comma);
        self.expect(Token::CloseParen)?;
        Ok(Action::Fuse(first, second))
    }

    fn parse_print(&mut self) -> Parsed<Action> {
        let expr = self.parse_expr()?;
        if matches!(expr.form, Form::Data(_)) {
            self.suspect_hole(expr.span, |name| {
                format!("join it on: `\"…\" ++ {name}`; `\\u007B` is a brace that is meant")
            });
        }
        Ok(Action::Print(expr))
    }

    fn parse_let(&mut self) -> Parsed<Action> {
        let (name, span, value) = self.parse_binding()?;
        Ok(Action::Let(self.declare(name, span), value))
    }

    fn parse_new(&mut self) -> Parsed<Action> {
        self.scoped(|parser| {
            let usage = |error: Box<Diagnostic>| {
                error.help("write `new (a, b) { … }`; the queues last to the end of the block")
            };
            parser.expect(Token::OpenParen).map_err(usage)?;
            let queues = parser.parse_new_names("the name of a queue")?;
            Ok(Action::New(queues, parser.parse_block().map_err(usage)?))
        })
    }

    fn parse_parallel(&mut self) -> Parsed<Action> {
        if self.eat(Token::For) {
            self.needs(super::Edition::Second);
            let (name, span, domain) = self.parse_domain()?;
            return self.scoped(|parser| {
                Ok(Action::ParallelFor(parser.declare(name, span), domain, parser.parse_body(Self::parse_block)?))
            });
        }
        let open = self.expect(Token::OpenBrace)?;
        let mut branches = Vec::new();
        while !self.at_block_end() {
            branches.extend(self.recovering(|parser| parser.parse_body(Self::parse_statement)));
        }
        self.close_brace(open)?;
        Ok(Action::Parallel(branches))
    }

    fn parse_if(&mut self) -> Parsed<Action> {
        let mut arms = Vec::new();
        loop {
            arms.push((self.parse_expr()?, self.parse_block()?));
            if !self.eat(Token::Else) {
                return Ok(Action::If(arms, Vec::new()));
            }
            if !self.eat(Token::If) {
                let otherwise =
                    if self.at(Token::OpenBrace) { self.parse_block() } else { self.scoped(Self::parse_statement) };
                return Ok(Action::If(arms, otherwise?));
            }
        }
    }

    fn parse_for(&mut self) -> Parsed<Action> {
        let (name, span, domain) = self.parse_domain()?;
        self.in_loop(|parser| Ok(Action::For(parser.declare(name, span), domain, parser.parse_block()?)))
    }

    fn parse_select(&mut self) -> Parsed<Action> {
        const ENDS: &[Token] = &[Token::Case, Token::After];
        let open = self.expect(Token::OpenBrace)?;
        let (mut cases, mut timeout) = (Vec::new(), None);
        while !self.at_block_end() {
            let start = self.here();
            if self.eat(Token::After) {
                let delay = self.parse_expr()?;
                self.expect(Token::Colon)?;
                if timeout.replace((delay, self.scoped(|parser| Ok(parser.parse_statements(ENDS)))?)).is_some() {
                    self.report(
                        Diagnostic::error(start, "a `select` has at most one `after`").help("keep the shorter time"),
                    );
                }
            } else if self.eat(Token::Case) {
                let event = if self.at_word("choose") && matches!(self.second(), Token::Name | Token::Underscore) {
                    Event::Choose(self.parse_choice_of_item()?)
                } else {
                    Event::Submit(self.parse_submission()?)
                };
                let guard = self.eat(Token::If).then(|| self.parse_guard(event.binders())).transpose()?;
                self.expect(Token::Colon)?;
                let body = self.parse_case_body(event.binders(), ENDS)?;
                cases.push(SelectCase { event, guard, body });
            } else {
                return Err(self
                    .unexpected("`case` or `after`")
                    .help("write `select { case q[x^]: … after 100: … }`")
                    .into());
            }
        }
        self.close_brace(open)?;
        Ok(Action::Select(cases, timeout))
    }

    fn parse_match(&mut self) -> Parsed<Action> {
        let subject = self.parse_expr()?;
        let open = self.expect(Token::OpenBrace)?;
        let mut cases = Vec::new();
        while !self.at_block_end() {
            self.expect(Token::Case).map_err(|error| error.help(habits::MATCH))?;
            let start = self.here();
            let (pattern, binders) = self.parse_lone_term(Polarity::Demand)?;
            let pattern = self.parse_where(pattern, &binders)?;
            let span = self.since(start);
            self.expect(Token::Colon)?;
            cases.push(MatchCase { pattern, body: self.parse_case_body(&binders, &[Token::Case])?, binders, span });
        }
        self.close_brace(open)?;
        Ok(Action::Match(subject, cases))
    }

    fn parse_case_body(&mut self, binders: &[super::tree::Var], ends: &[Token]) -> Parsed<Vec<Statement>> {
        self.scoped(|parser| {
            binders.iter().for_each(|&binder| parser.bring_into_scope(binder));
            Ok(parser.parse_statements(ends))
        })
    }
}
