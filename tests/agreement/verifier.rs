//! The verifier against itself, on seeded random programs. A failure shows the program.

use std::sync::Arc;

use fastrand::Rng;
use quaq_calculus::code::Program;
use quaq_calculus::syntax::Options;
use quaq_verification::{
    Answer, Bounds, CheckOptions, Checked, Finale, Request, Verdict, Violation, Vocabulary, replay, verify,
};

use crate::random::program;

const FIELDS: Vocabulary = Vocabulary {
    max_states: "max_states",
    max_memory: "max_memory",
    max_rewrites: "max_rewrites",
    inputs: "inputs",
    secret: "secret",
    formula: "ltl",
    strong: "strong",
    all_steps: None,
    all_labels: None,
};

pub fn compile(source: &str) -> Arc<Program> {
    Program::read("case.qq", source.into(), Options::default()).unwrap_or_else(|report| panic!("{report}"))
}

pub fn checked(program: &Arc<Program>, options: CheckOptions) -> Checked {
    let request = Request::Check { program: program.clone(), options };
    match verify(request, &FIELDS, Bounds { max_states: 400, ..Bounds::default() }).answer.unwrap() {
        Answer::Check(checked) => checked,
        _ => panic!("a check has another kind of answer"),
    }
}

fn violation(verdict: &Verdict) -> Option<&Violation> {
    if let Verdict::Wrong(counterexample) = verdict { Some(&counterexample.violation) } else { None }
}

fn breaks_a_property(verdict: &Verdict) -> bool {
    matches!(violation(verdict), Some(Violation::Property(_)))
}

#[test]
fn reduction_changes_no_verdict_or_outcome_and_each_counterexample_replays() {
    let (mut reduced, mut livelocks) = (0, 0);
    for seed in crate::seeds(400) {
        let source = program(&mut Rng::with_seed(seed), true);
        let program = compile(&source);
        let [on, off] = [false, true].map(|no_reduce| {
            checked(&program, CheckOptions { outcomes: true, live: true, no_reduce, ..CheckOptions::default() })
        });
        if matches!(off.verdict, Verdict::Unknown(_)) {
            continue;
        }
        assert_eq!(
            (violation(&on.verdict), &on.outcomes),
            (violation(&off.verdict), &off.outcomes),
            "seed {seed}: {source}"
        );
        reduced += usize::from(on.states < off.states);
        livelocks += usize::from(breaks_a_property(&on.verdict));
        if let Verdict::Wrong(counterexample) = on.verdict {
            let finale =
                replay(&program, &counterexample.steps, Bounds::default()).ok().map(|replayed| replayed.finale);
            let ends_so = matches!(
                (counterexample.violation, finale),
                (Violation::Deadlock, Some(Finale::Deadlock(_)))
                    | (Violation::Fault, Some(Finale::Fault(_)))
                    | (Violation::Property(_), Some(Finale::Unfinished))
            );
            assert!(ends_so, "seed {seed}: {source}");
        }
    }
    assert!(reduced > 40 && livelocks > 3, "only {reduced} programs were reduced, and {livelocks} had a livelock");
}

/// A formula, and whether it holds at each position of a word whose last position is followed by `back`.
fn formula(random: &mut Rng, depth: u32, word: &[u8], back: usize) -> (String, Vec<bool>) {
    if depth == 0 {
        let letter = random.u8(..3);
        return (format!("'a!{letter}'"), word.iter().map(|&own| own == letter).collect());
    }
    let [(a, x), (b, y)] = [depth - 1, random.u32(..depth)].map(|depth| formula(random, depth, word, back));
    let next = |at: usize| if at + 1 < word.len() { at + 1 } else { back };
    let future = |at| std::iter::successors(Some(at), |&at| Some(next(at))).take(word.len());
    let (text, holds): (_, &dyn Fn(usize) -> bool) = match random.u8(..8) {
        0 => (format!("!{a}"), &|at| !x[at]),
        1 => (format!("({a} && {b})"), &|at| x[at] && y[at]),
        2 => (format!("({a} || {b})"), &|at| x[at] || y[at]),
        3 => (format!("({a} -> {b})"), &|at| !x[at] || y[at]),
        4 => (format!("X {a}"), &|at| x[next(at)]),
        5 => (format!("F {a}"), &|at| future(at).any(|later| x[later])),
        6 => (format!("G {a}"), &|at| future(at).all(|later| x[later])),
        _ => (format!("({a} U {b})"), &|at| {
            future(at).find(|&later| y[later] || !x[later]).is_some_and(|later| y[later])
        }),
    };
    (text, (0..word.len()).map(holds).collect())
}

#[test]
fn a_formula_means_what_its_definition_says() {
    const EMPTY_STEP: u8 = 9;
    for seed in 0..1500 {
        let mut random = Rng::with_seed(seed);
        let [prefix, cycle] = [(); 2].map(|()| (0..random.u8(..4)).map(|_| random.u8(..3)).collect::<Vec<_>>());
        let steps = |letters: &[u8]| letters.iter().map(|letter| format!("a[{letter}];")).collect::<String>();
        let source = format!(
            "queue a; {} {}",
            steps(&prefix),
            if cycle.is_empty() { String::new() } else { format!("loop {{ {} }}", steps(&cycle)) }
        );
        let word = [&prefix[..], if cycle.is_empty() { &[EMPTY_STEP] } else { &cycle }].concat();
        let (text, holds) = formula(&mut random, 4, &word, prefix.len());
        let verdict =
            checked(&compile(&source), CheckOptions { ltl: Some(text.clone()), ..CheckOptions::default() }).verdict;
        assert_eq!(
            (matches!(verdict, Verdict::Ok), breaks_a_property(&verdict)),
            (holds[0], !holds[0]),
            "{text} on {source}"
        );
    }
}
