//! Vectors without slack while they are small. Most sessions stay small, and a server has very many.

/// Beyond this many items a vector doubles as usual.
const EXACT_FIT_ITEMS: usize = 16;

pub fn reserve_exact_fit<T>(items: &mut Vec<T>, more: usize) {
    if items.len() + more <= EXACT_FIT_ITEMS {
        items.reserve_exact(more);
    }
}
