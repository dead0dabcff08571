//! Applies the rules of scope and type, and emits code in the same walk. It stops at the first mistake.

mod bindings;
mod blocks;
mod handlers;
mod interfaces;
mod invocations;
mod outcome;
mod scopes;

use quaq_calculus::source::{Diagnostic, Span, counted};
use quaq_calculus::stack::deep;
use quaq_kernel::Value;

use self::handlers::Handling;
use self::outcome::{Results, Terminations};
use self::scopes::{Scopes, State, Storage};
use crate::code::{Code, Constant, Op, Pc, Procedure};
use crate::syntax::Checked;
use crate::syntax::tree::{Block, Expression, Form, Name};
use crate::types::{Conformance, MAX_WORK, Mismatch, Prover, Shape, TypeId, Types};

pub fn compile(object: &Block) -> Checked<Code> {
    let mut checker = Checker { code: Code { types: Types::library(), ..Code::default() }, ..Checker::default() };
    checker.scopes.open_closure();
    checker.declare_library()?;
    checker.block(object)?;
    checker.emit(Op::Return, object.span);
    checker.code.main = Procedure { entry: Pc(0), slots: checker.scopes.close_frame() };
    Ok(checker.code)
}

#[derive(Default)]
struct Checker {
    code: Code,
    scopes: Scopes,
    prover: Prover,
    /// The handlers around this point, within the nearest operation.
    handling: Vec<Handling>,
    /// How many blocks are open.
    blocks: usize,
    /// Whether this is within a type expression, which never runs.
    is_static: bool,
}

impl Checker {
    fn declare_library(&mut self) -> Checked<()> {
        self.scopes.open_range();
        let types = TypeId::NAMED.map(|(name, id)| (name, self.code.types.add(Shape::Denotes(id)), Constant::Inert));
        let services = [("output", TypeId::OUTPUT, Constant::Output), ("nucleus", TypeId::NUCLEUS, Constant::Nucleus)];
        for (text, of_type, constant) in types.into_iter().chain(services) {
            let name = Name { text: text.into(), span: Span::default() };
            self.scopes.declare(&name)?;
            self.scopes.set(&name, State::Established(of_type), Storage::Constant(constant));
        }
        Ok(())
    }

    fn emit(&mut self, op: Op, span: Span) -> Pc {
        self.code.ops.push(op);
        self.code.spans.push(span);
        Pc(self.code.ops.len() - 1)
    }

    fn next_pc(&self) -> Pc {
        Pc(self.code.ops.len())
    }

    /// Emits a jump whose target `land` gives later.
    fn leap(&mut self, span: Span) -> Pc {
        self.emit(Op::Jump(Pc::default()), span)
    }

    fn land(&mut self, jump: Pc) {
        self.code.ops[jump.0] = Op::Jump(self.next_pc());
    }

    /// Pays for work that the length of the text does not bound.
    fn spend(&mut self, work: usize, span: Span) -> Checked<()> {
        self.prover.work += work + 4 * std::mem::take(&mut self.scopes.captures_made);
        if self.prover.work <= MAX_WORK {
            return Ok(());
        }
        let error = Diagnostic::error(span, format!("checking passes the fixed limit of {MAX_WORK} steps"));
        Err(error.help("name the types that recur, and keep lists of results short").into())
    }

    fn expression(&mut self, expression: &Expression) -> Checked<Terminations> {
        let outcome = deep(|| self.form(&expression.form, expression.span))?;
        let results = outcome.anonymous.as_ref().and_then(|results| results.types.as_ref());
        self.spend(results.map_or(0, Vec::len), expression.span)?;
        Ok(outcome)
    }

    fn form(&mut self, form: &Form, span: Span) -> Checked<Terminations> {
        match form {
            Form::Literal(value) => Ok(self.literal(value, span)),
            Form::Name(name) => self.reference(name),
            Form::Block(block) => self.block(block),
            Form::Object(block) => self.object(block, span),
            Form::Definition(names, value) => self.definition(names, value),
            Form::Type(_) => self.constructor(form, span),
            _ if self.is_static => {
                let error = Diagnostic::error(span, "a type must be known before the program runs");
                Err(error.help("write `type( … )`, or a name that `=` binds to one").into())
            }
            Form::Interface(_) => self.constructor(form, span),
            Form::Activity(block) => self.activity(block, span),
            Form::Invocations(unit, calls) => self.invocations(unit, calls),
            Form::Initialisation(declarations, value) => self.initialisation(declarations, value),
            Form::Assignment(names, value) => self.assignment(names, value),
            Form::Handled(block, named, default) => self.handled(block, named, default.as_ref()),
            Form::Terminate(name, block) => self.terminate(name, block, span),
            Form::Reterminate => self.reterminate(span),
        }
    }

    fn literal(&mut self, value: &Value, span: Span) -> Terminations {
        if let Value::Int(small) = value {
            self.emit(Op::Int(*small), span);
        } else {
            self.emit(Op::Constant(Constant::Literal(self.code.literals.len())), span);
            self.code.literals.push(value.clone());
        }
        Terminations::giving(vec![if matches!(value, Value::Text(_)) { TypeId::STRING } else { TypeId::INTEGER }], span)
    }

    /// Refuses results that do not fit `required`. `user` names what takes them, and `noun` what each is to it.
    fn require_list(&mut self, results: &Results, required: &[TypeId], user: &str, noun: &str) -> Checked<()> {
        let span = results.span;
        let offered = exactly(results, required.len(), user, noun)?;
        for (rank, (&offered, &required)) in offered.iter().zip(required).enumerate() {
            let types = &self.code.types;
            let Mismatch { mut path, reason } = match self.prover.decide(types, offered, required) {
                Conformance::Yes => continue,
                Conformance::No(mismatch) => mismatch,
                Conformance::Unknown(limit) => return Err(Diagnostic::error(span, limit).into()),
            };
            let title = format!("{noun} {} of {user} does not conform to {}", rank + 1, types.describe(required));
            let mut error = Diagnostic::error(span, title).note(reason);
            if path.len() > 24 {
                path.splice(12..path.len() - 12, ["…".into()]);
            }
            if path.len() > 1 {
                error = error.note(format!("the path to it: {}", path.join(", ")));
            }
            let help = match (offered, required) {
                (TypeId::INTEGER, TypeId::STRING) => "`.text()` turns an integer into a string",
                _ if required.is_sealed() => "give a value of that type, or change the declaration",
                _ => "an interface may have more operations and fewer terminations than its type, never the reverse",
            };
            return Err(error.help(help).into());
        }
        self.spend(0, span)
    }
}

/// The types of results whose number must not depend on the branch that is taken.
fn definite(results: &Results) -> Checked<&[TypeId]> {
    results.types.as_deref().ok_or_else(|| {
        let error = Diagnostic::error(results.span, "the number of results here depends on how it ends");
        error.help("let the block and each of its handlers give the same number of results").into()
    })
}

fn exactly<'r>(results: &'r Results, count: usize, user: &str, noun: &str) -> Checked<&'r [TypeId]> {
    let types = definite(results)?;
    if types.len() == count {
        return Ok(types);
    }
    let title = format!("{user} needs {}, but gets {}", counted(count, noun), types.len());
    let help = "`( … )` gives the results of all its expressions, `[ … ]` those of the last, and `[ …; () ]` none";
    Err(Diagnostic::error(results.span, title).help(help).into())
}
