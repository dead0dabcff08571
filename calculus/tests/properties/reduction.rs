use quaq_calculus::code::QueryCode;
use quaq_calculus::meter::Meter;
use quaq_calculus::query::reduce::Reducer;
use quaq_calculus::query::{Canonical, Fit, Query};
use quaq_calculus::value::Prefixes;

use crate::generate::Generator;
use crate::{Port, at_submission, pose, print};

const REWRITES: u64 = 10_000;

fn show(mut query: Canonical<Port>) -> String {
    query.fusions.iter_mut().for_each(|pair| pair.sort());
    query.fusions.sort();
    print(&Query::General(Box::new(query)), Prefixes::Fixed)
}

/// Every comm of the two, by the general reducer alone.
fn merges(a: &Query<Port>, b: &Query<Port>) -> Vec<Canonical<Port>> {
    let (Some(a), Some(b)) = (a.to_canonical(), b.to_canonical()) else { return Vec::new() };
    let pairs = (0..a.head.len()).flat_map(|own| (0..b.head.len()).map(move |theirs| (own, theirs)));
    pairs.filter_map(|(own, theirs)| a.comm(own, &b, theirs, REWRITES).unwrap()).collect()
}

/// Queries of all kinds, each followed by one that was made to fit it.
fn pool(seed: u64) -> Vec<(String, Query<Port>)> {
    let mut generator = Generator::new(seed);
    let mut sources = Vec::new();
    for _ in 0..3 {
        sources.extend(generator.queries());
        sources.extend(<[String; 2]>::from(generator.value_and_pattern(3)));
    }
    let (value, pattern) = generator.value_and_pattern(2);
    sources.extend([format!("1 * {value}"), format!("2 * {value}"), format!("n^ # {pattern} where n > 1")]);
    sources.into_iter().map(|source| (source.clone(), pose(&source))).collect()
}

#[test]
fn the_order_of_the_rules_does_not_change_a_canonical_form() {
    let mut canonical = 0;
    for seed in 0..1500 {
        let mut generator = Generator::new(seed);
        let mut constraints = [Vec::new(), Vec::new()];
        let [[a, b], [c, d]] = [(); 2].map(|()| generator.terms(3, &mut constraints));
        let source = format!("(h) {{ {a} :=: {b}; {d} # h :=: {c} * 1; {} }}", constraints.concat().join(" "));
        let forms: Vec<_> = at_submission(&source, |frame, case, image| {
            let QueryCode::Build(template) = &case.query else { panic!("{source} has constraints") };
            let written = template.as_written(&|&leaf| frame.get(leaf, image).clone(), &mut Meter::default()).unwrap();
            let settle = |_| {
                let mut reducer = Reducer::new(REWRITES);
                reducer.reserve(template.wires.len() as u32, template.binders);
                written.constraints.iter().cloned().for_each(|[a, b]| reducer.constrain(a, b));
                reducer
                    .settle_in_order(written.head.clone(), |pending| generator.random.usize(..pending))
                    .unwrap()
                    .map(show)
            };
            (0..6).map(settle).collect()
        });
        assert!(forms.iter().all(|form| *form == forms[0]), "seed {seed}: {source} gives {forms:#?}");
        canonical += usize::from(forms[0].is_some());
    }
    assert!((300..1400).contains(&canonical), "{canonical} queries were canonical, so one side is hardly tested");
}

#[test]
fn each_short_cut_agrees_with_the_general_reducer() {
    let (mut deliveries, mut general) = (0, 0);
    for seed in 0..300 {
        let pool = pool(seed);
        for ((source_a, a), (source_b, b)) in pool.iter().flat_map(|a| pool.iter().map(move |b| (a, b))) {
            let context = format!("seed {seed}: {source_a} against {source_b}");
            let mut expected = merges(a, b);
            let fits = a.fits(b, REWRITES).unwrap();
            assert_eq!(fits.len(), expected.len(), "{context}");
            assert_eq!(a.fit(b, REWRITES).unwrap().is_some(), !expected.is_empty(), "{context}");
            for fit in fits.into_iter().rev() {
                let expected = expected.pop().unwrap();
                let Fit::Merge(merged, _) = fit else {
                    let (giver, taker) = if matches!(a, Query::Give(_)) { (a, b) } else { (b, a) };
                    let mut bound = Vec::new();
                    taker.deliver(giver.value().unwrap().clone(), |binder, value| bound.push((binder, value)));
                    bound.sort_by_key(|&(binder, _)| binder);
                    let printed = |value| print(&Query::Give(value), Prefixes::Original);
                    let bound = bound.into_iter().map(|(_, value)| printed(value));
                    assert!(bound.eq(expected.lift().values.into_iter().map(printed)), "{context}");
                    deliveries += 1;
                    continue;
                };
                assert_eq!(show(*merged), show(expected), "{context}");
                general += 1;
            }
        }
    }
    assert!(deliveries > 1000 && general > 1000, "only {deliveries} deliveries and {general} merges were tested");
}

/// Whether an index would find `offer` for `demand`.
fn keys_agree(demand: &Query<Port>, offer: &Query<Port>) -> bool {
    let mut agree = false;
    demand.demand_keys(|probe, wanted| offer.offer_keys(probe, |key| agree |= key.is_none_or(|key| key == wanted)));
    agree && demand.sides().demands && offer.sides().offers
}

#[test]
fn the_index_tells_shapes_apart_even_without_a_literal() {
    for (demand, offer) in [
        ("~<Env><Body><Ping>{x^}</Ping></Body></Env>", "<Env><Body><Order>1</Order></Body></Env>"),
        ("~<a><z/></a>", "<a><p>{x^}</p></a>"),
        ("~<a id={v^}/>", "<a k='1'/>"),
        ("~(x^ * y^)", "1"),
        ("~{}", "set()"),
        ("~{id: _}", "{n: 1}"),
        ("~{order: {id: 1}} where true", "{order: {id: 2}}"),
        ("x^", "<a><p>{y^}</p></a>"),
    ] {
        assert!(!keys_agree(&pose(demand), &pose(offer)), "{demand} would be tried against {offer}");
    }
}

#[test]
fn the_index_finds_whatever_the_general_reducer_fits() {
    let (mut misfits, mut ruled_out) = (0, 0);
    for seed in 0..300 {
        let pool = pool(seed);
        for ((source_a, a), (source_b, b)) in pool.iter().flat_map(|a| pool.iter().map(move |b| (a, b))) {
            let is_candidate = keys_agree(a, b) || keys_agree(b, a);
            if merges(a, b).is_empty() {
                misfits += 1;
                ruled_out += usize::from(!is_candidate);
            } else {
                assert!(is_candidate, "seed {seed}: the index would keep {source_a} from {source_b}");
            }
        }
    }
    assert!(ruled_out * 10 > misfits * 7, "the index rules out only {ruled_out} of {misfits} misfits");
}
