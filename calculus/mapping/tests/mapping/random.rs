//! Whatever is written without an error comes back equal and is canonical.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::*;

types! {
    enum Tree {
        Leaf,
        Numbers(i128, u128, f64, f32),
        Words(String),
        Maybe(Option<Option<Box<Tree>>>),
        Table(BTreeMap<String, Tree>),
        Optional(Field<Option<Vec<Tree>>>),
        Grid(Field<Vec<Vec<Tree>>>),
        Mixed(Rest<Vec<Inline>>),
        Within(Spaced<Option<String>, Box<Tree>>),
        Record {
            #[serde(rename = "@z")] last: Option<String>,
            #[serde(rename = "@a")] first: char,
            #[serde(rename = "$text")] text: String,
            #[serde(rename = "$value")] rest: Vec<Tree>,
            child: Vec<Tree>,
        },
    }
}

fn character(rng: &mut Rng) -> char {
    match rng.u8(..40) {
        0 => rng.choice(['\0', '\u{FFFF}']).unwrap(),
        1..20 => rng.choice("abé𝄞".chars().collect::<Vec<_>>()).unwrap(),
        _ => rng.choice("  \t\n\r<>&\"'{]:1\u{85}\u{FEFF}".chars().collect::<Vec<_>>()).unwrap(),
    }
}

fn some<T>(rng: &mut Rng, make: impl Fn(&mut Rng) -> T) -> Vec<T> {
    (0..rng.u8(..3)).map(|_| make(rng)).collect()
}

fn maybe<T>(rng: &mut Rng, make: impl Fn(&mut Rng) -> T) -> Option<T> {
    rng.bool().then(|| make(rng))
}

fn words(rng: &mut Rng) -> String {
    some(rng, character).into_iter().collect()
}

fn inline(rng: &mut Rng) -> Inline {
    if rng.bool() { Inline::Words(words(rng)) } else { Inline::Bold(words(rng)) }
}

fn tree(rng: &mut Rng, depth: u8) -> Tree {
    let child = |rng: &mut Rng| tree(rng, depth - 1);
    match rng.u8(..if depth == 0 { 3 } else { 10 }) {
        0 => Tree::Leaf,
        1 => Tree::Numbers(
            rng.i128(..) >> rng.u8(..128),
            rng.u128(..) >> rng.u8(..128),
            f64::from_bits(rng.u64(..)),
            f32::from_bits(rng.u32(..)),
        ),
        2 => Tree::Words(words(rng)),
        3 => Tree::Maybe(maybe(rng, |rng| maybe(rng, |rng| child(rng).into()))),
        4 => Tree::Table(some(rng, |rng| (words(rng), child(rng))).into_iter().collect()),
        5 => Tree::Optional(Field { f: maybe(rng, |rng| some(rng, child)) }),
        6 => Tree::Grid(Field { f: some(rng, |rng| some(rng, child)) }),
        7 => Tree::Mixed(Rest { rest: some(rng, inline), note: maybe(rng, words) }),
        8 => Tree::Within(Spaced { f: child(rng).into(), namespace: maybe(rng, words) }),
        _ => Tree::Record {
            last: maybe(rng, words),
            first: character(rng),
            text: words(rng),
            rest: some(rng, child),
            child: some(rng, child),
        },
    }
}

fn round_trips<T: Serialize + DeserializeOwned + PartialEq + Debug>(make: impl Fn(&mut Rng) -> T) {
    const SEEDS: u64 = 10_000;
    let mut written = 0;
    for seed in 0..SEEDS {
        let original = make(&mut Rng::with_seed(seed));
        let Ok(value) = write(&original) else { continue };
        // Shown only on failure, where the last line names the seed.
        println!("seed {seed}");
        assert_faithful(&original, &value);
        written += 1;
    }
    assert!(written > SEEDS / 2, "only {written} were written");
}

#[test]
fn elements() {
    round_trips(|rng| tree(rng, 4));
}

#[test]
fn top_level_values() {
    round_trips(|rng| {
        let table: BTreeMap<_, _> = some(rng, |rng| (words(rng), some(rng, Rng::bool))).into_iter().collect();
        (f64::from_bits(rng.u64(..)), table, maybe(rng, |rng| some(rng, |rng| tree(rng, 1))), (rng.i128(..),))
    });
}
