//! Seeded edits of trees, against the standard library's collections.

use std::collections::BTreeMap;

use super::{Collection, Level, Tree, WIDTH};
use crate::value::Value;

type Plain = Value<u8>;

/// Some items are ports, so that the count of what is no data is exercised.
fn item(number: i64) -> Plain {
    if number % 50 == 7 { Value::Port(number as u8) } else { Value::Int(number) }
}

fn written<'v>(values: impl Iterator<Item = &'v Plain>) -> Vec<String> {
    values.map(|value| format!("{value:?}")).collect()
}

fn assert_well_formed(node: &Tree<u8>) {
    let (header, counted) = (node.header(), node.header().of(&node.0.slice));
    assert_eq!((header.weight, header.len, header.opaque), (counted.weight, counted.len, counted.opaque));
    assert!(node.entries() <= WIDTH);
    for entry in (0..node.entries()).filter(|_| node.level() == Level::Pieces) {
        let child = node.child(entry).unwrap();
        assert!(!child.is_empty() && child.header().height + 1 == header.height);
        assert!(node.0.slice[2 * entry].same_data(&child.clone().into_entry()[0]));
        assert_well_formed(child);
    }
}

#[test]
fn a_list_behaves_as_a_vector_and_leaves_its_old_versions_alone() {
    for seed in 0..20 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut versions = vec![(Tree::empty(Collection::List), Vec::new())];
        for _ in 0..300 {
            let at = versions.len() - 1 - random.usize(..versions.len().min(4));
            let (mut tree, mut plain) =
                if at > 0 && random.bool() { versions.remove(at) } else { versions[at].clone() };
            let (start, other) = (random.usize(..=plain.len()), random.choice(&versions).unwrap());
            match random.u8(..5) {
                0 if start < plain.len() => {
                    tree.replace(start, item(7));
                    plain[start] = item(7);
                }
                1 if plain.len() < 3000 => {
                    tree.append(other.0.clone());
                    plain.extend(other.1.clone());
                }
                2 => {
                    let end = random.usize(start..=plain.len());
                    (tree, plain) = (tree.slice(start..end), plain[start..end].to_vec());
                }
                _ => {
                    for number in 0..random.i64(0..80) {
                        tree.push(item(number));
                        plain.push(item(number));
                    }
                }
            }
            versions.push((tree, plain));
        }
        for (tree, plain) in &versions {
            assert_well_formed(tree);
            assert_eq!(written(tree.slots()), written(plain.iter()), "seed {seed}");
            assert_eq!(written((0..=plain.len()).filter_map(|at| tree.at(at))), written(plain.iter()));
        }
    }
}

#[test]
fn a_map_behaves_as_a_sorted_map_and_leaves_its_old_versions_alone() {
    for seed in 0..10 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut tree, mut plain, mut versions) = (Tree::empty(Collection::Map), BTreeMap::new(), Vec::new());
        for round in 0..6000 {
            let key = random.i64(0..700);
            if random.i64(0..3000) > round {
                tree.insert(&mut [Value::Int(key), item(round)]);
                plain.insert(key, item(round));
            } else {
                tree.remove(&Value::Int(key));
                plain.remove(&key);
            }
            if round % 97 == 0 {
                versions.push((tree.clone(), plain.clone()));
            }
        }
        for (tree, plain) in &versions {
            assert_well_formed(tree);
            let found = (0..700).filter_map(|key| tree.get(&Value::Int(key)));
            assert_eq!(written(found), written(plain.values()), "seed {seed}");
            assert!(plain.keys().enumerate().all(|(at, key)| tree.at(at).unwrap().same_data(&Value::Int(*key))));
        }
    }
}

#[test]
fn cutting_and_joining_piles_up_no_levels() {
    let mut tree = Tree::of_ordered(Collection::List, &mut (0..1000).map(item).collect::<Vec<_>>());
    for _ in 0..200 {
        let boundary = tree.child(0).filter(|_| tree.level() == Level::Pieces).map_or(1, Tree::len);
        let thin = tree.slice(boundary - 1..boundary + 1);
        tree = thin.clone();
        (0..2 * WIDTH).for_each(|_| tree.append(thin.clone()));
        assert!(tree.header().height <= 6);
    }
}

#[test]
fn pieces_out_of_order_make_no_set() {
    let set = |numbers: &[i64]| {
        Tree::<u8>::of_ordered(Collection::Set, &mut numbers.iter().copied().map(Value::Int).collect::<Vec<_>>())
    };
    assert_eq!(Tree::of_pieces(vec![set(&[1, 2]), set(&[3])]).map(|all| all.len()), Some(3));
    assert!(Tree::of_pieces(vec![set(&[1, 3]), set(&[3])]).is_none());
    assert!(Tree::of_pieces(vec![set(&[1]), set(&[])]).is_none());
}
