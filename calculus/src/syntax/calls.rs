//! Calls of functions and schedules, and the declarations of the program's own functions.

use super::dependencies::Dependency;
use super::foresight::Declared;
use super::parser::{Parsed, Parser};
use super::tree::{Action, Comprehension, Expr, Form, OwnFunction, Purpose, Yield};
use super::{NameKind, constant, habits};
use crate::builtin::Function;
use crate::lexer::Token;
use crate::source::{Diagnostic, Span, counted, did_you_mean};
use crate::value::Value;

/// The one built-in function that waits.
const ASK: &str = "ask";

pub fn is_built_in(name: &str) -> bool {
    name == ASK || Function::named(name).is_some()
}

/// Whether `name(…)` means something in a program that declares nothing.
fn has_meaning(name: &str) -> bool {
    is_built_in(name) || matches!(name, "while" | "return" | "fail" | "show")
}

impl Parser<'_, '_> {
    /// What follows `fn`.
    pub fn parse_function(&mut self) -> Parsed<()> {
        self.needs(super::Edition::Second);
        let (name, span) = self.parse_name("the name of a function")?;
        self.unit.foresight.learn_declaration(Declared::Function, name);
        if has_meaning(name) {
            self.hide(name);
        }
        let id = self.unit.functions.id(name);
        self.unit.occurrences.define(span, NameKind::Function);
        let (parameters, body) = self.parse_parameters_and_body("fn", name)?;
        let function = OwnFunction { name: name.into(), parameters, body, purpose: Purpose::Declared };
        if let Err(error) = self.unit.functions.declare(id, function, span) {
            self.report(*error);
        }
        Ok(())
    }

    pub fn hide(&mut self, name: &str) {
        self.unit.foresight.learn_declaration(Declared::Hiding(self.here().file), name);
        self.globals.hiding.insert(name.into());
    }

    pub fn is_own_function(&mut self, name: &str) -> bool {
        let wanted = if has_meaning(name) { Declared::Hiding(self.here().file) } else { Declared::Function };
        self.unit.foresight.declares(wanted, name)
    }

    /// `(a, b)`, or a comprehension in brackets.
    pub fn parse_arguments(&mut self) -> Parsed<Vec<Expr>> {
        self.expect(Token::OpenParen)?;
        if self.eat(Token::CloseParen) {
            return Ok(Vec::new());
        }
        let (first, clauses) = self.parse_item_and_clauses(Self::parse_expr)?;
        if !clauses.is_empty() {
            let span = self.since(first.span);
            self.eat(Token::Comma);
            self.expect(Token::CloseParen).map_err(|error| error.help(habits::ONLY_ARGUMENT))?;
            let comprehension = Comprehension { clauses, yields: Yield::Item(first) };
            return Ok(vec![Expr { form: Form::Comprehension(Box::new(comprehension)), span }]);
        }
        if !self.eat(Token::Comma) && !self.at(Token::CloseParen) {
            return Err(self.unexpected("`,` or `)`").into());
        }
        Ok([first].into_iter().chain(self.parse_list(Token::CloseParen, Self::parse_expr)?).collect())
    }

    pub fn parse_function_call(&mut self) -> Parsed<Expr> {
        let (name, span) = self.parse_name("the name of a function")?;
        let arguments = self.parse_arguments()?;
        Ok(self.function_call(name, span, arguments))
    }

    /// The call that has just been read. `span` is the place of the name.
    pub fn function_call(&mut self, name: &str, span: Span, arguments: Vec<Expr>) -> Expr {
        let form = if self.is_own_function(name) {
            let id = self.unit.functions.id(name);
            self.unit.functions.note_call(id, arguments.len(), span);
            self.unit.dependencies.push((span, Dependency::Function(super::tree::FunctionId(id))));
            Form::Invoke(super::tree::FunctionId(id), arguments)
        } else {
            let edition = Function::named(name).map(|function| super::Edition::of_call(function, arguments.len()));
            self.needs(edition.unwrap_or(super::Edition::Second));
            self.built_in_call(name, span, arguments).unwrap_or_else(|error| {
                self.report(*error);
                Form::Data(Value::Top)
            })
        };
        Expr { form, span: self.since(span) }
    }

    fn built_in_call(&self, name: &str, span: Span, arguments: Vec<Expr>) -> Parsed<Form> {
        let function = Function::named(name);
        let arity = function.map(Function::arity).or((name == ASK).then_some(2..=2));
        let (arity, given) = (arity.ok_or_else(|| self.no_function(name, span))?, arguments.len());
        let wrong_count = || {
            let wanted = match arity.clone().into_inner() {
                (least, most) if least == most => counted(least, "argument"),
                (least, usize::MAX) => format!("{least} or more arguments"),
                (least, most) => format!("{least} or {most} arguments"),
            };
            let error = Diagnostic::error(self.since(span), format!("`{name}` takes {wanted}, not {given}"));
            habits::of_arity(name).into_iter().fold(error, Diagnostic::help)
        };
        match function {
            _ if !arity.contains(&given) => Err(wrong_count().into()),
            Some(function) => Ok(constant::folded(function, arguments)),
            None => Ok(Form::Ask(arguments.into_boxed_slice().try_into().map_err(|_| wrong_count())?)),
        }
    }

    fn no_function(&self, name: &str, span: Span) -> Diagnostic {
        let error = Diagnostic::error(span, format!("there is no function `{name}`"));
        if self.unit.has_given_up() {
            return error;
        }
        let known =
            Function::ALL.iter().map(|function| function.name()).chain([ASK]).chain(self.unit.functions.declared());
        error.help(match did_you_mean(name, known) {
            _ if self.unit.is_schedule(name) => habits::NO_RESULT.into(),
            _ if let Some(habit) = habits::of_function(name).or(habits::of_word(name)) => habit.into(),
            Some(guess) => guess,
            None => format!("declare it: `fn {name}(…) {{ … }}`"),
        })
    }

    /// What follows `call`.
    pub fn parse_call(&mut self) -> Parsed<Action> {
        let (name, span) = self.parse_name("the name of a schedule")?;
        if !self.at(Token::OpenParen) {
            return Err(self.unexpected("`(`").help(format!("write `call {name}(…);`")).into());
        }
        let arguments = self.parse_arguments()?;
        Ok(self.schedule_call(name, span, arguments))
    }

    pub fn schedule_call(&mut self, name: &str, span: Span, arguments: Vec<Expr>) -> Action {
        let id = self.unit.schedules.id(name);
        if !self.forgiven.contains(name) {
            self.unit.schedules.note_call(id, arguments.len(), span);
        }
        self.unit.dependencies.push((span, Dependency::Schedule(super::tree::ScheduleId(id))));
        Action::Call(super::tree::ScheduleId(id), arguments)
    }
}
