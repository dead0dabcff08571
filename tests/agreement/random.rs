//! Seeded random programs.

use fastrand::Rng;

pub fn pick<T: Clone>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())].clone()
}

/// Statements that use the queues in `known`, which they may pass on, add to and fuse.
fn statements(random: &mut Rng, known: &[String], depth: u32) -> String {
    if depth == 0 {
        return pick(random, &["", "", "spawn out[0];", "spawn out[1];"]).into();
    }
    let (queue, other, bit, fresh) =
        (pick(random, known), pick(random, known), random.u8(..2), format!("q{}", known.len()));
    let more = [known, std::slice::from_ref(&fresh)].concat();
    let kind = random.u8(..20);
    let mut rest = |known: &[String]| statements(random, known, depth - 1);
    match kind {
        0..=2 => format!("{queue}[{bit}]; {}", rest(known)),
        3 | 4 => format!("{queue}[~{bit}]; {}", rest(known)),
        5 | 6 => format!("{queue}[_]; {}", rest(known)),
        7 => format!("{queue}[v^]; match v {{ case 0: spawn out[2]; case 1: spawn out[3]; case _: }} {}", rest(known)),
        8 | 9 => format!("{queue}[\"k\" * {other}]; {}", rest(known)),
        10 | 11 => format!("{queue}[~(\"k\" * {fresh}^)]; {}", rest(&more)),
        12 => format!("{queue}[]; fuse({queue}, {other}); {}", rest(known)),
        13 => format!("new ({fresh}) {{ spawn {queue}[\"k\" * {fresh}]; {} }}", rest(&more)),
        14 => format!("select {{ case {queue}[{bit}]: {} case {other}[_]: {} }}", rest(known), rest(known)),
        15 => format!("select {{ case {queue}[~{bit}]: {} after 0: {} }}", rest(known), rest(known)),
        16 => format!("{queue}[_, ~{bit}]; {}", rest(known)),
        17 => format!("replicate {{ {queue}[~{bit}]; {} }}", rest(known)),
        18 => format!("{queue}[port {other}]; {}", rest(known)),
        _ => format!("{queue}[v^]; match v {{ case {bit}: assert false; case _: }} {}", rest(known)),
    }
}

pub fn program(random: &mut Rng, may_loop: bool) -> String {
    let queues = ["q0", "q1", "q2"].map(String::from);
    let branches = (0..random.u8(3..7)).map(|_| {
        let known = [pick(random, &queues), pick(random, &queues), pick(random, &queues[..1])];
        let body = statements(random, &known, 3);
        match random.u8(..6) {
            0 if may_loop => format!("spawn loop {{ {}[_]; {}[1]; }}", known[0], known[1]),
            1 if may_loop => format!("spawn {{ {}[~1]; loop {{ {}[]; }} }}", known[0], known[1]),
            0..=2 => format!("{{ {body} }}"),
            _ => format!("spawn {{ {body} }}"),
        }
    });
    format!("queue out; new (q0, q1, q2) {{ parallel {{\n{}\n}} }}", branches.collect::<Vec<_>>().join("\n"))
}
