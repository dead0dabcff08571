//! Invocations.

use foldhash::HashSet;
use quaq_calculus::source::{Diagnostic, did_you_mean};

use super::outcome::{Results, Terminations};
use super::{Checker, definite, exactly};
use crate::code::Op;
use crate::syntax::Checked;
use crate::syntax::tree::{Block, Expression, Name};
use crate::types::{Operation, Shape, Symbol, TypeId};

impl Checker {
    pub fn invocations(&mut self, unit: &Expression, calls: &[(Name, Block)]) -> Checked<Terminations> {
        let mut outcome = self.expression(unit)?;
        for (name, block) in calls {
            let (operation, user) = (self.code.types.intern(&name.text), format!("`{}`", name.text));
            let receiver = match outcome.anonymous.take() {
                Some(results) => exactly(&results, 1, &format!("the invocation of {user}"), "receiver")?[0],
                None => TypeId::NEVER,
            };
            let candidates = self.candidates(receiver, operation, name)?;
            let Terminations { anonymous, named } = self.block(block)?;
            outcome.add_named(named, &mut self.code.types);
            let Some(arguments) = anonymous else { continue };
            for candidate in candidates {
                self.require_list(&arguments, &candidate.arguments, &user, "argument")?;
                for (termination, results) in candidate.terminations {
                    self.spend(1 + results.len(), name.span)?;
                    outcome.add(termination, Results::new(results, name.span), &mut self.code.types);
                }
            }
            self.emit(Op::Invoke { operation, arguments: definite(&arguments)?.len() }, name.span);
        }
        Ok(outcome)
    }

    /// The operation, in each type that the receiver may have.
    fn candidates(&mut self, receiver: TypeId, operation: Symbol, name: &Name) -> Checked<Vec<Operation>> {
        let types = &self.code.types;
        let (mut found, mut seen, mut pending) = (Vec::new(), HashSet::default(), vec![receiver]);
        while let Some(next) = pending.pop() {
            match (types.shape(next), types.operation(next, operation)) {
                (Shape::Either(a, b), _) => pending.extend([*a, *b].into_iter().filter(|&each| seen.insert(each))),
                (Shape::Never, _) => {}
                (_, Some(operation)) => found.push(operation.clone()),
                (_, None) => {
                    let title = format!("{} has no operation `{}`", types.describe(next), name.text);
                    let known: Vec<_> = types.operation_names(next).take(12).collect();
                    let help = match did_you_mean(&name.text, types.operation_names(next)) {
                        Some(guess) => guess,
                        None if known.is_empty() => "only the operations of the declared type can be invoked".into(),
                        None => format!("its operations include {}", known.join(", ")),
                    };
                    return Err(Diagnostic::error(name.span, title).help(help).into());
                }
            }
        }
        self.spend(seen.len() + found.iter().map(|each| each.arguments.len()).sum::<usize>(), name.span)?;
        Ok(found)
    }
}
