//! The functions of lists, sets and maps.

use std::mem::take;

use super::{Call, Function};
use crate::halt::Evaluated;
use crate::value::{Collection, Kind, Pair, Tree, Value, no_entry};

/// The items of a list or set, or the keys of a map.
pub fn members<P>(collection: &Value<P>) -> Option<impl Iterator<Item = &Value<P>> + Clone> {
    let (items, tree) = (collection.items(), collection.as_tree().filter(|_| !collection.is_list()));
    (items.is_some() || tree.is_some())
        .then(|| items.into_iter().flatten().chain(tree.into_iter().flat_map(Tree::keys)))
}

fn count<P>(collection: &Value<P>) -> Option<usize> {
    collection.list_len().or_else(|| collection.as_tree().map(Tree::len))
}

impl<P: Clone> Call<'_, P> {
    pub(super) fn list(&mut self) -> Evaluated<Value<P>> {
        self.meter.allocate_items(self.arguments.len())?;
        Ok(Tree::of_ordered(Collection::List, self.arguments).into_value())
    }

    pub(super) fn set(&mut self) -> Evaluated<Value<P>> {
        (0..self.arguments.len()).try_for_each(|at| self.require_data(at))?;
        self.meter.allocate_items(self.arguments.len())?;
        Ok(Value::set(self.arguments.iter_mut().map(take).collect()))
    }

    pub(super) fn tuple(&mut self) -> Evaluated<Value<P>> {
        let pair = |right, left| {
            self.meter.note_allocation(size_of::<Pair<P>>() as u64);
            Value::pair(left, right)
        };
        Ok(self.arguments.iter_mut().map(take).rev().reduce(pair).unwrap_or_default())
    }

    pub(super) fn map(&mut self) -> Evaluated<Value<P>> {
        self.arguments.iter().step_by(2).try_for_each(|key| key.require_key(self.meter))?;
        self.meter.allocate_items(self.arguments.len())?;
        Ok(Value::map(self.arguments.as_chunks_mut().0))
    }

    /// The length of the first argument, which must be a collection. Pays for visiting each item.
    pub(super) fn visit_collection(&mut self) -> Evaluated<usize> {
        let first = &self.arguments[0];
        let count = count(first).ok_or_else(|| self.refuse("a list, a set or a map", first))?;
        self.meter.burn(count as u64 / 4);
        Ok(count)
    }

    pub(super) fn len(&mut self) -> Evaluated<Value<P>> {
        let first = &self.arguments[0];
        let counted = count(first).map(|count| (count, 0)).or_else(|| first.count_characters());
        let (count, read) = counted.ok_or_else(|| self.refuse("a string, a list, a set or a map", first))?;
        self.meter.burn(read as u64 / 256);
        Ok(Value::Int(count as i64))
    }

    pub(super) fn has(&mut self) -> Evaluated<bool> {
        if self.arguments[0].kind() == Kind::Text {
            let (text, part) = (self.string(0)?, self.string(1)?);
            self.meter.walk(text.len() as u64)?;
            return Ok(text.contains(part.as_str()));
        }
        if count(&self.arguments[0]).is_none() {
            return Err(self.refuse("a string, a list, a set or a map", &self.arguments[0]));
        }
        self.require_data(1)?;
        let (collection, wanted) = (&self.arguments[0], &self.arguments[1]);
        let Some(items) = collection.items() else {
            return Ok(collection.as_tree().is_some_and(|tree| tree.get(wanted).is_some()));
        };
        for item in items {
            if !item.measure().is_data() {
                return Err(self.refuse("a list whose items can be compared", item));
            }
            self.meter.burn(1 + item.measure().weight().min(wanted.measure().weight()) / 64);
            if item.same_data(wanted) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(super) fn get(&mut self) -> Evaluated<Value<P>> {
        let found = match self.arguments[0].kind() {
            Kind::Map => {
                self.require_data(1)?;
                self.arguments[0].as_map().and_then(|map| map.get(&self.arguments[1]))
            }
            Kind::Top | Kind::List => self.arguments[1].as_index().and_then(|index| self.arguments[0].item(index)),
            _ => return Err(self.refuse("a map or a list", &self.arguments[0])),
        };
        Ok(found.cloned().unwrap_or_else(|| self.take(2)))
    }

    /// Changes the tree of the first argument, which then has up to `added` more entries.
    fn edit(&mut self, added: usize, change: impl FnOnce(&mut Tree<P>, &mut [Value<P>])) -> Evaluated<Value<P>> {
        self.meter.edit_items(count(&self.arguments[0]).unwrap_or(0) + added)?;
        let first = self.take(0);
        let Some(mut tree) = (if first.is_list() { first.into_list_tree() } else { first.into_tree() }) else {
            return Ok(Value::Top);
        };
        change(&mut tree, &mut self.arguments[1..]);
        Ok(tree.into_value())
    }

    pub(super) fn put(&mut self) -> Evaluated<Value<P>> {
        let (collection, key) = (&self.arguments[0], &self.arguments[1]);
        if let Some(len) = collection.list_len() {
            if key.kind() != Kind::Number {
                return Err(self.refuse("a number as the index of a list", key));
            }
            let index = key.as_index().filter(|&index| index < len).ok_or_else(|| no_entry(collection, key))?;
            return self.edit(0, |list, rest| list.replace(index, take(&mut rest[1])));
        }
        if collection.kind() != Kind::Map {
            return Err(self.refuse("a map or a list", collection));
        }
        self.require_data(1)?;
        self.edit(1, Tree::insert)
    }

    pub(super) fn add(&mut self) -> Evaluated<Value<P>> {
        match self.arguments[0].kind() {
            Kind::Top | Kind::List => self.edit(1, |list, rest| list.push(take(&mut rest[0]))),
            Kind::Set => self.require_data(1).and_then(|()| self.edit(1, Tree::insert)),
            _ => Err(self.refuse("a list or a set (`put` adds to a map)", &self.arguments[0])),
        }
    }

    pub(super) fn remove(&mut self) -> Evaluated<Value<P>> {
        if !matches!(self.arguments[0].kind(), Kind::Set | Kind::Map) {
            return Err(self.refuse("a set or a map", &self.arguments[0]));
        }
        self.require_data(1)?;
        self.edit(0, |tree, rest| tree.remove(&rest[0]))
    }

    pub(super) fn keys_or_values(&mut self) -> Evaluated<Value<P>> {
        let map = self.arguments[0].as_map().ok_or_else(|| self.refuse("a map", &self.arguments[0]))?;
        self.meter.allocate_items(map.len())?;
        Ok(Value::list(map.slots().skip(usize::from(self.function == Function::Values)).step_by(2).cloned()))
    }

    pub(super) fn merge(&mut self) -> Evaluated<Value<P>> {
        let (first, second) = (&self.arguments[0], &self.arguments[1]);
        if let Some((_, added)) = first.list_len().zip(second.list_len()) {
            return self.edit(added, |list, rest| {
                if let Some(later) = take(&mut rest[0]).into_list_tree() {
                    list.append(later);
                }
            });
        }
        let Some((own, theirs)) = first.as_tree().zip(second.as_tree()).filter(|_| first.kind() == second.kind())
        else {
            return Err(match count(first) {
                Some(_) => self.refuse("a second collection of the same kind as the first", second),
                None => self.refuse("two lists, two sets or two maps", first),
            });
        };
        // The entries of the smaller go into the larger, so that adding a few to many is quick either way round.
        let (is_second_larger, total) = (own.len() < theirs.len(), own.len() + theirs.len());
        let smaller = if is_second_larger { own } else { theirs }.clone();
        self.pay_for_keys(&smaller, total)?;
        let stride = if smaller.collection() == Collection::Map { 2 } else { 1 };
        let Some(mut all) = self.take(usize::from(is_second_larger)).into_tree() else { return Ok(Value::Top) };
        for entry in smaller.slots().cloned().collect::<Vec<_>>().chunks_mut(stride) {
            if !is_second_larger || all.get(&entry[0]).is_none() {
                all.insert(entry);
            }
        }
        Ok(all.into_value())
    }

    /// Pays for looking each key of `tree` up in a collection of this length, and for changing it there.
    fn pay_for_keys(&mut self, tree: &Tree<P>, among: usize) -> Evaluated<()> {
        self.meter.edit_items(among)?;
        self.meter.allocate_items(tree.len())?;
        self.meter.burn(tree.len() as u64);
        Ok(self.meter.walk(tree.keys().map(|key| key.measure().weight()).sum())?)
    }

    fn sets(&self) -> Evaluated<[Tree<P>; 2]> {
        let set = |at: usize| self.arguments[at].as_set().ok_or_else(|| self.refuse("two sets", &self.arguments[at]));
        Ok([set(0)?.clone(), set(1)?.clone()])
    }

    fn subset(&mut self, set: &Tree<P>, keeps: impl Fn(&Value<P>) -> bool) -> Evaluated<Value<P>> {
        self.pay_for_keys(set, 0)?;
        let mut kept: Vec<_> = set.keys().filter(|item| keeps(item)).cloned().collect();
        Ok(Tree::of_ordered(Collection::Set, &mut kept).into_value())
    }

    pub(super) fn intersect(&mut self) -> Evaluated<Value<P>> {
        let mut sets = self.sets()?;
        sets.sort_by_key(Tree::len);
        let [smaller, larger] = sets;
        self.subset(&smaller, |item| larger.get(item).is_some())
    }

    pub(super) fn minus(&mut self) -> Evaluated<Value<P>> {
        let [all, unwanted] = self.sets()?;
        if all.len() <= unwanted.len() {
            return self.subset(&all, |item| unwanted.get(item).is_none());
        }
        self.pay_for_keys(&unwanted, all.len())?;
        drop(all);
        self.edit(0, |set, _| unwanted.keys().for_each(|item| set.remove(item)))
    }

    /// The argument as an index that is clamped to `0..=len`. One that is left out is the end.
    pub(super) fn bound(&self, at: usize, len: usize) -> Evaluated<usize> {
        let Some(bound) = self.arguments.get(at) else { return Ok(len) };
        if !bound.is_whole() {
            return Err(self.refuse("whole numbers as its bounds", bound));
        }
        Ok(if bound.order(&Value::Int(0)).is_lt() { 0 } else { bound.as_index().map_or(len, |index| index.min(len)) })
    }

    pub(super) fn slice(&mut self) -> Evaluated<Value<P>> {
        if self.arguments[0].kind() == Kind::Text {
            return self.substring();
        }
        let len = self.arguments[0].list_len().ok_or_else(|| self.refuse("a list or a string", &self.arguments[0]))?;
        let range = self.bound(1, len)?..self.bound(2, len)?;
        self.edit(0, |list, _| *list = list.slice(range))
    }

    pub(super) fn sort(&mut self) -> Evaluated<Value<P>> {
        let count = self.visit_collection()?;
        self.meter.allocate_items(count)?;
        if self.arguments[0].is_list() {
            self.require_data(0)?;
            self.meter.burn(self.arguments[0].measure().weight() / 64 * u64::from(count.max(1).ilog2()));
        }
        let mut items: Vec<_> = members(&self.arguments[0]).into_iter().flatten().cloned().collect();
        if self.arguments[0].is_list() {
            items.sort_by(Value::order);
        }
        Ok(Tree::of_ordered(Collection::List, &mut items).into_value())
    }

    pub(super) fn reverse(&mut self) -> Evaluated<Value<P>> {
        let len = self.arguments[0].list_len().ok_or_else(|| self.refuse("a list", &self.arguments[0]))?;
        self.meter.allocate_items(len)?;
        let mut items: Vec<_> = self.arguments[0].spine().0.cloned().collect();
        items.reverse();
        Ok(Tree::of_ordered(Collection::List, &mut items).into_value())
    }

    pub(super) fn all_or_any(&mut self) -> Evaluated<bool> {
        self.visit_collection()?;
        let decisive = self.function == Function::Any;
        for item in members(&self.arguments[0]).into_iter().flatten() {
            if self.truth(item)? == decisive {
                return Ok(decisive);
            }
        }
        Ok(!decisive)
    }

    pub(super) fn extreme(&mut self) -> Evaluated<Value<P>> {
        let is_max = self.function == Function::Max;
        let better = |best, next| if Value::order(next, best).is_gt() == is_max { next } else { best };
        if self.arguments.len() == 2 {
            (0..2).try_for_each(|at| self.require_data(at))?;
            return Ok(better(&self.arguments[0], &self.arguments[1]).clone());
        }
        if let Some(tree) = self.arguments[0].as_tree().filter(|_| !self.arguments[0].is_list())
            && let Some(found) = tree.at(if is_max { tree.len().saturating_sub(1) } else { 0 })
        {
            return Ok(found.clone());
        }
        self.visit_collection()?;
        self.require_data(0)?;
        let found = members(&self.arguments[0]).into_iter().flatten().reduce(better);
        found.cloned().ok_or_else(|| self.refuse("at least one item", &self.arguments[0]))
    }
}
