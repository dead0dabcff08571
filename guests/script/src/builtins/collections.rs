//! Maps and sets, which are the calculus's. What goes into one changes as it would across a queue.

use quaq_calculus::value::{Collection, Tree};
use quaq_kernel::{Bulk, Port, Value};

use super::crossing::import_tuple;
use super::weighing::weigh_entry;
use super::{Invocation, Procedures, brief, export, import};
use crate::machine::{Attempt, Raised, View, Word};

/// The most that one node of a tree takes. A change copies one at each level.
const NODE: Bulk = Bulk::object(560);

/// Each search past a longer number would have to line its point up with another's.
const MOST_KEY_DIGITS: usize = 2000;

/// A guess at the height of a tree, which is on the high side.
fn levels(entries: usize) -> u64 {
    u64::from(entries.max(1).ilog2() / 3 + 1)
}

impl Invocation<'_, '_> {
    fn tree(&self, wanted: &str, pick: impl Fn(&Value) -> Option<&Tree<Port>>) -> Attempt<Tree<Port>> {
        let found = if let View::Foreign(value) = self.heap().view(self.argument(0)) { pick(value) } else { None };
        found.cloned().ok_or_else(|| self.refusal(wanted, self.argument(0)))
    }

    fn map(&self) -> Attempt<Tree<Port>> {
        self.tree("a map", Value::as_map)
    }

    fn map_or_set(&self) -> Attempt<Tree<Port>> {
        self.tree("a map or a set", Value::as_tree)
    }

    pub(super) fn exported(&mut self, rank: usize) -> Attempt<Value> {
        Ok(export(self.machine, self.argument(rank), Procedures::Refused, self.budget)?.0)
    }

    /// Pays for finding it among so many keys.
    fn key(&mut self, rank: usize, among: usize) -> Attempt<Value> {
        let key = self.exported(rank)?;
        if !key.measure().is_data() {
            return Err(self.refusal("a key with no queue or process in it", self.argument(rank)));
        }
        (0..=among.max(1).ilog2()).try_for_each(|_| self.budget.read_value(&key))?;
        let mut is_short = true;
        key.walk(&mut |part| {
            is_short &= !matches!(part, Value::Decimal(number) if number.length() > MOST_KEY_DIGITS);
            !part.measure().is_shallow()
        });
        let wanted = || format!("a key whose numbers have at most {MOST_KEY_DIGITS} digits");
        if is_short { Ok(key) } else { Err(self.refusal(&wanted(), self.argument(rank))) }
    }

    pub(super) fn make_map(&mut self) -> Attempt<Word> {
        let count = self.call.count;
        if count % 2 == 1 {
            let last = brief(self.machine, self.argument(count - 1));
            let raised = Raised::new(format!("`makeMap` needs a value after the key {last}"));
            return Err(raised.help("write (makeMap \"id\" 7 \"qty\" 3)").into());
        }
        self.prepare_to_sort()?;
        let entry = |rank| Ok([self.key(rank, count)?, self.exported(rank + 1)?]);
        let mut entries = (0..count).step_by(2).map(entry).collect::<Attempt<Vec<_>>>()?;
        self.new_atom(Value::map(&mut entries))
    }

    pub(super) fn make_set(&mut self) -> Attempt<Word> {
        let count = self.call.count;
        self.prepare_to_sort()?;
        let items = (0..count).map(|rank| self.key(rank, count)).collect::<Attempt<_>>()?;
        self.new_atom(Value::set(items))
    }

    fn prepare_to_sort(&mut self) -> Attempt<()> {
        self.budget.work(self.call.count as u64 * levels(self.call.count))?;
        self.budget.fit(Bulk::of_bytes(2 * self.call.count * size_of::<Value>()))
    }

    pub(super) fn has(&mut self) -> Attempt<bool> {
        let tree = self.map_or_set()?;
        Ok(tree.get(&self.key(1, tree.len())?).is_some())
    }

    pub(super) fn get(&mut self) -> Attempt<Word> {
        let map = self.map()?;
        match (map.get(&self.key(1, map.len())?), self.arguments().get(2)) {
            (Some(value), _) => import(&mut self.machine.heap, value, self.budget),
            (None, Some(&default)) => Ok(default),
            (None, None) => {
                let raised = Raised::new(format!("the map has no key {}", brief(self.machine, self.argument(1))));
                Err(raised.help("a third argument is the default: (get map key nil)").into())
            }
        }
    }

    pub(super) fn put(&mut self) -> Attempt<Word> {
        let map = self.map()?;
        let (key, value) = (self.key(1, map.len())?, self.exported(2)?);
        let added = weigh_entry(&key, Some(&value), Some(self.budget))?;
        self.change(map, key, added, |map, key| map.insert(&mut [key, value]))
    }

    pub(super) fn include(&mut self) -> Attempt<Word> {
        let set = self.tree("a set (`put` adds to a map, `cons` to a list, and `+` adds numbers)", Value::as_set)?;
        let item = self.key(1, set.len())?;
        let added = weigh_entry(&item, None, Some(self.budget))?;
        self.change(set, item, added, |set, item| set.insert(&mut [item]))
    }

    pub(super) fn remove(&mut self) -> Attempt<Word> {
        let tree = self.map_or_set()?;
        let key = self.key(1, tree.len())?;
        self.change(tree, key, Bulk::default(), |tree, key| tree.remove(&key))
    }

    /// A new version of the first argument, in which what costs `added` has taken the place of the entry with this key.
    fn change(
        &mut self,
        mut tree: Tree<Port>,
        key: Value,
        added: Bulk,
        edit: impl FnOnce(&mut Tree<Port>, Value),
    ) -> Attempt<Word> {
        let is_map = tree.collection() == Collection::Map;
        let old = tree.get(&key).map(|old| weigh_entry(&key, is_map.then_some(old), Some(self.budget)));
        let bulk = self.heap().bulk_of(self.argument(0)).less(old.transpose()?.unwrap_or_default()) + added;
        let levels = levels(tree.len());
        let fresh = added + Bulk { refs: levels, bytes: levels * NODE.bytes };
        self.budget.work(levels)?;
        self.budget.allocate(fresh)?;
        edit(&mut tree, key);
        Ok(self.machine.heap.adopt_version(tree.into_value(), bulk, fresh))
    }

    pub(super) fn keys(&mut self) -> Attempt<Word> {
        let tree = self.map_or_set()?;
        import_tuple(&mut self.machine.heap, tree.keys(), &Value::Top, self.budget)
    }

    pub(super) fn values(&mut self) -> Attempt<Word> {
        let map = self.map()?;
        import_tuple(&mut self.machine.heap, map.pairs().map(|(_, value)| value), &Value::Top, self.budget)
    }

    pub(super) fn size(&mut self) -> Attempt<Word> {
        let size = self.map_or_set()?.len();
        self.new_atom(Value::Int(size as i64))
    }
}
