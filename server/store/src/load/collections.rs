//! Lists, sets and maps from their parts. The trees trust their keys, and a value from a broker has no checksum.

use quaq_calculus::value::{Collection, MAX_ITEMS, MAX_WEIGHT, Tree};
use quaq_kernel::Value;

use super::{Loaded, Origin};

impl Origin {
    /// Shared parts let a few records describe a collection that would take for ever to check.
    fn allows(self, size: u64, most: u64) -> bool {
        self == Self::Store || size <= most
    }

    /// `slots` are the items, or each key and its value.
    pub(super) fn collect(self, collection: Collection, mut slots: Vec<Value>) -> Loaded<Value> {
        if collection != Collection::List {
            let keys = slots.iter().step_by(if collection == Collection::Map { 2 } else { 1 });
            if !keys.clone().map(Value::measure).all(|key| key.is_data() && self.allows(key.weight(), MAX_WEIGHT)) {
                return Err("a key is no data, or too large".into());
            }
            if !keys.is_sorted_by(|a, b| a.order(b).is_lt()) {
                return Err("the keys of a set or map do not rise".into());
            }
        }
        Ok(Tree::of_ordered(collection, &mut slots).into_value())
    }

    pub(super) fn join(self, pieces: Vec<Value>) -> Loaded<Value> {
        let tree = |piece: Value| if piece.is_list() { piece.into_list_tree() } else { piece.into_tree() };
        let pieces = pieces.into_iter().map(tree).collect::<Option<Vec<_>>>().ok_or("a piece is no collection")?;
        if !self.allows(pieces.iter().map(|piece| piece.len() as u64).sum(), MAX_ITEMS as u64) {
            return Err("a collection has too many items".into());
        }
        Ok(Tree::of_pieces(pieces).ok_or("pieces are empty, of two kinds, or out of order")?.into_value())
    }
}
