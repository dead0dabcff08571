//! Which registers a waiting process may still read. The others keep nothing alive, and tell no two states apart.

use foldhash::{HashMap, HashSet};

use super::{Candidates, Case, Catcher, Code, LINK, Op, Operand, Pc, QueryCode, Register, Request};

/// The live registers, in order, at each address where a process goes on after waiting.
pub type Live = HashMap<Pc, Vec<Register>>;

/// A way from one op to the next, on which these registers are set.
struct Edge {
    from: Pc,
    sets: std::ops::Range<u32>,
}

/// Like [`analyse`], and tells each call of a function which registers to keep.
pub fn analyse_calls(code: &mut Code) -> Live {
    let live = analyse(code);
    for (resume, op) in (1..).map(Pc).zip(&mut code.ops) {
        if let (Op::Invoke(call), Some(saved)) = (op, live.get(&resume)) {
            call.saved = saved[..].into();
        }
    }
    live
}

/// Follows each use of a register backwards, until it is set.
pub fn analyse(code: &Code) -> Live {
    let mut edges_to: Vec<Vec<Edge>> = code.ops.iter().map(|_| Vec::new()).collect();
    let mut uses = Vec::new();
    for (at, op) in (0..).map(Pc).zip(&code.ops) {
        successors(code, at, op, &mut |to, first, count| {
            edges_to[to.0 as usize].push(Edge { from: at, sets: first.0..first.0 + count })
        });
        let surroundings = code.surroundings[at.0 as usize];
        if let Catcher::Handler(id) = surroundings.catcher {
            let handler = &code.handlers[id as usize];
            edges_to[handler.entry.0 as usize].push(Edge { from: at, sets: handler.fault.0..handler.fault.0 + 1 });
        }
        // A fault can pass up to a caller from anywhere.
        uses.extend(surroundings.is_in_function.then_some((LINK, at)));
        reads(code, op, &mut |operand| {
            if let Operand::Register(register) = operand {
                uses.push((register, at));
            }
        });
    }
    let timeouts = code.selects.iter().filter_map(|select| Some(select.timeout?.1));
    let resumes: HashSet<Pc> =
        code.cases.iter().map(|case| case.next).chain(timeouts).chain(code.pauses.iter().copied()).collect();
    uses.sort_unstable();
    let (mut live, mut last_seen, mut pending) = (Live::default(), vec![None; code.ops.len()], Vec::new());
    for (register, used_at) in uses {
        pending.push(used_at);
        while let Some(at) = pending.pop() {
            if last_seen[at.0 as usize].replace(register) == Some(register) {
                continue;
            }
            if resumes.contains(&at) {
                live.entry(at).or_default().push(register);
            }
            pending.extend(
                edges_to[at.0 as usize].iter().filter(|edge| !edge.sets.contains(&register.0)).map(|edge| edge.from),
            );
        }
    }
    live
}

/// Gives each address that can come next, with the first of the registers set on the way there and their number.
fn successors(code: &Code, at: Pc, op: &Op, edge: &mut dyn FnMut(Pc, Register, u32)) {
    let next = Pc(at.0 + 1);
    let mut after_case = |case: &Case| edge(case.next, case.first_binder, case.binders.len() as u32);
    match op {
        Op::Host(Request::Submit(case)) => after_case(&code.cases[case.index()]),
        Op::Host(Request::Select(id)) => {
            let select = &code.selects[id.0 as usize];
            select.cases().for_each(|case| after_case(&code.cases[case.index()]));
            if let Some((_, to)) = select.timeout {
                edge(to, Register(0), 0);
            }
        }
        Op::Move { to, .. }
        | Op::Unary { to, .. }
        | Op::Binary { to, .. }
        | Op::Function { to, .. }
        | Op::Build { to, .. }
        | Op::Pair { to, .. }
        | Op::Freeze { to, .. }
        | Op::Items { to, .. }
        | Op::Host(Request::New(to, _)) => edge(next, *to, 1),
        Op::Jump(to) | Op::Repeat(to) | Op::ForNext { test: to, .. } => edge(*to, Register(0), 0),
        Op::JumpIf { to, .. } | Op::JumpUnless { to, .. } | Op::ForTest { to, .. } => {
            [next, *to].into_iter().for_each(|to| edge(to, Register(0), 0))
        }
        Op::NextItem { item, to, .. } => {
            edge(next, *item, 1);
            edge(*to, Register(0), 0);
        }
        Op::Resume { to, stop } => {
            edge(next, *to, 1);
            edge(*stop, Register(0), 0);
        }
        Op::Match { test, otherwise } => {
            edge(next, test.first_binder, test.pattern.binders);
            edge(*otherwise, Register(0), 0);
        }
        Op::NoCase(_)
        | Op::FailAssertion(_)
        | Op::Call(_)
        | Op::TailCall(_)
        | Op::Return(_)
        | Op::Stop
        | Op::Fail(_)
        | Op::Host(Request::Run(_) | Request::Exit | Request::End) => {}
        Op::LimitRange(_) | Op::Invoke(_) | Op::Host(_) => edge(next, Register(0), 0),
    }
}

fn reads(code: &Code, op: &Op, read: &mut dyn FnMut(Operand)) {
    let mut read_all = |operands: &[Operand]| operands.iter().for_each(|&operand| read(operand));
    match op {
        Op::Move { from: a, .. }
        | Op::Unary { a, .. }
        | Op::JumpIf { condition: a, .. }
        | Op::NoCase(a)
        | Op::Items { from: a, .. }
        | Op::Return(a)
        | Op::Fail(a)
        | Op::FailAssertion(Some(a))
        | Op::Host(Request::Print(a) | Request::Show(a) | Request::Run(a)) => read(*a),
        Op::Binary { a, b, .. }
        | Op::Pair { left: a, right: b, .. }
        | Op::JumpUnless { a, b, .. }
        | Op::LimitRange([a, b])
        | Op::Host(Request::Fuse(a, b)) => read_all(&[*a, *b]),
        Op::ForTest { counter, end, .. } => read_all(&[Operand::Register(*counter), *end]),
        Op::ForNext { counter, .. } => read(Operand::Register(*counter)),
        Op::Build { template, .. } => _ = template.map(&mut |&leaf| read(leaf)),
        Op::NextItem { items, index, .. } => read_all(&[*items, *index].map(Operand::Register)),
        Op::Function { arguments, .. } => read_all(arguments),
        Op::Freeze { launch, .. } | Op::TailCall(launch) => read_all(&launch.arguments),
        Op::Invoke(call) => read_all(&call.launch.arguments),
        Op::Host(Request::Spawn(id) | Request::Branch(id) | Request::Replicate(id)) => {
            read_all(&code.launches[id.0 as usize].arguments)
        }
        Op::Match { test, .. } => {
            read(test.subject);
            test.pattern.map(&mut |&leaf| read(leaf));
        }
        Op::Call(start) => (0..code.starts[start.0 as usize].names.len() as u32)
            .for_each(|parameter| read(Operand::Register(Register(parameter)))),
        Op::Host(Request::Submit(case) | Request::Deposit(case)) => case_reads(&code.cases[case.index()], read),
        Op::Host(Request::Select(id)) => {
            let select = &code.selects[id.0 as usize];
            select.cases().for_each(|case| case_reads(&code.cases[case.index()], read));
            if let Some((delay, _)) = select.timeout {
                read(delay);
            }
        }
        Op::Jump(_)
        | Op::Repeat(_)
        | Op::Resume { .. }
        | Op::Stop
        | Op::FailAssertion(None)
        | Op::Host(Request::New(..) | Request::Exit | Request::End) => {}
    }
}

fn case_reads(case: &Case, read: &mut dyn FnMut(Operand)) {
    case.guard.into_iter().chain([case.queue]).for_each(&mut *read);
    match &case.query {
        QueryCode::Give(value) => read(*value),
        QueryCode::Build(template) => _ = template.map(&mut |&leaf| read(leaf)),
        QueryCode::Choose(candidates) => match **candidates {
            Candidates::Range(bounds) => bounds.into_iter().for_each(read),
            Candidates::Items(items) => read(items),
        },
        QueryCode::Bind | QueryCode::Discard => {}
    }
}
