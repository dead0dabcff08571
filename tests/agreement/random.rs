//! Seeded random programs, with every statement of the language.

use fastrand::Rng;

pub fn pick<T: Clone>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())].clone()
}

const DECLARATIONS: &str = "queue out, exiting;
schedule Relay(from, to) { from[v^]; to[v]; }
schedule Count(at, n) { if n > 0 { at[{n % 2}]; call Count(at, n - 1); } }
fn is_bit(v) { return v == 0 || v == 1; }
fn parity(n) { return if n == 0 { 0 } else { 1 - parity(n - 1) }; }
fn take_bit(at) { at[v^]; if kind(v) != \"number\" { fail {got: kind(v)}; } return v; }
fn take_all(at, n) { if n == 0 { return list(); } let v = take_bit(at); let later = take_all(at, n - 1); return add(later, v); }
fn send_all(at, bits) { if len(bits) == 0 { return; } at[{bits[0]}]; return send_all(at, slice(bits, 1)); }
fn serve(at) { at[~({bit: b^} * reply^)]; reply[{1 - b}]; return serve(at); }
fn stop_on(at, bit) { select { case at[~bit]: stop; after 0: } }
fn both(a, b) { parallel { a[0]; b[_]; } }";

/// Whether a statement may never come back, as `call` does. It may not where a join or a loop's next round follows.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Last,
    Inner,
}

/// Statements that use the queues in `known`, which they may pass on, add to and fuse.
fn statements(random: &mut Rng, known: &[String], depth: u32, place: Place) -> String {
    match (depth, random.u8(..7)) {
        (0, _) => last_statement(random, known, place),
        (_, 0 | 1) => control(random, known, depth - 1, place),
        (_, 2) => data_query(random, known, depth - 1, place),
        (_, 3) => data_control(random, known, depth - 1, place),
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

/// Statements that begin by sending or asking for a map, a set, a list or null.
fn data_query(random: &mut Rng, known: &[String], depth: u32, place: Place) -> String {
    let (queue, other, bit, fresh) =
        (pick(random, known), pick(random, known), random.u8(..2), format!("q{}", known.len()));
    let more = [known, std::slice::from_ref(&fresh)].concat();
    let kind = random.u8(..17);
    let mut rest = |known: &[String]| statements(random, known, depth, place);
    let first = match kind {
        0 | 1 => format!("{queue}[{{bit: {bit}, to: [{other}]}}];"),
        2 | 3 => return format!("{queue}[~{{to: [{fresh}^]}}]; {}", rest(&more)),
        4 => format!("{queue}[~(m^ @ {{bit: {bit}}})]; spawn out[keys(m)];"),
        5 => format!("{queue}[{}];", ["null", "set(1, 0)"][usize::from(bit)]),
        6 => format!("select {{ case {queue}[~null]: spawn out[null]; case {queue}[~{{set(0, 1)}}]: }}"),
        7 => format!("{queue}[v^ where v == {bit}]; spawn out[set(v)];"),
        8 => format!("{queue}[v^ where is_bit(v) && 1 / v == 1];"),
        9 => format!("let held = {{to: {other}}}; {queue}[v^ where kind(held.to) != kind(v)];"),
        10 => format!("{queue}[v^]; match v {{ case {{bit: b^}} where b > 0: spawn out[{{got: b}}]; case _: }}"),
        11 => format!("let answer = ask({queue}, {{bit: {bit}}}); spawn out[{{answer: answer}}];"),
        12 => format!("spawn serve({queue});"),
        13 => format!("try {{ let bits = take_all({queue}, 2); spawn out[bits]; }} catch p {{ spawn out[p]; }}"),
        14 => format!("send_all({queue}, list(parity(n + {bit}) for n in 0..2));"),
        15 => format!("stop_on({queue}, {bit});"),
        _ => format!("both({queue}, {other});"),
    };
    format!("{first} {}", rest(known))
}

/// Statements that begin with a variable, a loop, a choice or a `try`.
fn data_control(random: &mut Rng, known: &[String], depth: u32, place: Place) -> String {
    let (queue, other, bit, fresh) =
        (pick(random, known), pick(random, known), random.u8(..2), format!("q{}", known.len()));
    let more = [known, std::slice::from_ref(&fresh)].concat();
    let kind = random.u8(..13);
    let mut body = |known: &[String], place| statements(random, known, depth, place);
    let first = match kind {
        0 => return format!("choose {fresh} in list({queue}, {other}); {}", body(&more, place)),
        1 => return format!("var {fresh} = {queue}; spawn {fresh}[{bit}]; {fresh} = {other}; {}", body(&more, place)),
        2 => format!("choose n in 0..2; show {{n: n}}; spawn {queue}[n];"),
        3 => format!("select {{ case choose n in set(i for i in 0..{bit}): spawn out[n]; case {queue}[_]: }}"),
        4 => format!(
            "var n = 0; while n < 2 {{ n += 1; {queue}[v^]; if kind(v) != \"number\" {{ break; }} }} spawn out[n];"
        ),
        5 => format!("for k in {{(n): n for n in 0..2}} {{ if k == {bit} {{ continue; }} {queue}[k]; }}"),
        6 => format!("parallel for at in list({queue}, {other}) {{ at[{}]; }}", ["_", "1"][usize::from(bit)]),
        7 => format!("parallel for n in set(0, 1) {{ stop_on({queue}, n); spawn out[n]; }}"),
        8 => format!("try {{ {} }} catch p {{ spawn out[kind(p)]; }}", body(known, Place::Inner)),
        9 => format!("try {{ choose n in 0..2; if n == {bit} {{ fail {other}; }} }} catch at {{ spawn at[{bit}]; }}"),
        10 => format!("take_bit({queue});"),
        11 => "var seen = set(); for _ in 0..2 { choose n in 0..2; seen = add(seen, n); } spawn out[seen];".into(),
        _ => format!("loop {{ select {{ case {queue}[~{bit}]: continue; case {other}[_]: break; after 0: break; }} }}"),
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
