//! Long and deep programs are decided, and those past a budget are unknown.

use quaq_structure::{Undecided, Verdict};

use crate::{form, verdict};

#[test]
fn long_programs() {
    let steps = "a[x^]; fuse(x, b); replicate { c[1]; } spawn c[1];".repeat(3000);
    assert_eq!(verdict(&steps, &steps.replace("spawn c[1];", "")), Verdict::Yes);
    let tuple = "1 * ".repeat(50_000);
    assert_ne!(form(&format!("a[{tuple}b];")), form(&format!("a[{tuple}c];")));
}

#[test]
fn deep_programs() {
    let replicated = format!("{}a[1]", "!".repeat(400));
    assert_eq!(verdict(&format!("{replicated} | a[1];"), &format!("{replicated};")), Verdict::Yes);
    let nested = |inside: &str| format!("{}{inside}{}", "a[process { ".repeat(100), " }];".repeat(100));
    assert_eq!(verdict(&nested("b[1] | c[1];"), &nested("c[1] | b[1];")), Verdict::Yes);
}

#[test]
fn a_long_chain_of_schedules() {
    let chain = |length: usize| {
        let links: String = (0..length).map(|at| format!("schedule S{at}() {{ a[1].S{}(); }}", at + 1)).collect();
        format!("{links} schedule S{length}() {{}} call S0();")
    };
    assert_ne!(form(&chain(1000)), form(&chain(1001)));
}

#[test]
fn many_selects_in_a_row_are_compared_as_written() {
    let selects = |cases: &str| format!("select {{ {cases} }}").repeat(40);
    let written = selects("case a[1]: case b[1]:");
    assert_eq!(verdict(&written, &selects("case b[1]: case a[1]:")), Verdict::Yes);
    assert_eq!(verdict(&written, &selects("case a[1]: case c[1]:")), Verdict::Unknown(Undecided::Copying));
}

#[test]
fn long_lists_and_strings_are_the_same_however_they_are_held() {
    for length in [1, 31, 32, 33, 1000] {
        let items: Vec<_> = (0..length).map(|item| item.to_string()).collect();
        let [list, tuple] = [format!("list({})", items.join(", ")), format!("[{} * top]", items.join(" * "))];
        let uses = |value: &str| format!("const V = {value}; a[V]; b[~V]; c[{{k: V}}]; print set(V);");
        assert_eq!(form(&uses(&list)), form(&uses(&tuple)));
        assert_eq!(form(&uses(&list)), form(&uses(&format!("list(n for n in 0..{length})"))));
        assert_ne!(form(&uses(&list)), form(&uses(&format!("list(n for n in 0..{length} + 1)"))));
        let half = "x".repeat(length);
        assert_eq!(form(&uses(&format!("\"{half}\" ++ \"{half}\""))), form(&uses(&format!("\"{half}{half}\""))));
    }
}

#[test]
fn the_work_on_constant_expressions_is_bounded() {
    let grown = |text: &str| (0..4).fold(format!("\"{text}\""), |inner, _| format!("replace({inner}, \"x\", K)"));
    let program = |text| format!("const K = \"{}\"; a[len({})];", "x".repeat(1000), grown(text));
    assert_eq!(verdict(&program("x"), &program("x")), Verdict::Yes);
    assert!(matches!(verdict(&program("x"), &program("xx")), Verdict::No(_)));

    let million = r#"{len(replace(replace("x", "x", K), "x", K))} * "#;
    let many = |item: &str| format!("const K = \"{}\"; a[{}0];", "x".repeat(1000), item.repeat(1200));
    assert_eq!(verdict(&many(million), &many("1000000 * ")), Verdict::Unknown(Undecided::Folding));
}
