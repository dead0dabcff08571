//! A process can be set aside wherever its fuel runs out, and be rebuilt from its resume points and named variables alone.

use std::sync::Arc;

use arcstr::ArcStr;
use quaq_calculus::code::{Image, Program, Request, Stance};
use quaq_calculus::meter::Meter;
use quaq_calculus::stepper::{Callers, Frame};
use quaq_calculus::syntax::Options;

const FUNCTIONS: &str = "
    fn same(v) { return v; }
    fn count(n) { var k = 0; while k < n % 4 { k += 1; } return k; }
    fn down(n, total) { if n <= 0 { return total; } return down(n - 1, total + same(n)); }
    fn odd(n) { for k in list(n, 2) { if same(k) % 2 == 1 { fail k; } } return n; }
    fn safe(n) { let n = same(n) + 1; try { return odd(n) + count(n); } catch n { return n + same(n); } }
    schedule Show(a, b) { print a * 1000 + b; }";

/// An expression whose value is a whole number, with calls and comprehensions among its operands.
fn number(random: &mut fastrand::Rng, depth: u32) -> String {
    if depth == 0 {
        return random.choice(["x", "y", "1", "2"]).unwrap().into();
    }
    let form = random.u8(..13);
    let [a, b, c] = [(); 3].map(|()| number(random, depth - 1));
    match form {
        0 => format!("({a} + {b} - {c})"),
        1 => format!("count({a})"),
        2 => format!("down({a} % 3, {b})"),
        3 => format!("safe({a})"),
        4 => format!("sum({a} for x in 0..{b} % 3 if {c} != 1)"),
        5 => format!("len({{({a}): {b} for y in list({c}, 2)}})"),
        6 => format!("(if {a} > 1 && {b} > 1 {{ {c} }} else {{ x }})"),
        7 => format!("{{a: {a}, b: [{b}]}}.b[{c} * 0]"),
        8 => format!("max({a} for x in set({b}) for y in x..x + 2)"),
        9 => format!("(if any({a} > y for y in list({b}, 1)) || {c} > 2 {{ 1 }} else {{ 0 }})"),
        10 => format!("num(attr(<e a={{{a}}} b={{{b}}}/>, \"a\"))"),
        11 => format!("-len(list([{{{a}}} * {{{b}}}], {c}))"),
        _ => format!("same({a})"),
    }
}

fn rebuilt(program: &Program, callers: &Callers<ArcStr>) -> Callers<ArcStr> {
    let (innermost, outer) = callers.split(program).unwrap();
    Callers::new(program, innermost, outer.map(|outer| rebuilt(program, &outer))).unwrap()
}

/// What the program prints first. With `fuel` of 1 it pauses at each call and round.
fn printed(image: &Arc<Image<ArcStr>>, fuel: i64, pauses: &mut usize) -> String {
    let program = image.program();
    let mut frame = Frame::starting(program.start(program.main()), std::iter::empty());
    loop {
        match frame.next_request(image, &mut Meter { fuel, ..Meter::default() }).unwrap() {
            Some(&Request::Print(value)) => return frame.get(value, image).brief(),
            Some(other) => panic!("{other:?} came before any `print`"),
            None => *pauses += 1,
        }
        let callers = frame.callers(program).map(|callers| rebuilt(program, &callers));
        frame = Frame::of_activation(program, frame.activation(program, Stance::Runnable).unwrap(), callers).unwrap();
    }
}

#[test]
fn a_process_that_is_rebuilt_at_each_pause_computes_the_same() {
    let mut pauses = 0;
    for seed in 0..300 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let [a, b, c, d, e] = [(); 5].map(|()| number(random, 2));
        let source = format!(
            "{FUNCTIONS} var x = 3; let y = 5;
            for y in {a} % 2..same(y) - 3 {{ try {{ x = odd({b}); }} catch y {{ x += y; continue; }} }}
            match {c} {{ case {{same(0)}}: x += 1; case y^ where y > x: x = y; case _: }}
            call Show({d}, {e});"
        );
        let program = Program::read("case.qq", source.clone().into(), Options::default());
        let image = Image::link(program.unwrap_or_else(|report| panic!("{report}")), ArcStr::clone);
        assert_eq!(printed(&image, 1, &mut pauses), printed(&image, i64::MAX, &mut 0), "seed {seed}: {source}");
    }
    assert!(pauses > 10_000, "only {pauses} pauses were tested");
}
