//! Independent parts against each other, on seeded random programs.

mod kernel;
mod model;
mod random;
mod verifier;

/// The first `usual` seeds, or those that `QUAQ_SEEDS=FROM..TO` names for a longer search.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    let Ok(named) = std::env::var("QUAQ_SEEDS") else { return 0..usual };
    let (from, to) = named.split_once("..").expect("QUAQ_SEEDS is FROM..TO");
    from.parse().unwrap()..to.parse().unwrap()
}
