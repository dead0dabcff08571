//! Looks names up, and explains those that are unknown.

use super::Recipe;
use super::dependencies::Dependency;
use super::parser::{Parsed, Parser};
use super::tree::{Expr, Form, Var};
use crate::lexer::Token;
use crate::source::{Diagnostic, Span, did_you_mean};
use crate::value::Value;

/// How many variables, and how many queues and constants, a suggestion is picked from.
const CANDIDATES: usize = 500;

/// The name that means null unless something has been given it.
pub const NULL: &str = "null";

/// What a name was expected to be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Queue,
    Value,
}

impl<'a> Parser<'a, '_> {
    pub fn declare(&mut self, name: &str, span: Span) -> Var {
        let var = self.unit.variable(name, span);
        self.bring_into_scope(var);
        var
    }

    pub fn bring_into_scope(&mut self, var: Var) {
        self.locals.declare(self.unit.variables[var.0 as usize].clone(), var);
    }

    /// Names with commas between them, up to and with `)`, each of which becomes a variable.
    pub fn parse_new_names(&mut self, wanted: &str) -> Parsed<Vec<Var>> {
        let mut seen = foldhash::HashSet::default();
        self.parse_list(Token::CloseParen, |parser| {
            let (name, span) = parser.parse_name(wanted)?;
            if !seen.insert(name) {
                parser.report(
                    Diagnostic::error(span, format!("`{name}` is in this list twice"))
                        .help("give each a name of its own"),
                );
            }
            Ok(parser.declare(name, span))
        })
    }

    pub fn find(&mut self, name: &str, span: Span) -> Option<Expr> {
        if let Some(var) = self.locals.find(name) {
            self.locals.note_use(var);
            self.unit.note_use(var, span);
            return Some(Expr { form: Form::Variable(var), span });
        }
        let global = self.globals.names.get(name)?;
        self.unit.occurrences.add(span, global.definition);
        self.expansion += global.expansion;
        let dependency = match &global.meaning {
            Form::Queue(queue) if self.unit.spells(*queue, name) => None,
            Form::Queue(queue) => Some(Dependency::Queue(name.into(), *queue)),
            Form::Data(value) => Some(Dependency::Constant(name.into(), value.clone())),
            Form::Invoke(function, _) => Some(Dependency::Function(*function)),
            _ => Some(Dependency::Written(name.into(), global.text)),
        };
        self.unit.dependencies.extend(dependency.map(|dependency| (span, dependency)));
        Some(Expr { form: global.meaning.clone(), span })
    }

    /// Reads a name that must be in scope.
    pub fn parse_known_name(&mut self, role: Role) -> Parsed<Expr> {
        let is_open = role == Role::Queue && matches!(self.unit.recipe, Recipe::Posted(_));
        if is_open && self.at(Token::Text) {
            let (span, name) = (self.here(), self.parse_string()?);
            return Ok(Expr { form: Form::Queue(self.unit.queue(&name)), span });
        }
        let (name, span) = self.parse_name(if role == Role::Queue { "the name of a queue" } else { "a name" })?;
        let found = self.find(name, span);
        match (&found, role) {
            (None, _) if is_open => return Ok(Expr { form: Form::Queue(self.unit.queue(name)), span }),
            (None, Role::Value) if name == NULL => {
                self.needs(super::Edition::Second);
                return Ok(Expr { form: Form::Data(Value::Null), span });
            }
            (None, _) if !self.forgiven.contains(name) && !self.unit.has_given_up() => {
                self.report(self.unknown(name, span, role))
            }
            (Some(Expr { form: Form::Data(data), .. }), Role::Queue) => {
                let title = format!("`{name}` is a constant that holds {}, not a queue", data.kind());
                self.report(
                    Diagnostic::error(span, title)
                        .help("`queue` declares a public queue, and `new` makes a private one"),
                );
            }
            _ => {}
        }
        Ok(found.unwrap_or(Expr { form: Form::Data(Value::Top), span }))
    }

    fn unknown(&self, name: &str, span: Span, role: Role) -> Diagnostic {
        let noun = if role == Role::Queue { "queue" } else { "variable" };
        let fallback = match role {
            Role::Queue => {
                format!("declare it first with `queue {name};`, or make a private one with `new ({name}) {{ … }}`")
            }
            Role::Value if let Some(habit) = super::habits::of_word(name) => habit.into(),
            Role::Value => format!(
                "a variable comes from `let {name} = …;` or a binder `{name}^`, and lasts to the end of its block; a constant counts from its declaration on"
            ),
        };
        Diagnostic::error(span, format!("there is no {noun} `{name}` here")).help(self.advice(name).unwrap_or(fallback))
    }

    /// Why this name is not in scope, or what may have been meant.
    pub fn advice(&self, name: &str) -> Option<String> {
        if self.query.binds(name) {
            Some(format!("`{name}^` binds it only for what follows the query: not within the query, nor in its `if`"))
        } else if self.hidden.find(name).is_some() {
            Some(format!(
                "`{name}` belongs to the main process; a schedule or function sees only its parameters, public queues and constants"
            ))
        } else if self.unit.is_schedule(name) {
            Some(format!("`{name}` is a schedule; to use it as a value, write `process {{ call {name}(…); }}`"))
        } else if self.unit.functions.knows(name) {
            Some(format!("`{name}` is a function, which is no value; call it: `{name}(…)`"))
        } else if self.unit.variables.iter().any(|own| own == name) {
            Some(format!(
                "the `{name}` above has ended with its block; each statement of a `parallel` is one, unless `{{ … }}` groups them"
            ))
        } else {
            did_you_mean(name, self.visible_names())
        }
    }

    pub fn visible_names(&self) -> impl Iterator<Item = &str> {
        self.locals.names().take(CANDIDATES).chain(self.globals.names.keys().map(|name| name.as_str()).take(CANDIDATES))
    }
}
