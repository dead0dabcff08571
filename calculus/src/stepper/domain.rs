//! What stands after `in`, once it has been evaluated.

use crate::builtin::described;
use crate::halt::{Evaluated, Fault, Limit};
use crate::meter::Meter;
use crate::value::{Arithmetic, MAX_ITEMS, Tree, Value};

/// The same collection as one tree, in which an item is quickly found by its index. The empty list stays `top`.
pub fn as_tree<P: Clone>(collection: &Value<P>) -> Result<Value<P>, Fault> {
    let tree = collection.as_tree().cloned().or_else(|| collection.clone().into_list_tree());
    tree.map(Tree::into_value).ok_or_else(|| Fault::NoCollection(described(collection)))
}

/// How many numbers `first..end` has.
pub fn range_len<P>([first, end]: [&Value<P>; 2], meter: &mut Meter) -> Evaluated<usize> {
    if first.compare_numbers(end)?.is_ge() {
        return Ok(0);
    }
    // Rounding the negative distance down counts a last part of a step as a whole one.
    let distance = Arithmetic::Subtract.apply(first, end, meter)?;
    match Arithmetic::Quotient.apply(&distance, &Value::Int(1), meter)? {
        Value::Int(count) if count.unsigned_abs() <= MAX_ITEMS as u64 => Ok(count.unsigned_abs() as usize),
        _ => Err(Limit::Items.into()),
    }
}
