//! Seeded random programs, with every statement of the language.

use fastrand::Rng;

pub fn pick<T: Clone>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())].clone()
}

const DECLARATIONS: &str = "queue out, exiting;
schedule Relay(from, to) { from[v^]; to[v]; }
schedule Count(at, n) { if n > 0 { at[{n % 2}]; call Count(at, n - 1); } }";

/// Whether a statement may never come back, as `call` does. It may not where a join or a loop's next round follows.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Last,
    Inner,
}

/// Statements that use the queues in `known`, which they may pass on, add to and fuse.
fn statements(random: &mut Rng, known: &[String], depth: u32, place: Place) -> String {
    match (depth, random.u8(..3)) {
        (0, _) => last_statement(random, known, place),
        (_, 0) => control(random, known, depth - 1, place),
        _ => query(random, known, depth - 1, place),
    }
}

fn last_statement(random: &mut Rng, known: &[String], place: Place) -> String {
    let (queue, other) = (pick(random, known), pick(random, known));
    match random.u8(..24) {
        0..=3 => "spawn out[0];".into(),
        4..=7 => "spawn out[1];".into(),
        // Whoever cannot see how a program has ended can tell from the value that it was going to exit.
        8 => "spawn exiting[top]; exit;".into(),
        9 => "stop;".into(),
        10 if place == Place::Last => format!("call Relay({queue}, {other});"),
        11 if place == Place::Last => format!("call Count({queue}, 2);"),
        12 if place == Place::Last => format!("{queue}[1].0 + {other}[_].0 | !{other}[~0].0;"),
        _ => String::new(),
    }
}

/// Statements that begin with a query.
fn query(random: &mut Rng, known: &[String], depth: u32, place: Place) -> String {
    let (queue, other, bit, fresh) =
        (pick(random, known), pick(random, known), random.u8(..2), format!("q{}", known.len()));
    let more = [known, std::slice::from_ref(&fresh)].concat();
    let kind = random.u8(..26);
    let mut rest = |known: &[String]| statements(random, known, depth, place);
    match kind {
        0..=2 => format!("{queue}[{bit}]; {}", rest(known)),
        3 | 4 => format!("{queue}[~{bit}]; {}", rest(known)),
        5 | 6 => format!("{queue}[_]; {}", rest(known)),
        7 => format!("{queue}[v^]; match v {{ case 0: spawn out[2]; case 1: spawn out[3]; case _: }} {}", rest(known)),
        8 | 9 => format!("{queue}[\"k\" * {other}]; {}", rest(known)),
        10 | 11 => format!("{queue}[~(\"k\" * {fresh}^)]; {}", rest(&more)),
        12 => format!("{queue}[]; fuse({queue}, {other}); {}", rest(known)),
        13 => format!("{queue}[{bit}, _]; {}", rest(known)),
        14 => format!("select {{ case {queue}[{bit}]: {} case {other}[_]: {} }}", rest(known), rest(known)),
        15 => format!("select {{ case {queue}[~{bit}]: {} after 0: {} }}", rest(known), rest(known)),
        16 => format!("{queue}[_, ~{bit}]; {}", rest(known)),
        17 => format!("select {{ case {queue}[_] if {bit} == 1: {} }}", rest(known)),
        18 => format!("{queue}[port {other}]; {}", rest(known)),
        19 => format!("{queue}[~(\"p\" * p^)]; spawn run p; {}", rest(known)),
        20 => format!("select {{ case out[4]: case {queue}[_]: {} }}", rest(known)),
        21 => format!("{queue}[w, w]; {}", rest(known)),
        22 => format!("{queue}[<m k={{{bit}}}/>]; {}", rest(known)),
        23 => format!("{queue}[~<m k={{v^}}/>]; spawn out[{{1 / num(v)}}]; {}", rest(known)),
        _ => format!("{queue}[v^]; match v {{ case {bit}: assert false; case _: }} {}", rest(known)),
    }
}

/// Statements that begin with something that is no step.
fn control(random: &mut Rng, known: &[String], depth: u32, place: Place) -> String {
    let (queue, other, bit, fresh) =
        (pick(random, known), pick(random, known), random.u8(..2), format!("q{}", known.len()));
    let more = [known, std::slice::from_ref(&fresh)].concat();
    let kind = random.u8(..16);
    let mut body = |known: &[String], place| statements(random, known, depth, place);
    let first = match kind {
        0 | 1 => return format!("new ({fresh}) {{ spawn {queue}[\"k\" * {fresh}]; {} }}", body(&more, place)),
        2 | 3 => return format!("replicate {{ {queue}[~{bit}]; {} }}", body(known, Place::Last)),
        4 => return format!("let n = {bit}; if n == 0 {{ {} }} else {{ {} }}", body(known, place), body(known, place)),
        5 => return format!("parallel {{ {{ {} }} {{ {} }} }}", body(known, place), body(known, place)),
        6 => return format!("replicate {{ {} }}", body(known, Place::Last)),
        7 => return format!("spawn {{ {} }}", body(known, Place::Last)),
        8 => return format!("{queue}[\"p\" * process {{ {} }}];", body(known, Place::Last)),
        9 => format!("spawn {queue}[{bit}];"),
        10 => format!("for i in 0..2 {{ spawn {queue}[i]; }}"),
        11 => format!("parallel {{ {queue}[{bit}]; {{ {} }} }}", body(known, Place::Inner)),
        12 => format!("fuse({queue}, {});", if bit == 0 { "out" } else { &other }),
        13 => format!("block {{ let m = {bit}; }} sequence {{ print m; assert m < 2, \"no bit\"; }}"),
        14 => format!("replicate {{ replicate {{ {queue}[~{bit}]; }} {other}[~(\"k\" * _)]; }}"),
        _ => format!("spawn loop {{ {queue}[~{bit}]; {} }}", body(known, Place::Inner)),
    };
    format!("{first} {}", body(known, place))
}

/// If it `may_loop`, some of its processes can step for ever.
pub fn program(random: &mut Rng, may_loop: bool) -> String {
    let queues = ["q0", "q1", "q2"].map(String::from);
    let branches = (0..random.u8(3..7)).map(|_| {
        let known = [pick(random, &queues), pick(random, &queues), pick(random, &queues[..1])];
        let body = statements(random, &known, 3, Place::Last);
        match random.u8(..25) {
            0..4 if may_loop => format!("spawn loop {{ {}[_]; {}[1]; }}", known[0], known[1]),
            4..8 if may_loop => format!("spawn {{ {}[~1]; loop {{ {}[]; }} }}", known[0], known[1]),
            0..12 => format!("{{ {body} }}"),
            12 => "{ spawn exiting[top]; exit; }".into(),
            _ => format!("spawn {{ {body} }}"),
        }
    });
    format!("{DECLARATIONS}\nnew (q0, q1, q2) {{ parallel {{\n{}\n}} }}", branches.collect::<Vec<_>>().join("\n"))
}

/// Printed values, sorted and without the names of their ports. The kernel and the verifier number private queues in
/// different ways, and may call fused ones by different names.
pub fn comparable(values: impl IntoIterator<Item = String>) -> Vec<String> {
    let without_names = |value: String| {
        let mut pieces = value.split("port ");
        let first = pieces.next().into_iter();
        let others = pieces.map(|piece| piece.trim_start_matches(|c: char| c.is_alphanumeric() || c == '#'));
        first.chain(others).collect::<Vec<_>>().join("port")
    };
    let mut values: Vec<_> = values.into_iter().map(without_names).collect();
    values.sort();
    values
}
