//! Private names, where refinement alone cannot tell them apart.

use std::collections::HashMap;

use fastrand::Rng;

use crate::form;

/// A query at the first private queue that mentions the second.
type Edge = (usize, usize);

/// The program for a graph, with its names and components shuffled.
fn program(size: usize, edges: &[Edge], rng: &mut Rng) -> String {
    let mut names: Vec<_> = (0..size).map(|at| format!("n{at}")).collect();
    let declared = names.join(", ");
    rng.shuffle(&mut names);
    let mut components: Vec<_> =
        edges.iter().map(|&(from, to)| format!("{}[{} * 1]", names[from], names[to])).collect();
    rng.shuffle(&mut components);
    format!("(new {declared})({});", components.join(" | "))
}

fn permutations(size: usize) -> Vec<Vec<usize>> {
    let Some(last) = size.checked_sub(1) else { return vec![Vec::new()] };
    let insertions = |shorter: Vec<usize>| (0..size).map(move |at| [&shorter[..at], &[last], &shorter[at..]].concat());
    permutations(last).into_iter().flat_map(insertions).collect()
}

#[test]
fn agrees_with_trying_every_permutation() {
    const SIZE: usize = 5;
    let all = permutations(SIZE);
    let (mut by_naive, mut by_form) = (HashMap::new(), HashMap::new());
    for seed in 0..600 {
        let mut rng = Rng::with_seed(seed);
        // A union of permutations is regular, so that refinement settles little.
        let mut edges: Vec<Edge> =
            (0..rng.usize(1..3)).flat_map(|_| all[rng.usize(..all.len())].iter().copied().enumerate()).collect();
        edges.truncate(edges.len() - rng.usize(..2));
        let renamed = all.iter().map(|names| {
            let mut renamed: Vec<_> = edges.iter().map(|&(from, to)| (names[from], names[to])).collect();
            renamed.sort_unstable();
            renamed
        });
        let (naive, form) = (renamed.min(), form(&program(SIZE, &edges, &mut rng)));
        assert_eq!(*by_naive.entry(naive).or_insert(seed), *by_form.entry(form).or_insert(seed), "seed {seed}");
    }
}

fn graph(size: usize, is_edge: impl Fn(usize, usize) -> bool) -> Vec<Edge> {
    (0..size).flat_map(|a| (0..size).map(move |b| (a, b))).filter(|&(a, b)| a != b && is_edge(a, b)).collect()
}

/// The two have the same parameters, so one name must be singled out, and then another, before they differ.
#[test]
fn strongly_regular_graphs() {
    let rook = graph(16, |a, b| a / 4 == b / 4 || a % 4 == b % 4);
    let shrikhande = graph(16, |a, b| {
        matches!(((4 + a / 4 - b / 4) % 4, (4 + a % 4 - b % 4) % 4), (0, 1 | 3) | (1 | 3, 0) | (1, 1) | (3, 3))
    });
    let mut rng = Rng::with_seed(1);
    let forms = [&rook, &rook, &shrikhande, &shrikhande].map(|edges| form(&program(16, edges, &mut rng)));
    assert_eq!(forms[0], forms[1]);
    assert_eq!(forms[2], forms[3]);
    assert_ne!(forms[0], forms[2]);
}

#[test]
fn symmetry_stays_within_the_budget() {
    let rings = |count: usize, length: usize| -> Vec<Edge> {
        (0..count * length).map(|at| (at, at / length * length + (at + 1) % length)).collect()
    };
    let star: Vec<_> = rings(30, 3).into_iter().chain((0..90).map(|at| (90, at))).collect();
    let mut rng = Rng::with_seed(2);
    for (size, edges) in [(2000, rings(1, 2000)), (91, star), (12, graph(12, |_, _| true))] {
        assert_eq!(form(&program(size, &edges, &mut rng)), form(&program(size, &edges, &mut rng)));
    }
    assert_ne!(form(&program(600, &rings(1, 600), &mut rng)), form(&program(600, &rings(2, 300), &mut rng)));
}
