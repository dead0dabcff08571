use std::collections::BTreeSet;

use fastrand::Rng;
use quaq_lts::Equivalence::*;
use quaq_lts::Refinement::*;
use quaq_lts::{Budget, Lts, Side, TooLarge, Verdict, Witness, equivalent, reduce, refines};
use serde_json::json;

use crate::evidence::{check, satisfies};
use crate::naive::{Relation, classes};
use crate::system::{System, TAU, read};

const AMPLE: Budget = Budget { max_states: u64::MAX, max_bytes: u64::MAX };

const RELATIONS: [(&str, Relation); 10] = [
    ("strong", Relation::Equivalence(Strong)),
    ("branching", Relation::Equivalence(Branching)),
    ("divbranching", Relation::Equivalence(DivBranching)),
    ("weak", Relation::Equivalence(Weak)),
    ("trace", Relation::Equivalence(Trace)),
    ("weak-trace", Relation::Equivalence(WeakTrace)),
    ("refines-sim", Relation::Refinement(Simulation)),
    ("refines-traces", Relation::Refinement(Traces)),
    ("refines-failures", Relation::Refinement(Failures)),
    ("refines-fd", Relation::Refinement(FailuresDivergences)),
];

fn compare(relation: Relation, left: &Lts, right: &Lts, budget: Budget) -> Verdict {
    match relation {
        Relation::Equivalence(by) => equivalent(left, right, by, budget),
        Relation::Refinement(by) => refines(left, right, by, budget),
    }
}

/// Whether the relation holds. If not, the witness is checked.
fn decide(relation: Relation, left: &System, right: &System) -> bool {
    let verdict = compare(relation, &left.lts(), &right.lts(), AMPLE);
    let Verdict::No(witness) = verdict else {
        assert_eq!(verdict, Verdict::Yes);
        return true;
    };
    check(&witness, relation, left, right);
    // A formula that told related systems apart would prove nothing.
    if let (Witness::Formula { formula, .. }, Relation::Equivalence(by)) = (&witness, relation) {
        for system in [left, right] {
            let reduced = System::of(&reduce(&system.lts(), by, AMPLE).unwrap());
            assert_eq!(satisfies(&reduced, formula), satisfies(system, formula), "{formula}");
        }
    }
    false
}

/// `QUAQ_SEEDS` asks for a longer run. The output of a failing test ends with its seed.
fn seeded(count: u64) -> impl Iterator<Item = Rng> {
    let count = std::env::var("QUAQ_SEEDS").map_or(count, |text| text.parse().unwrap());
    (0..count).inspect(|seed| println!("seed {seed}")).map(Rng::with_seed)
}

#[test]
fn the_recorded_verdicts_are_reproduced() {
    for line in include_str!("pairs.jsonl").lines() {
        let case: serde_json::Value = serde_json::from_str(line).unwrap();
        let [left, right] = ["left", "right"].map(|side| System::of(&read(case[side].as_str().unwrap())));
        for (name, relation) in RELATIONS {
            assert_eq!(decide(relation, &left, &right), case["verdicts"][name], "{} by {name}", case["name"]);
        }
    }
}

#[test]
fn verdicts_follow_the_definitions_and_a_small_budget_never_changes_one() {
    let mut met = BTreeSet::new();
    for mut rng in seeded(600) {
        let left = System::random(&mut rng, 12);
        let mut pair = [left.mutated(&mut rng), left];
        rng.shuffle(&mut pair);
        let [left, right] = pair;
        for (name, relation) in RELATIONS {
            let holds = relation.holds(&left, &right);
            assert_eq!(decide(relation, &left, &right), holds, "{name}");
            met.insert((name, holds));
            let small = Budget { max_states: rng.u64(..12), max_bytes: rng.u64(..4000) };
            let verdict = compare(relation, &left.lts(), &right.lts(), small);
            assert!(matches!(
                (verdict, holds),
                (Verdict::Yes, true) | (Verdict::No(_), false) | (Verdict::Unknown(_), _)
            ));
        }
    }
    assert_eq!(met.len(), 2 * RELATIONS.len());
}

#[test]
fn reduction_keeps_the_behaviour_and_leaves_no_two_states_alike() {
    for mut rng in seeded(150) {
        let system = System::random(&mut rng, 60);
        for by in [Strong, Branching, DivBranching, Weak, Trace, WeakTrace] {
            let reduced = System::of(&reduce(&system.lts(), by, AMPLE).unwrap());
            assert!(Relation::Equivalence(by).holds(&system, &reduced), "{by:?}");
            let is_by_traces = matches!(by, Trace | WeakTrace);
            let distinct = BTreeSet::from_iter(classes(&reduced, if is_by_traces { Strong } else { by }));
            assert_eq!(distinct.len(), reduced.states, "{by:?}");
            let choices: BTreeSet<_> = reduced.steps.iter().map(|step| (step.0, step.1)).collect();
            assert!(!is_by_traces || choices.len() == reduced.steps.len());
        }
    }
}

/// Weakly bisimilar systems leave only the operators of the branching logics to tell them apart.
#[test]
fn formulas_tell_differences_that_weak_bisimilarity_misses() {
    let mut formulas = 0;
    for mut rng in seeded(300) {
        let left = System::random(&mut rng, 25);
        let mut right = left.clone();
        for _ in 0..rng.usize(1..4) {
            let Some(&(from, label, to)) = rng.choice(&left.steps) else { continue };
            right.steps.extend(rng.choice(left.closure([to].into())).map(|beyond| (from, label, beyond)));
            right.steps.extend((rng.u8(..4) == 0).then_some((to, TAU, to)));
        }
        for relation in [Branching, DivBranching].map(Relation::Equivalence) {
            let holds = decide(relation, &left, &right);
            assert_eq!(holds, relation.holds(&left, &right), "{relation:?}");
            formulas += usize::from(!holds);
        }
    }
    assert!(formulas > 100, "{formulas}");
}

/// Traces cannot tell these systems apart, since each can start by becoming one that does everything.
#[test]
fn formulas_tell_deep_differences() {
    for mut rng in seeded(200) {
        let left = System::random(&mut rng, 25);
        let [left, right] = [left.mutated(&mut rng), left].map(|mut system| {
            let chaos = system.states;
            system.states += 1;
            system.steps.extend((0..4).flat_map(|label| [(system.initial, label, chaos), (chaos, label, chaos)]));
            system
        });
        for relation in [Strong, Branching, DivBranching, Weak].map(Relation::Equivalence) {
            assert_eq!(decide(relation, &left, &right), relation.holds(&left, &right), "{relation:?}");
        }
    }
}

fn path(length: usize, label: impl Fn(usize) -> usize) -> System {
    System { states: length + 1, initial: 0, steps: (0..length).map(|from| (from, label(from), from + 1)).collect() }
}

#[test]
fn long_paths_need_neither_full_rounds_nor_the_call_stack() {
    const LENGTH: usize = 200_000;
    assert_eq!(reduce(&path(LENGTH, |_| 1).lts(), Strong, AMPLE).unwrap().states(), LENGTH + 1);
    assert_eq!(reduce(&path(LENGTH, |from| from % 2).lts(), Branching, AMPLE).unwrap().states(), LENGTH / 2 + 1);
    assert_eq!(reduce(&path(LENGTH, |_| TAU).lts(), DivBranching, AMPLE).unwrap().states(), 1);

    // Only the last choice differs: it is made with the last `a`, or after it.
    let [late, early] = [LENGTH, LENGTH + 1].map(|fork| {
        let mut system = path(LENGTH, |_| 1);
        system.steps.extend([(LENGTH - 1, 1, fork), (LENGTH, 2, LENGTH + 2), (fork, 3, LENGTH + 2)]);
        System { states: LENGTH + 3, ..system }.lts()
    });
    for relation in [Relation::Equivalence(Branching), Relation::Refinement(Simulation)] {
        let Verdict::No(Witness::Formula { formula, .. }) = compare(relation, &late, &early, AMPLE) else { panic!() };
        assert_eq!(formula.matches("'a'").count(), LENGTH);
    }
}

#[test]
fn states_that_depend_on_a_whole_path_are_not_read_in_every_round() {
    const LENGTH: usize = 100_000;
    let mut fan = path(LENGTH, |_| 1);
    fan.steps.extend((1..LENGTH).map(|to| (0, 2, to)));
    assert_eq!(equivalent(&fan.lts(), &fan.lts(), Strong, AMPLE), Verdict::Yes);

    let mut comb = path(2 * LENGTH, |from| usize::from(from >= LENGTH));
    comb.steps.extend((0..LENGTH).map(|from| (from, 2, LENGTH + from)));
    assert_eq!(reduce(&comb.lts(), Branching, AMPLE).unwrap().states(), 2 * LENGTH + 1);
}

#[test]
fn a_subset_construction_names_the_bound_that_it_reached() {
    // The fortieth label from the end is `a`.
    let mut system = path(40, |_| 1);
    system.steps.extend((1..40).map(|from| (from, 2, from + 1)).chain([(0, 1, 0), (0, 2, 0), (40, 3, 40)]));
    assert_eq!(reduce(&system.lts(), Trace, Budget { max_states: 1000, ..AMPLE }), Err(TooLarge::States));
    assert_eq!(reduce(&system.lts(), Trace, Budget { max_bytes: 1 << 20, ..AMPLE }), Err(TooLarge::Bytes));
}

#[test]
fn labels_are_matched_by_text() {
    let left = read("des (0,2,3)\n(0,x,1)\n(1,y,2)");
    assert_eq!(equivalent(&left, &read("des (0,2,3)\n(1,y,2)\n(0,x,1)"), Strong, AMPLE), Verdict::Yes);
    assert_ne!(equivalent(&left, &read("des (0,2,3)\n(0,y,1)\n(1,x,2)"), Strong, AMPLE), Verdict::Yes);
}

#[test]
fn witnesses_keep_their_fields_and_read_as_sentences() {
    let (side, trace) = (Side::Left, vec!["coin".to_owned()]);
    let cases = [
        (
            Witness::Trace { side: Side::Right, trace: vec!["coin".into(), "tea\u{1b}".into()] },
            json!({"kind": "trace", "side": "right", "trace": ["coin", "tea\u{1b}"]}),
            "After\n  1. coin\nSpec can do `tea\\u{1b}`, but Impl cannot.",
        ),
        (
            Witness::Refusal { side, trace: trace.clone(), refuses: vec!["tea".into()] },
            json!({"kind": "refusal", "side": "left", "trace": ["coin"], "refuses": ["tea"]}),
            "After\n  1. coin\nImpl can refuse `tea`, but Spec offers it whenever it comes to rest.",
        ),
        (
            Witness::Divergence { side, trace },
            json!({"kind": "divergence", "side": "left", "trace": ["coin"]}),
            "After\n  1. coin\nImpl can take internal steps for ever, but Spec cannot.",
        ),
        (
            Witness::Formula { side, formula: "<'tea'>true".into() },
            json!({"kind": "formula", "side": "left", "formula": "<'tea'>true"}),
            "Impl satisfies this formula, but Spec does not:\n  <'tea'>true\n\
             Read it so:\n  <'a'>F          it can do a, and then F holds",
        ),
    ];
    for (witness, fields, words) in cases {
        assert_eq!(serde_json::to_value(&witness).unwrap(), fields);
        assert_eq!(witness.explain("Impl", "Spec"), words);
    }
}
