//! Types, interfaces, and the signatures and bodies of their operations.

use std::collections::BTreeMap;

use foldhash::HashMap;
use quaq_calculus::source::{Diagnostic, Span};

use super::outcome::Terminations;
use super::{Checker, exactly};
use crate::code::{Constant, Op, Place, Procedure};
use crate::syntax::Checked;
use crate::syntax::tree::{Block, Declaration, Expression, Form, Name, Signature, declared_names};
use crate::types::{Body, Operation, Shape, Symbol, TypeId};

/// A type or an interface whose signatures have not been read yet.
pub struct Blank {
    pub defined: TypeId,
    /// The type of the expression itself.
    pub value_type: TypeId,
}

impl Checker {
    pub fn constructor(&mut self, form: &Form, span: Span) -> Checked<Terminations> {
        let Blank { defined, value_type } = self.blank_for(form);
        self.define_signatures(form, defined)?;
        self.construct(form, defined, span)?;
        Ok(Terminations::giving(vec![value_type], span))
    }

    pub fn blank_for(&mut self, form: &Form) -> Blank {
        let defined = self.code.types.add_blank();
        let value_type = if let Form::Type(_) = form { self.code.types.add(Shape::Denotes(defined)) } else { defined };
        Blank { defined, value_type }
    }

    pub fn define_signatures(&mut self, form: &Form, defined: TypeId) -> Checked<()> {
        let operations: Vec<_> = match form {
            Form::Type(signatures) => signatures.iter().map(|signature| (signature, None)).collect(),
            Form::Interface(operations) => operations.iter().map(|(signature, body)| (signature, Some(body))).collect(),
            _ => Vec::new(),
        };
        require_distinct(operations.iter().map(|(signature, _)| &signature.operation), "operation")?;
        for (signature, body) in operations {
            self.open_arguments(&signature.arguments, body)?;
            let (name, operation) = (self.code.types.intern(&signature.operation.text), self.signature(signature)?);
            self.code.types.define(defined, name, operation);
            self.scopes.close_range();
        }
        Ok(())
    }

    /// Opens the one range that arguments share with their body.
    pub fn open_arguments(&mut self, arguments: &[Declaration], body: Option<&Block>) -> Checked<()> {
        self.scopes.open_range();
        declared_names(arguments).try_for_each(|name| self.scopes.declare(name))?;
        body.map_or(Ok(()), |body| self.declare_contents(body))
    }

    fn signature(&mut self, signature: &Signature) -> Checked<Operation> {
        let arguments = self.declared_types(&signature.arguments)?;
        require_distinct(signature.terminations.iter().map(|(name, _)| name), "termination")?;
        let mut terminations = BTreeMap::new();
        for (name, results) in &signature.terminations {
            let results: Vec<_> = results.iter().map(|result| self.type_expression(result)).collect::<Checked<_>>()?;
            match self.code.types.intern(&name.text) {
                Symbol::RESOURCE_FAULT if results == [TypeId::STRING] => {}
                Symbol::RESOURCE_FAULT => {
                    let error = Diagnostic::error(name.span, "`resourceFault` always has one `String`");
                    return Err(error.help("leave it out: every operation has it").into());
                }
                symbol => _ = terminations.insert(symbol, results),
            }
        }
        Ok(Operation { arguments, terminations, body: None })
    }

    /// One for each name.
    pub fn declared_types(&mut self, declarations: &[Declaration]) -> Checked<Vec<TypeId>> {
        let mut types = Vec::new();
        for Declaration { names, of_type } in declarations {
            types.extend(std::iter::repeat_n(self.type_expression(of_type)?, names.len()));
        }
        Ok(types)
    }

    fn type_expression(&mut self, expression: &Expression) -> Checked<TypeId> {
        let (was_static, start) = (std::mem::replace(&mut self.is_static, true), self.next_pc());
        let outcome = self.expression(expression)?;
        self.is_static = was_static;
        self.code.ops.truncate(start.0);
        self.code.spans.truncate(start.0);
        if let Some(results) = &outcome.anonymous
            && let Shape::Denotes(denoted) = self.code.types.shape(exactly(results, 1, "a type expression", "type")?[0])
        {
            return Ok(*denoted);
        }
        let what = if let Form::Name(name) = &expression.form { format!("`{}`", name.text) } else { "this".into() };
        let error = Diagnostic::error(expression.span, format!("{what} is not a type"));
        Err(error.help("write `type( … )`, or a name that `=` binds to one").into())
    }

    /// Emits the code that makes the value, and gives what that captures.
    pub fn construct(&mut self, form: &Form, defined: TypeId, span: Span) -> Checked<Box<[Place]>> {
        let Form::Interface(operations) = form else {
            self.emit(Op::Constant(Constant::Inert), span);
            return Ok(Box::default());
        };
        let (past, handling) = (self.leap(span), std::mem::take(&mut self.handling));
        self.scopes.open_closure();
        operations.iter().try_for_each(|(signature, body)| self.operation(defined, signature, body))?;
        let captures = self.scopes.close_closure();
        self.handling = handling;
        self.land(past);
        self.emit(Op::Interface(defined, captures.clone()), span);
        Ok(captures)
    }

    fn operation(&mut self, owner: TypeId, signature: &Signature, body: &Block) -> Checked<()> {
        let (title, entry) = (&signature.operation.text, self.next_pc());
        let symbol = self.code.types.intern(title);
        let Some(mut operation) = self.code.types.operation(owner, symbol).cloned() else { return Ok(()) };
        self.open_arguments(&signature.arguments, Some(body))?;
        for (name, &of_type) in declared_names(&signature.arguments).zip(&operation.arguments) {
            self.establish_fixed(name, of_type);
        }
        let Terminations { anonymous, named } = self.contents(body)?;
        self.emit(Op::Return, body.span);
        self.scopes.close_range();
        for (name, results) in anonymous.map(|results| (Symbol::ANONYMOUS, results)).into_iter().chain(named) {
            let termination = self.code.types.describe_termination(name);
            let Some(declared) = operation.terminations.get(&name) else {
                let error = Diagnostic::error(results.span, format!("`{title}` does not declare {termination}"));
                let help = match self.code.types.spelling(name).as_str() {
                    "" => "put `->( … )` first in the signature, or end the body with a named termination".into(),
                    name => format!("add `->{name}( … )` to the signature, or handle it with `after … handle`"),
                };
                return Err(error.related(signature.operation.span, "its signature").help(help).into());
            };
            self.require_list(&results, declared, &format!("{termination} of `{title}`"), "result")?;
        }
        operation.body = Some(Body::Written(Procedure { entry, slots: self.scopes.close_frame() }));
        self.code.types.define(owner, symbol, operation);
        Ok(())
    }
}

pub fn require_distinct<'n>(names: impl Iterator<Item = &'n Name>, noun: &str) -> Checked<()> {
    let mut seen = HashMap::default();
    for Name { text, span } in names {
        if let Some(first) = seen.insert(text, *span) {
            let error = Diagnostic::error(*span, format!("the {noun} `{text}` appears twice"));
            return Err(error.related(first, "it first appears here").help("rename or remove one of them").into());
        }
    }
    Ok(())
}
