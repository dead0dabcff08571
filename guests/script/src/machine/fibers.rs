//! The fibers that rest in a machine.

use foldhash::HashMap;

use super::{Fiber, FiberId};

/// Most sessions never have more than one, and then need no table.
#[derive(Default)]
pub struct Fibers {
    one: Option<Box<Fiber>>,
    others: Option<Box<Table>>,
}

#[derive(Default)]
struct Table(HashMap<FiberId, Box<Fiber>>);

impl Fibers {
    pub fn count(&self) -> usize {
        usize::from(self.one.is_some()) + self.others.as_ref().map_or(0, |others| others.0.len())
    }

    pub fn insert(&mut self, fiber: Box<Fiber>) {
        match self.one {
            None => self.one = Some(fiber),
            Some(_) => _ = self.others.get_or_insert_default().0.insert(fiber.id, fiber),
        }
    }

    pub fn remove(&mut self, id: FiberId) -> Option<Box<Fiber>> {
        self.one.take_if(|one| one.id == id).or_else(|| self.others.as_mut()?.0.remove(&id))
    }

    pub fn get_mut(&mut self, id: FiberId) -> Option<&mut Fiber> {
        let one = self.one.as_mut().filter(|one| one.id == id);
        one.or_else(|| self.others.as_mut()?.0.get_mut(&id)).map(Box::as_mut)
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Fiber> {
        let others = self.others.iter_mut().flat_map(|others| others.0.values_mut());
        self.one.iter_mut().chain(others).map(Box::as_mut)
    }

    /// Drops those whose submissions have ended.
    pub(super) fn prune(&mut self) {
        self.one.take_if(|one| one.account.is_ended());
        if let Some(others) = &mut self.others {
            others.0.retain(|_, fiber| !fiber.account.is_ended());
        }
        self.others.take_if(|others| others.0.is_empty());
    }
}
