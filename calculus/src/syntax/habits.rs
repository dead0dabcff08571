//! What people bring from other languages, and what Quaq has in its place.

use super::parser::Parser;
use super::tree::{Expr, Form};
use crate::lexer::Token;
use crate::source::{Diagnostic, Severity, Span};
use crate::value::Kind;

pub const NO_SEND: &str = "there is no send and no receive: `q[1];` offers a value at `q`, and `q[x^];` takes one";
pub const NO_RESULT: &str = "a schedule gives no value; pass it a queue at which to offer its answer";
pub const NO_CHANGE: &str = "variables never change; make a new one with `let`, or pass the new value to a schedule";
pub const LET: &str = "write `let a = 1;`: a variable has no type, and never changes";
pub const MATCH: &str = "write `match v { case 1: … case _: … }`";
const JOIN: &str = "`a ++ b` joins two values into one text, and `[a * b]` is a tuple";

/// For a name that is not defined.
pub fn of_word(word: &str) -> Option<&'static str> {
    Some(match word {
        "while" | "until" | "do" | "repeat" | "foreach" => {
            "write `for i in 0..n { … }`, `loop { … }` with `stop;`, or a schedule that calls itself"
        }
        "break" | "continue" => "`stop;` ends this process, and a schedule that calls itself can end at any round",
        "return" => "`stop;` ends this process. A schedule gives no value, so offer one at a queue: `reply[v];`",
        "elif" | "elsif" | "elseif" => "write `else if`",
        "default" | "otherwise" | "timeout" => {
            "a `select` may end with `after 0:` or `after 100:`, and a `match` with `case _:`"
        }
        "switch" => MATCH,
        "fn" | "func" | "function" | "def" | "proc" | "proctype" => {
            "write `schedule Name(a, b) { … }`; a file's own statements are its main process"
        }
        "var" | "val" | "mut" | "int" | "string" | "auto" => LET,
        "chan" | "channel" | "make" => "`queue q;` declares a public queue, and `new (q) { … }` makes a private one",
        "go" | "async" | "thread" | "fork" | "par" => {
            "`spawn { … }` starts a process in the background, and `parallel { … }` runs each of its statements"
        }
        "send" | "receive" | "recv" | "await" => NO_SEND,
        "console" | "fmt" | "println" | "printf" | "echo" | "puts" => "write `print \"n is \" ++ n;`",
        "sleep" | "delay" => "to wait, write `select { after 100: … }`, in milliseconds",
        "and" | "or" | "not" => "write `&&` for \"and\", `||` for \"or\", and `!` for \"not\"",
        "True" | "False" | "TRUE" | "FALSE" => "write `true` or `false`",
        "null" | "nil" | "None" | "undefined" => "there is no null; `top` is the empty list, and may stand for nothing",
        _ => return None,
    })
}

impl Parser<'_, '_> {
    /// For a token that cannot stand here. `wanted` is what could.
    pub fn habit(&self, wanted: &str) -> Option<&'static str> {
        let (found, ends_expression) = (self.spelling(), matches!(wanted, "`;`" | "`)`" | "`{`"));
        Some(match self.next.token {
            Token::Stray if found.starts_with(['\'', '`', '“', '”', '‘', '’']) => {
                "a string stands in straight double quotes: \"…\""
            }
            Token::Stray if found == "&" => "write `&&` for \"and\"",
            Token::Assign if wanted != "`;`" => "`==` compares, `:=:` joins two terms, and `let` makes a variable",
            Token::Less if self.second() == Token::Minus => NO_SEND,
            Token::Less | Token::Port if wanted == "an expression" => {
                "in an expression, a term stands in square brackets: `[<a/>]`"
            }
            Token::Call if wanted == "an expression" => NO_RESULT,
            Token::OpenBrace if wanted == "an expression" => "a record is an element: `[<order id=\"7\"/>]`",
            Token::Comma if ends_expression => JOIN,
            Token::Dot if ends_expression => "there are no fields or methods: see `attr`, `children`, `text` and `len`",
            Token::OpenBracket if ends_expression => {
                "a query is a statement: `q[x^];` takes a value as `x`. A list has no index, but `match` takes it apart"
            }
            Token::Name => return of_word(found),
            _ => return None,
        })
    }

    /// Warns if text that was typed at `span` has a variable or binder in braces, where they open no hole.
    pub fn suspect_hole(&mut self, span: Span, help: impl FnOnce(&str) -> String) {
        let mut braced = self.text[span.start()..span.end()].split('{').skip(1).filter_map(|rest| rest.split_once('}'));
        let is_meant = |inside: &str| match inside.strip_suffix('^') {
            Some(binder) => super::is_identifier(binder),
            None => self.locals.find(inside).is_some(),
        };
        if let Some((inside, _)) = braced.find(|(inside, _)| is_meant(inside)) {
            let title = format!("between quotes, `{{{inside}}}` is plain text");
            self.report(Diagnostic::new(Severity::Warning, span, title).help(help(inside)));
        }
    }

    /// Warns if the text at `span` is just a binder.
    pub fn suspect_binder(&mut self, span: Span) {
        if let Some(name) =
            self.text[span.start()..span.end()].strip_suffix('^').filter(|name| super::is_identifier(name))
        {
            let help =
                format!("a binder stands in a hole, without quotes: `{{{name}^}}`; `&#94;` is a `^` that is meant");
            self.report(Diagnostic::new(Severity::Warning, span, "this is plain text").help(help));
        }
    }

    /// Warns of a comparison between a number and what a pattern has taken out of an element.
    pub fn suspect_comparison(&mut self, sides: [&Expr; 2]) {
        for [text, number] in [sides, [sides[1], sides[0]]] {
            if let (Form::Variable(var), Form::Data(data)) = (&text.form, &number.form)
                && self.unit.texts.contains(var)
                && data.kind() == Kind::Number
            {
                let name = &self.unit.variables[var.0 as usize];
                let title = format!("`{name}` comes from an element, which holds a number as text");
                let help = format!("write `num({name})` to compare it with a number");
                self.report(Diagnostic::new(Severity::Warning, text.span, title).help(help));
            }
        }
    }
}
