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
