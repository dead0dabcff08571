//! The names of the special forms, and how each is written.

use quaq_calculus::source::{Diagnostic, Span};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Special {
    And,
    Begin,
    Concur,
    Cond,
    Define,
    IsDefined,
    If,
    Lambda,
    Let,
    Or,
    Quote,
    ResumeSession,
    Set,
    Try,
}

impl Special {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "and" => Self::And,
            "begin" => Self::Begin,
            "concur" => Self::Concur,
            "cond" => Self::Cond,
            "define" => Self::Define,
            "defined?" => Self::IsDefined,
            "if" => Self::If,
            "lambda" => Self::Lambda,
            "let" => Self::Let,
            "or" => Self::Or,
            "quote" => Self::Quote,
            "resumeSession" => Self::ResumeSession,
            "set!" => Self::Set,
            "try" => Self::Try,
            _ => return None,
        })
    }

    /// The error for a use that does not have its shape.
    pub fn misuse(self, span: Span) -> Box<Diagnostic> {
        let (title, usage) = match self {
            Self::And => ("`and` needs at least two arguments", "(and A B …)"),
            Self::Begin => ("`begin` needs a list of expressions", "(begin EXPR …)"),
            Self::Concur => ("`concur` needs a list of expressions", "(concur EXPR …)"),
            Self::Cond => {
                ("each clause of `cond` is a list that starts with a test", "(cond (TEST EXPR) … (else EXPR))")
            }
            Self::Define => {
                ("`define` needs a name and one value", "(define NAME VALUE) or (define (NAME PARAMETER …) BODY)")
            }
            Self::IsDefined => ("`defined?` needs one name", "(defined? NAME)"),
            Self::If => {
                ("`if` needs a test and one or two branches", "(if TEST THEN ELSE), with `begin` round several")
            }
            Self::Lambda => ("`lambda` needs a list of parameters and a body", "(lambda (PARAMETER …) BODY)"),
            Self::Let => ("`let` needs a list of bindings and a body", "(let ((NAME VALUE) …) BODY)"),
            Self::Or => ("`or` needs at least two arguments", "(or A B …)"),
            Self::Quote => ("`quote` needs one argument", "(quote DATUM) or 'DATUM"),
            Self::ResumeSession => ("`resumeSession` can only stand at the top level of a script", "it outermost"),
            Self::Set => ("`set!` needs a name and one value", "(set! NAME VALUE)"),
            Self::Try => ("`try` needs an expression and a handler", "(try EXPR (lambda (message) …))"),
        };
        Diagnostic::error(span, title).help(format!("write {usage}")).into()
    }
}
