//! Named terminations, and the handlers that take them.

use quaq_calculus::source::{Diagnostic, Span};

use super::interfaces::require_distinct;
use super::outcome::{Named, Results, Terminations};
use super::scopes::Home;
use super::{Checker, definite};
use crate::code::{Handlers, Op};
use crate::syntax::Checked;
use crate::syntax::tree::{Block, Handler, Name, declared_names};
use crate::types::{Symbol, TypeId};

/// A handler whose block is being checked.
pub struct Handling {
    /// What may have caused it to be entered.
    causes: Named,
    home: Home,
    reterminates: bool,
}

impl Checker {
    pub fn terminate(&mut self, name: &Name, block: &Block, span: Span) -> Checked<Terminations> {
        let (symbol, mut outcome) = (self.code.types.intern(&name.text), self.block(block)?);
        let Some(results) = outcome.anonymous.take() else { return Ok(outcome) };
        self.emit(Op::Terminate { name: symbol, results: definite(&results)?.len() }, span);
        match symbol {
            Symbol::RESOURCE_FAULT => self.require_list(&results, &[TypeId::STRING], "`resourceFault`", "result")?,
            _ => outcome.add(symbol, Results { span, ..results }, &mut self.code.types),
        }
        Ok(outcome)
    }

    pub fn reterminate(&mut self, span: Span) -> Checked<Terminations> {
        let Some(handling) = self.handling.last_mut() else {
            let error = Diagnostic::error(span, "`->reterminate` is valid only in the block of a handler");
            return Err(error.help("name the termination: `->name( … )`").into());
        };
        handling.reterminates = true;
        let (outcome, home) = (Terminations { anonymous: None, named: handling.causes.clone() }, handling.home);
        let place = self.scopes.place_of(home);
        self.emit(Op::Reterminate(place), span);
        self.spend(outcome.size(), span)?;
        Ok(outcome)
    }

    pub fn handled(&mut self, block: &Block, named: &[Handler], default: Option<&Block>) -> Checked<Terminations> {
        require_distinct(named.iter().map(|handler| &handler.termination), "handler for")?;
        let (guard, home) = (self.leap(block.span), self.scopes.new_home());
        let Terminations { anonymous, named: mut unhandled } = self.block(block)?;
        self.emit(Op::Unguard, block.span);
        let (mut outcome, mut table) = (Terminations { anonymous, named: Named::new() }, Handlers::default());
        table.abandoned = self.scopes.slots_after(home);
        let mut exits = Vec::new();
        let bodies = named.iter().map(|handler| (Some(handler), &handler.body)).chain(default.map(|body| (None, body)));
        for (handler, body) in bodies {
            exits.push(self.leap(body.span));
            self.open_arguments(handler.map_or(&[], |handler| &handler.arguments), Some(body))?;
            let causes = match handler {
                Some(handler) => {
                    let symbol = self.code.types.intern(&handler.termination.text);
                    table.named.insert(symbol, self.next_pc());
                    let cause = unhandled.remove(&symbol);
                    self.take_arguments(handler, symbol, cause.as_ref())?;
                    cause.map(|cause| (symbol, cause)).into_iter().collect()
                }
                None => {
                    table.default = Some(self.next_pc());
                    std::mem::take(&mut unhandled)
                }
            };
            self.handling.push(Handling { causes, home, reterminates: false });
            let handled = self.contents(body)?;
            outcome.add_alternative(handled, &mut self.code.types);
            if self.handling.pop().is_some_and(|handling| handling.reterminates) {
                table.kept = Some(home.slot);
            }
            self.leave_range(body.span);
        }
        exits.into_iter().for_each(|exit| self.land(exit));
        self.code.ops[guard.0] = Op::Guard(table.into());
        outcome.add_named(unhandled, &mut self.code.types);
        Ok(outcome)
    }

    fn take_arguments(&mut self, handler: &Handler, symbol: Symbol, cause: Option<&Results>) -> Checked<()> {
        let (Name { text, span }, types) = (&handler.termination, self.declared_types(&handler.arguments)?);
        let fault = (symbol == Symbol::RESOURCE_FAULT).then(|| Results::new(vec![TypeId::STRING], *span));
        if let Some(cause) = cause.or(fault.as_ref()) {
            let cause = Results { span: *span, ..cause.clone() };
            self.require_list(&cause, &types, &format!("the handler for `{text}`"), "argument")?;
        }
        let names: Vec<_> = declared_names(&handler.arguments).collect();
        let slots: Vec<_> =
            names.iter().zip(types).map(|(name, of_type)| self.establish_fixed(name, of_type)).collect();
        self.bind(&names, &slots);
        self.emit(Op::Discard(names.len()), *span);
        Ok(())
    }
}
