//! Names: their definition, initialisation, assignment and use.

use quaq_calculus::source::Diagnostic;

use super::outcome::Terminations;
use super::scopes::{State, Storage};
use super::{Checker, exactly};
use crate::code::{Constant, Op, Slot};
use crate::syntax::Checked;
use crate::syntax::tree::{Brackets, Declaration, Expression, Form, Name, declared_names};
use crate::types::{Shape, TypeId};

impl Checker {
    pub fn reference(&mut self, name: &Name) -> Checked<Terminations> {
        let (binding, of_type) = self.scopes.find(name)?;
        let op = match binding.storage {
            _ if self.is_static => Op::Constant(Constant::Inert),
            Storage::Constant(constant) => Op::Constant(constant),
            Storage::Fixed(home) => Op::Load(self.scopes.place_of(home)),
            Storage::Variable(home) => Op::Read(self.scopes.place_of(home)),
        };
        self.emit(op, name.span);
        Ok(Terminations::giving(vec![of_type], name.span))
    }

    /// Gives its slot, unless it names a type, which needs none.
    pub fn establish_fixed(&mut self, name: &Name, of_type: TypeId) -> Option<Slot> {
        if let &Shape::Denotes(denoted) = self.code.types.shape(of_type) {
            self.code.types.entitle(denoted, &name.text);
            self.scopes.set(name, State::Established(of_type), Storage::Constant(Constant::Inert));
            return None;
        }
        let home = self.scopes.new_home();
        self.scopes.set(name, State::Established(of_type), Storage::Fixed(home));
        Some(home.slot)
    }

    fn publish(&mut self, name: &Name, of_type: TypeId) {
        if self.blocks == 1 && !self.is_static {
            self.code.outermost.insert(name.text.clone(), of_type);
        }
    }

    fn begin_defining<'n>(&mut self, names: impl Iterator<Item = &'n Name>) {
        names.for_each(|name| self.scopes.set(name, State::BeingDefined, Storage::Constant(Constant::Inert)));
    }

    /// Binds the results on the stack, and leaves them there.
    pub fn bind(&mut self, names: &[&Name], slots: &[Option<Slot>]) {
        for (below, (name, slot)) in names.iter().zip(slots).rev().enumerate() {
            slot.inspect(|&slot| _ = self.emit(Op::Bind { slot, below }, name.span));
        }
    }

    fn establish_defined(&mut self, names: &[Name], outcome: &Terminations) -> Checked<Vec<Option<Slot>>> {
        let types = match &outcome.anonymous {
            Some(results) => exactly(results, names.len(), &format!("the definition of {}", listed(names)), "value")?,
            None => &vec![TypeId::NEVER; names.len()],
        };
        let establish = |(name, &of_type)| {
            self.publish(name, of_type);
            self.establish_fixed(name, of_type)
        };
        Ok(names.iter().zip(types).map(establish).collect())
    }

    pub fn definition(&mut self, names: &[Name], value: &Expression) -> Checked<Terminations> {
        let is_constructor = |expression: &Expression| match expression.form {
            Form::Type(_) => true,
            Form::Interface(_) => !self.is_static,
            _ => false,
        };
        match &value.form {
            Form::Block(block) if block.expressions.iter().all(is_constructor) => {
                return self.recursive_definition(names, &block.expressions, block.brackets, value);
            }
            _ if is_constructor(value) => {
                return self.recursive_definition(names, std::slice::from_ref(value), Brackets::Round, value);
            }
            _ => {}
        }
        self.begin_defining(names.iter());
        let outcome = self.expression(value)?;
        let slots = self.establish_defined(names, &outcome)?;
        self.bind(&Vec::from_iter(names), &slots);
        Ok(outcome)
    }

    /// Types and interfaces that may refer to the names being defined. All get their identity first, then their
    /// signatures, and last their bodies, so that no conformance is asked of a type that is not yet whole.
    fn recursive_definition(
        &mut self,
        names: &[Name],
        members: &[Expression],
        brackets: Brackets,
        Expression { span, .. }: &Expression,
    ) -> Checked<Terminations> {
        let discarded = if brackets == Brackets::Round { 0 } else { members.len().saturating_sub(1) };
        let blanks: Vec<_> = members.iter().map(|member| self.blank_for(&member.form)).collect();
        let outcome = Terminations::giving(blanks[discarded..].iter().map(|blank| blank.value_type).collect(), *span);
        let slots = self.establish_defined(names, &outcome)?;
        for (member, blank) in members.iter().zip(&blanks) {
            self.define_signatures(&member.form, blank.defined)?;
        }
        let mut captures = Vec::new();
        for (rank, (member, blank)) in members.iter().zip(&blanks).enumerate() {
            let captured = self.construct(&member.form, blank.defined, member.span)?;
            if rank < discarded {
                self.emit(Op::Discard(1), member.span);
            } else {
                captures.push(captured);
            }
        }
        self.bind(&Vec::from_iter(names), &slots);
        for (slot, captures) in slots.into_iter().zip(captures).filter(|(_, captures)| !captures.is_empty()) {
            slot.map(|slot| self.emit(Op::Recapture(slot, captures), *span));
        }
        Ok(outcome)
    }

    pub fn initialisation(&mut self, declarations: &[Declaration], value: &Expression) -> Checked<Terminations> {
        let names: Vec<_> = declared_names(declarations).cloned().collect();
        self.begin_defining(names.iter());
        let types = self.declared_types(declarations)?;
        let outcome = self.value_for(&names, &types, value)?;
        for (below, (name, &of_type)) in names.iter().zip(&types).rev().enumerate() {
            let home = self.scopes.new_home();
            self.scopes.set(name, State::Established(of_type), Storage::Variable(home));
            self.publish(name, of_type);
            self.emit(Op::BindVariable { slot: home.slot, below }, name.span);
        }
        Ok(outcome)
    }

    pub fn assignment(&mut self, names: &[Name], value: &Expression) -> Checked<Terminations> {
        let (mut homes, mut types) = (Vec::new(), Vec::new());
        for name in names {
            let (binding, of_type) = self.scopes.find(name)?;
            let Storage::Variable(home) = binding.storage else {
                let text = &name.text;
                let error =
                    Diagnostic::error(name.span, format!("`{text}` is a fixed binding, and cannot be assigned"));
                return Err(error.help(format!("a variable is declared with its type: `{text}: Integer := 0`")).into());
            };
            homes.push(home);
            types.push(of_type);
        }
        let outcome = self.value_for(names, &types, value)?;
        for (rank, (name, home)) in names.iter().zip(homes).enumerate() {
            let place = self.scopes.place_of(home);
            self.emit(Op::Assign { place, below: names.len() - 1 - rank }, name.span);
        }
        Ok(outcome)
    }

    fn value_for(&mut self, names: &[Name], types: &[TypeId], value: &Expression) -> Checked<Terminations> {
        let outcome = self.expression(value)?;
        if let Some(results) = &outcome.anonymous {
            self.require_list(results, types, &format!("the assignment to {}", listed(names)), "value")?;
        }
        Ok(outcome)
    }
}

fn listed(names: &[Name]) -> String {
    let shown: Vec<_> = names.iter().take(4).map(|name| name.text.as_str()).collect();
    format!("`{}{}`", shown.join(" "), if shown.len() < names.len() { " …" } else { "" })
}
