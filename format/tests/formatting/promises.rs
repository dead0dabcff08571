//! Formatting is stable, keeps comments and meaning, and survives any input.

use quaq_calculus::syntax::MAX_NESTING;
use quaq_calculus::syntax::tree::Module;
use quaq_format::Error;

use crate::corpus::{Program, programs};
use crate::mangle::mangle;
use crate::{format, format_bytes, parse};

/// The whole tree, with its names resolved but without its spans, and the words by which a store knows it.
fn meaning(module: &Module) -> String {
    let Module { queues, variables, constants, schedules, functions, environment, main, .. } = module;
    let words = module.words(main.span);
    let tree = format!("{:?}", (queues, variables, constants, schedules, functions, environment, main, words));
    let mut parts = tree.split("Span { file");
    parts.next().into_iter().chain(parts.map(|part| part.split_once('}').unwrap().1)).collect()
}

fn valid_programs() -> Vec<(Program, Module)> {
    let valid: Vec<_> = programs()
        .into_iter()
        .filter_map(|program| match parse(&program.source) {
            Ok(module) => Some((program, module)),
            Err(report) => {
                // Whether a conformance case should parse is for its own driver to say.
                let may_fail = program.name.contains("cases/rejected") || program.name.contains("shared/conformance");
                assert!(may_fail, "{}: {report}", program.name);
                assert!(matches!(format_bytes(program.source.as_bytes()), Err(Error::Rejected(_))), "{}", program.name);
                None
            }
        })
        .collect();
    assert!(valid.len() > 400, "only {} programs were found", valid.len());
    valid
}

#[track_caller]
fn format_faithfully(name: &str, source: &str, expected_meaning: &str) -> String {
    let once = format(source);
    let twice = format(&once);
    assert!(once == twice, "{name} is not stable:\n{source}\n--- once\n{once}--- twice\n{twice}");
    assert!(meaning(&parse(&once).unwrap()) == expected_meaning, "{name} changed its meaning:\n{once}");
    once
}

#[track_caller]
fn assert_holds_in_order<'a>(name: &str, mut text: &str, comments: impl Iterator<Item = &'a str>) {
    for comment in comments {
        text = text.split_once(comment).unwrap_or_else(|| panic!("{name} lost the comment {comment:?}")).1;
    }
}

#[test]
fn meanings_differ_in_all_but_layout() {
    let of = |source| meaning(&parse(source).unwrap());
    assert_eq!(of("print [<a>b</a>];"), of("\n print[ <a>b</a> ] ;"));
    assert_ne!(of("print [<a>b</a>];"), of("print [<a> b</a>];"));
    assert_ne!(of("print 1 - 2;"), of("print 1 + 2;"));
}

#[test]
fn every_program_keeps_its_meaning_and_comments() {
    for (Program { name, source }, module) in valid_programs() {
        let formatted = format_faithfully(&name, &source, &meaning(&module));
        assert_holds_in_order(
            &name,
            &formatted,
            source.lines().filter_map(|line| Some(line.split_once("// ")?.1.trim())),
        );
    }
}

#[test]
fn mangled_programs_keep_their_meaning_and_comments() {
    for (number, (program, module)) in (0..).zip(valid_programs()) {
        let expected = meaning(&module);
        // The files are few, and hold the rarest forms.
        let rounds = if program.name.ends_with(".qq") { 100 } else { 8 };
        for seed in (0..rounds).map(|round| number * 1000 + round) {
            let (name, mangled) = (format!("{} with seed {seed}", program.name), mangle(&module, seed));
            let formatted = format_faithfully(&name, &mangled.source, &expected);
            assert_holds_in_order(&name, &formatted, mangled.comments.iter().map(String::as_str));
            assert_eq!(formatted.matches('№').count(), mangled.comments.len(), "{name}");
        }
    }
}

#[test]
fn damaged_programs_are_formatted_or_rejected() {
    const DEBRIS: &[u8] = b"{}[]()<>;:,.|+-*/^~!\"\n\r\0\xFF 0a";
    for (seed, program) in (0..).zip(programs()) {
        let mut random = fastrand::Rng::with_seed(seed);
        for _ in 0..10 {
            let mut bytes = program.source.clone().into_bytes();
            let at = random.usize(..bytes.len());
            let damage = at..bytes.len().min(at + random.usize(..3));
            bytes.splice(damage, random.bool().then(|| DEBRIS[random.usize(..DEBRIS.len())]));
            match format_bytes(&bytes) {
                Ok(once) => assert_eq!(format_bytes(&once).unwrap(), once, "{} with seed {seed}", program.name),
                Err(error) => assert!(matches!(error, Error::Rejected(_)), "{} with seed {seed}", program.name),
            }
        }
    }
}

/// At these sizes, work that grows with the square of the input would not finish.
#[test]
fn huge_programs_grow_by_a_bounded_factor() {
    const MANY: usize = 100_000;
    let depth = MAX_NESTING - 10;
    for source in [
        "print 1;".repeat(MANY),
        format!("print 1{};", "+1".repeat(MANY)),
        format!("print if true{{1}}{}else{{1}};", "\nelse if true{1}".repeat(MANY)),
        format!("{}stop;", "/**/".repeat(MANY)),
        format!("if true {{}}{}", "else if true{stop;}".repeat(MANY)),
        format!("select {{ after 1: {} }}", "//\n".repeat(MANY)),
        format!("print \"{}\"; //\n{}", "a".repeat(MANY), "stop; //\n".repeat(MANY)),
        format!("{}{}{}", "{".repeat(depth), "print 1;".repeat(MANY), "}".repeat(depth)),
    ] {
        assert!(format(&source).len() < 12 * source.len(), "{}", &source[..40]);
    }
}
