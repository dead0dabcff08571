//! Strings, which are indexed by character.

use arcstr::ArcStr;
use quaq_kernel::Value;

use super::printing::display;
use super::{Effect, Invocation};
use crate::machine::{Attempt, Heap, Raised, Word};

impl Invocation<'_, '_> {
    pub(super) fn string(&self, rank: usize) -> Attempt<ArcStr> {
        self.heap().text(self.argument(rank)).cloned().ok_or_else(|| self.refusal("a string", self.argument(rank)))
    }

    /// All the arguments as text.
    pub(super) fn joined(&mut self, separator: &str, log_room: u64) -> Attempt<ArcStr> {
        let mut text = String::new();
        for (rank, &word) in self.fiber.stack[self.call.arguments()].iter().enumerate() {
            text.push_str(if rank == 0 { "" } else { separator });
            display(self.machine, word, &mut text, log_room, self.budget)?;
        }
        Ok(text.into())
    }

    pub(super) fn concatenate(&mut self) -> Attempt<Word> {
        if self.call.count == 1 && self.heap().text(self.argument(0)).is_some() {
            return Ok(self.argument(0));
        }
        self.budget.allocate(Heap::atom_bulk(0))?;
        let text = self.joined("", u64::MAX)?;
        Ok(self.machine.heap.atom(Value::Text(text)))
    }

    pub(super) fn println(&mut self) -> Attempt<Effect> {
        let line = self.joined(" ", self.budget.account.log_room())?;
        self.fiber.complete(self.call, Word::NIL);
        Ok(Effect::Print(line))
    }

    pub(super) fn string_length(&mut self) -> Attempt<Word> {
        let text = self.string(0)?;
        self.budget.read(text.len() as u64)?;
        self.new_atom(Value::Int(text.chars().count() as i64))
    }

    pub(super) fn substring(&mut self) -> Attempt<Word> {
        let text = self.string(0)?;
        let (start, end) = (self.index(1)?, (self.call.count > 2).then(|| self.index(2)).transpose()?);
        self.budget.read(end.unwrap_or(start).max(start).saturating_mul(4).min(text.len()) as u64)?;
        let part = offset(&text, start).map(|from| &text[from..]).and_then(|rest| match end {
            Some(end) => Some(&rest[..offset(rest, end.checked_sub(start)?)?]),
            None => Some(rest),
        });
        let Some(part) = part else {
            self.budget.read(text.len() as u64)?;
            let length = text.chars().count();
            let end = end.unwrap_or(length);
            return Err(
                Raised::new(format!("a string of {length} characters has no part from {start} to {end}")).into()
            );
        };
        self.budget.read(part.len() as u64)?;
        self.budget.allocate(Heap::atom_bulk(part.len()))?;
        Ok(self.machine.heap.atom(Value::text(part)))
    }

    fn index(&self, rank: usize) -> Attempt<usize> {
        let index = self.argument(rank).as_int().and_then(|index| index.try_into().ok());
        index.ok_or_else(|| self.refusal("a whole number from 0 on", self.argument(rank)))
    }
}

/// Where the character of this number starts, or the text ends.
fn offset(text: &str, characters: usize) -> Option<usize> {
    let mut rest = text.chars();
    characters.checked_sub(1).map_or(Some(' '), |skipped| rest.nth(skipped))?;
    Some(text.len() - rest.as_str().len())
}
