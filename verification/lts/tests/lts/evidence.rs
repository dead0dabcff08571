//! Checks a witness by trying it on both systems. Formulas are read back from the text that users get.

use quaq_lts::{Equivalence, Refinement, Side, Witness};

use crate::naive::Relation;
use crate::system::{States, System, TAU, label};

pub fn check(witness: &Witness, relation: Relation, left: &System, right: &System) {
    let sides = |side: &Side| {
        assert!(*side == Side::Left || matches!(relation, Relation::Equivalence(_)));
        if *side == Side::Left { [left, right] } else { [right, left] }
    };
    let shortest = relation.shortest_difference(left, right);
    let after = |system: &System, trace: &[String]| {
        assert_eq!(Some(trace.len()), shortest);
        trace.iter().fold(relation.start(system), |states, text| relation.follow(system, &states, label(text)))
    };
    let shown = match witness {
        Witness::Trace { side, trace } => sides(side).map(|system| !after(system, trace).is_empty()),
        Witness::Divergence { side, trace } => sides(side).map(|it| !it.divergent(after(it, trace)).is_empty()),
        Witness::Refusal { side, trace, refuses } => sides(side).map(|system| {
            let offers = system.offers(&after(system, trace));
            offers.iter().any(|offer| refuses.iter().all(|text| !offer.contains(&label(text))))
        }),
        Witness::Formula { side, formula } => {
            assert_eq!(shortest, None, "a trace would have done");
            let foreign: &[&str] = match relation {
                Relation::Equivalence(Equivalence::Strong) => &[],
                Relation::Equivalence(Equivalence::DivBranching) => &["<tau>"],
                Relation::Refinement(Refinement::Simulation) => &["!", "*", "?", "forever"],
                _ => &["<tau>", "forever"],
            };
            assert!(!foreign.iter().any(|operator| formula.contains(operator)), "{formula}");
            sides(side).map(|system| satisfies(system, formula))
        }
    };
    assert_eq!(shown, [true, false], "{witness:?}");
}

pub fn satisfies(system: &System, formula: &str) -> bool {
    let (mut whole, named) = formula.split_once(" where ").unwrap_or((formula, ""));
    let named: Vec<&str> = named.split("; ").filter_map(|part| Some(part.split_once(" = ")?.1)).collect();
    let states = evaluate(system, &named, &mut whole);
    assert_eq!(whole, "");
    states.contains(&system.initial)
}

/// Takes one formula off the front of `text`, and returns the states in which it holds.
fn evaluate(system: &System, named: &[&str], text: &mut &str) -> States {
    let all = |holds: &dyn Fn(usize) -> bool| (0..system.states).filter(|&state| holds(state)).collect::<States>();
    let step = |label, then: &States| all(&|state| !system.after(state, label).is_disjoint(then));
    let taus = |then: &States| all(&|state| !system.closure([state].into()).is_disjoint(then));
    if eat(text, "true") {
        return all(&|_| true);
    }
    if eat(text, "!") {
        return &all(&|_| true) - &evaluate(system, named, text);
    }
    if eat(text, "(") {
        let mut states = evaluate(system, named, text);
        while eat(text, " && ") {
            states = &states & &evaluate(system, named, text);
        }
        assert!(eat(text, ")"));
        return states;
    }
    if eat(text, "F") {
        let (digits, rest) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
        *text = rest;
        return evaluate(system, named, &mut { named[digits.parse::<usize>().unwrap() - 1] });
    }
    let is_weak = eat(text, "<<");
    assert!(is_weak || eat(text, "<"));
    let (modality, rest) = text.split_once(if is_weak { ">>" } else { ">" }).unwrap();
    *text = rest;
    let then = evaluate(system, named, text);
    match modality.trim_matches('\'') {
        "tau*" => taus(&then),
        "tau?" => &then | &step(TAU, &then),
        "tau forever" => taus(&system.divergent(then)),
        text if is_weak => taus(&step(label(text), &taus(&then))),
        text => step(label(text), &then),
    }
}

fn eat(text: &mut &str, prefix: &str) -> bool {
    text.strip_prefix(prefix).map(|rest| *text = rest).is_some()
}
