//! The statements that start with a name: assignments, calls, and those whose first word is not reserved.
//!
//! Such a word starts its statement only where the text could mean nothing else, so a queue may be called `show`, and a
//! schedule `fail`.

use super::foresight::Declared;
use super::names::Role;
use super::parser::{Parsed, Parser};
use super::pieces::Landmark;
use super::tree::{Action, Choice, Domain, Expr, Form, Statement, Var};
use super::{Recipe, calls, habits};
use crate::lexer::Token;
use crate::source::{Diagnostic, Severity, Span};
use crate::value::{Arithmetic, BinaryOp};

/// The words that an expression follows.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Word {
    While,
    Return,
    Fail,
    Show,
}

impl Word {
    fn of(name: &str) -> Option<Self> {
        Some(match name {
            "while" => Self::While,
            "return" => Self::Return,
            "fail" => Self::Fail,
            "show" => Self::Show,
            _ => return None,
        })
    }
}

impl<'a> Parser<'a, '_> {
    pub fn parse_named_statement(&mut self) -> Parsed<Vec<Statement>> {
        let (start, name, second) = (self.here(), self.spelling(), self.second());
        let ends = matches!(second, Token::Semicolon | Token::CloseBrace | Token::End);
        let action = match (name, second, Word::of(name)) {
            (_, Token::Assign | Token::AddAssign | Token::SubtractAssign, _) => self.parse_assignment()?,
            (_, Token::OpenParen, _) => return self.parse_call_statement(),
            (_, Token::OpenBracket, _) if self.may_be_queue(name) => return self.parse_infix_statement(),
            ("try", Token::OpenBrace, _) => self.parse_try()?,
            ("break", ..) if ends => self.after_word(|_| Ok(Action::Break))?,
            ("continue", ..) if ends => self.after_word(|_| Ok(Action::Continue))?,
            ("return", ..) if ends => self.after_word(|_| Ok(Action::Return(None)))?,
            ("var", ..) if second == Token::Name || second.is_reserved_word() => self.after_word(|parser| {
                let (name, span, value) = parser.parse_binding()?;
                let var = parser.declare(name, span);
                parser.unit.mutable.insert(var);
                Ok(Action::Var(var, value))
            })?,
            ("choose", Token::Name | Token::Underscore, _) => {
                let choice = self.parse_choice_of_item()?;
                self.bring_into_scope(choice.var);
                self.end_statement()?;
                Action::Choose(Box::new(choice))
            }
            (_, _, Some(word)) => {
                self.note(Landmark::Keyword);
                self.advance();
                let value = self.parse_expr()?;
                self.finish_word(word, value)?
            }
            _ => return self.parse_infix_statement(),
        };
        self.needs(super::Edition::Second);
        Ok(vec![Statement { action, span: self.since(start) }])
    }

    fn may_be_queue(&self, name: &str) -> bool {
        let is_posted = matches!(self.unit.recipe, Recipe::Posted(_));
        is_posted || self.locals.find(name).is_some() || self.globals.names.contains_key(name)
    }

    /// Passes over the first word, and reads the rest of a statement that ends in `;`.
    fn after_word(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<Action>) -> Parsed<Action> {
        self.advance();
        let action = parse(self)?;
        self.end_statement().map(|()| action)
    }

    fn finish_word(&mut self, word: Word, value: Expr) -> Parsed<Action> {
        let action = match word {
            Word::While => {
                let body = self.parse_loop_body()?;
                self.eat(Token::Semicolon);
                return Ok(Action::While(value, body));
            }
            Word::Return => Action::Return(Some(value)),
            Word::Fail => Action::Fail(value),
            Word::Show => Action::Show(value),
        };
        self.end_statement().map(|()| action)
    }

    /// `name(…)` calls a schedule if there is one of that name, and else a function, or it starts `return (a + b) / 2;`.
    fn parse_call_statement(&mut self) -> Parsed<Vec<Statement>> {
        let mark = self.mark();
        let (name, span) = self.parse_name("a name")?;
        let open = self.here();
        let mut arguments = self.parse_arguments()?;
        let is_whole = matches!(self.next.token, Token::Semicolon | Token::Bar | Token::CloseBrace | Token::End);
        let (is_schedule, is_function) =
            (self.unit.foresight.declares(Declared::Schedule, name), self.is_own_function(name));
        if is_schedule && is_function && is_whole {
            let title = format!("`{name}` is both a schedule and a function, and this statement becomes the schedule");
            self.report(Diagnostic::new(Severity::Warning, span, title).help("rename one of the two"));
        }
        let word = Word::of(name).filter(|_| arguments.len() == 1 && !(is_whole && (is_schedule || is_function)));
        let action = match word.zip(arguments.pop_if(|_| word.is_some())) {
            Some((Word::While, condition)) if is_whole => {
                return self.finish_call(mark, span, |parser| parser.schedule_call(name, span, vec![condition]));
            }
            Some((Word::Return | Word::Fail | Word::Show, value)) if self.at(Token::Bar) => {
                return self.finish_call(mark, span, |parser| parser.schedule_call(name, span, vec![value]));
            }
            Some((word, Expr { form, .. })) => {
                self.unit.landmarks.push((span, Landmark::Keyword));
                let value = self.parse_expr_from(Expr { form, span: self.since(open) })?;
                self.finish_word(word, value)?
            }
            None if !is_schedule && !self.at(Token::Bar) && (is_function || calls::is_built_in(name)) => {
                let call = self.function_call(name, span, arguments);
                self.suspect_lost_result(name, &call);
                self.end_statement()?;
                Action::Evaluate(call)
            }
            None => return self.finish_call(mark, span, |parser| parser.schedule_call(name, span, arguments)),
        };
        self.needs(super::Edition::Second);
        Ok(vec![Statement { action, span: self.since(span) }])
    }

    fn finish_call(
        &mut self,
        mark: super::scope::Mark,
        start: Span,
        call: impl FnOnce(&mut Self) -> Action,
    ) -> Parsed<Vec<Statement>> {
        let call = Statement { action: call(self), span: self.since(start) };
        self.finish_infix_statement(vec![call], mark, start)
    }

    fn suspect_lost_result(&mut self, name: &str, call: &Expr) {
        if let Form::Call(function, _) = call.form {
            let help = match function.edits_first() {
                true => format!("values never change, so keep the new one: `xs = {name}(xs, …);`"),
                false => format!("keep it: `let x = {name}(…);`"),
            };
            let title = format!("the result of `{name}` is thrown away");
            self.report(Diagnostic::new(Severity::Warning, call.span, title).help(help));
        }
    }

    /// The `name = value` of a `let` or `var`.
    pub fn parse_binding(&mut self) -> Parsed<(&'a str, Span, Expr)> {
        let (name, span) = self.parse_name("the name of a variable")?;
        self.expect(Token::Assign).map_err(|error| error.help(habits::LET))?;
        let (mark, value) = (self.mark(), self.parse_expr()?);
        self.suspect_accumulation(name, span, mark);
        Ok((name, span, value))
    }

    fn parse_assignment(&mut self) -> Parsed<Action> {
        let name = self.spelling();
        let is_known = self.may_be_queue(name) || self.forgiven.contains(name);
        let target = if is_known { self.parse_known_name(Role::Value)? } else { return Err(self.no_variable(name)) };
        let op = match self.next.token {
            Token::AddAssign => Some(Arithmetic::Add),
            Token::SubtractAssign => Some(Arithmetic::Subtract),
            _ => None,
        };
        self.advance();
        let mut value = self.parse_expr()?;
        if let Some(op) = op {
            let form = Form::Chain(Box::new(target.clone()), vec![(BinaryOp::Arithmetic(op), value)]);
            value = Expr { form, span: self.since(target.span) };
        }
        self.end_statement()?;
        let error = Diagnostic::error(target.span, format!("`{name}` cannot change"));
        match target.form {
            Form::Variable(var) if self.unit.mutable.contains(&var) => return Ok(Action::Assign(var, value)),
            Form::Variable(var) => self.report(
                error
                    .related(self.unit.place_of(var), "it gets its one value here")
                    .help(format!("only a variable that starts as `var {name} = …;` can change")),
            ),
            _ if self.forgiven.contains(name) => {}
            _ => self
                .report(error.help(format!("it is declared for the whole file; `var {name} = …;` makes a variable"))),
        }
        Ok(Action::Block(Vec::new()))
    }

    fn no_variable(&self, name: &str) -> Box<Diagnostic> {
        let advice = (!self.unit.has_given_up()).then(|| self.advice(name)).flatten();
        let help = advice.unwrap_or_else(|| format!("declare it first: `var {name} = …;`"));
        Diagnostic::error(self.here(), format!("there is no variable `{name}` here")).help(help).into()
    }

    fn parse_try(&mut self) -> Parsed<Action> {
        let usage = |error: Box<Diagnostic>| error.help("write `try { … } catch problem { … }`");
        self.advance();
        let body = self.parse_block()?;
        if !self.at_word("catch") {
            return Err(usage(self.unexpected("`catch`").into()).into());
        }
        self.note(Landmark::Keyword);
        self.advance();
        let (name, span) = self.parse_variable().map_err(usage)?;
        let (var, handler) = self.scoped(|parser| Ok((parser.declare(name, span), parser.parse_block()?)))?;
        self.eat(Token::Semicolon);
        Ok(Action::Try(body, var, handler))
    }

    /// `choose x in c`. The variable is not in scope yet.
    pub fn parse_choice_of_item(&mut self) -> Parsed<Choice> {
        self.needs(super::Edition::Second);
        let start = self.advance();
        let (name, span, domain) = self.parse_domain()?;
        Ok(Choice { var: self.unit.variable(name, span), domain, span: self.since(start) })
    }

    fn parse_variable(&mut self) -> Parsed<(&'a str, Span)> {
        if self.at(Token::Underscore) { Ok(("_", self.advance())) } else { self.parse_name("the name of a variable") }
    }

    /// `x in c` or `x in a..b`.
    pub fn parse_domain(&mut self) -> Parsed<(&'a str, Span, Domain)> {
        let usage = |error: Box<Diagnostic>| {
            error.help("write `x in xs` or `i in 0..10`, with one name and no brackets; a map gives its keys")
        };
        let (name, span) = self.parse_variable().map_err(usage)?;
        self.expect(Token::In).map_err(usage)?;
        if name == "_" {
            self.needs(super::Edition::Second);
        }
        let first = self.parse_expr()?;
        if !self.eat(Token::Range) {
            self.needs(super::Edition::Second);
            return Ok((name, span, Domain::Collection(Box::new(first))));
        }
        Ok((name, span, Domain::Range(Box::new([first, self.parse_expr()?]))))
    }

    pub fn parse_loop_body(&mut self) -> Parsed<Vec<Statement>> {
        self.in_loop(Self::parse_block)
    }

    /// Reads a loop from where its own variables start.
    pub fn in_loop<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let outer = self.loop_start.replace(Var(self.unit.variables.len() as u32));
        let parsed = self.scoped(parse);
        self.loop_start = outer;
        parsed
    }
}
