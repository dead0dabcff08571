//! Names for the places where a process can stand, and for its variables there.
//!
//! They come from the source text alone, so that a process which one release has stored means the same to the next,
//! whatever code that generates.

use arcstr::ArcStr;
use foldhash::HashMap;

use super::{CaseId, Code, Op, Pc, Program, QueryCode, Register, Request, Role, StartId};
use crate::source::Span;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Point {
    pub kind: PointKind,
    pub span: Span,
    /// Among those of the same kind and span: outer before inner, and earlier before later.
    pub rank: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum PointKind {
    /// Nothing is left to do.
    End,
    /// Before a body's first statement.
    Start,
    /// Before a round of a `loop`, or the test of another loop or of a comprehension.
    Loop,
    /// After the test of a loop over a range.
    Round,
    Select,
    Timeout,
    // Each of the others is just after what it names.
    Query,
    /// A branch of a `parallel` has said that it has finished.
    Finish,
    /// The process after the branches has heard that of one.
    Join,
    Spawn,
    Branch,
    Replicate,
    New,
    Fuse,
    Print,
    Show,
    /// At a call of a function, until that returns.
    Call,
    /// Before the first statement of a `catch`.
    Catch,
}

/// What a process is doing, which tells points at one address apart, such as a `select` and its first case.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stance {
    Waiting,
    Runnable,
    /// It is inside a function that it has called there.
    Calling,
}

/// A variable in scope, in a list that leads outwards.
#[derive(Debug)]
pub(super) struct Binding {
    pub name: Name,
    pub register: Register,
    pub outer: Option<u32>,
}

#[derive(Debug)]
pub(super) enum Name {
    Word(ArcStr),
    /// The value of the expression that stands here, while a larger one is evaluated.
    ValueOf(Span),
}

#[derive(Debug, Default)]
pub(super) struct Points {
    at_address: HashMap<Pc, Vec<Point>>,
    addresses: HashMap<Point, Pc>,
    of_case: Vec<Point>,
    cases: HashMap<Point, CaseId>,
    of_start: Vec<Point>,
    starts: HashMap<Point, StartId>,
    /// Each routine's entry and size, in the order of the code.
    frames: Vec<(Pc, usize)>,
    ranks: HashMap<(PointKind, Span), u32>,
}

impl Points {
    fn add(&mut self, kind: PointKind, span: Span, pc: Pc) -> Point {
        let count = self.ranks.entry((kind, span)).or_default();
        let point = Point { kind, span, rank: std::mem::replace(count, *count + 1) };
        self.at_address.entry(pc).or_default().push(point);
        self.addresses.insert(point, pc);
        point
    }

    fn of(code: &Code) -> Self {
        let mut points = Self::default();
        points.add(PointKind::End, Span::default(), Program::END);
        for (id, start) in (0..).map(StartId).zip(&code.starts) {
            let point = points.add(PointKind::Start, start.span, start.entry);
            points.of_start.push(point);
            points.starts.insert(point, id);
            points.frames.push((start.entry, start.registers));
        }
        points.frames.sort_unstable();
        for (id, case) in (0..).map(CaseId::at).zip(&code.cases) {
            let kind = match (case.role, &case.query) {
                (Role::Join, QueryCode::Discard) => PointKind::Join,
                (Role::Join, _) => PointKind::Finish,
                (Role::Query | Role::LastQuery, _) => PointKind::Query,
            };
            let point = points.add(kind, case.span, case.next);
            points.of_case.push(point);
            points.cases.insert(point, id);
        }
        code.handlers.iter().for_each(|handler| _ = points.add(PointKind::Catch, handler.span, handler.entry));
        (1..).map(Pc).zip(code.ops.iter().zip(&code.spans)).for_each(|(next, (op, &span))| {
            points.add_of_op(code, op, span, next);
        });
        points
    }

    fn add_of_op(&mut self, code: &Code, op: &Op, span: Span, next: Pc) -> Option<Point> {
        let (kind, pc) = match *op {
            Op::Repeat(to) => (PointKind::Loop, to),
            Op::ForNext { test, .. } => {
                self.add(PointKind::Round, span, Pc(test.0 + 1));
                (PointKind::Loop, test)
            }
            Op::Host(Request::Select(id)) => {
                code.selects[id.0 as usize].timeout.map(|(_, after)| self.add(PointKind::Timeout, span, after));
                (PointKind::Select, next)
            }
            Op::Host(Request::Deposit(_) | Request::Spawn(_)) => (PointKind::Spawn, next),
            Op::Host(Request::Branch(_)) => (PointKind::Branch, next),
            Op::Host(Request::Replicate(_)) => (PointKind::Replicate, next),
            Op::Host(Request::New(..)) => (PointKind::New, next),
            Op::Host(Request::Fuse(..)) => (PointKind::Fuse, next),
            Op::Host(Request::Print(_)) => (PointKind::Print, next),
            Op::Host(Request::Show(_)) => (PointKind::Show, next),
            Op::Invoke(_) => (PointKind::Call, next),
            _ => return None,
        };
        Some(self.add(kind, span, pc))
    }
}

impl Program {
    fn points(&self) -> &Points {
        self.points.get_or_init(|| Points::of(&self.code))
    }

    /// `None` for an address at which no process is ever set aside.
    pub fn point_at(&self, pc: Pc, stance: Stance) -> Option<Point> {
        let is_at_select = stance == Stance::Waiting && self.select_before(pc).is_some();
        let mut points = self.points().at_address.get(&pc)?.iter().copied();
        points.find(|point| (point.kind == PointKind::Select) == is_at_select)
    }

    pub fn address_of(&self, point: Point) -> Option<Pc> {
        self.points().addresses.get(&point).copied()
    }

    pub fn point_of_case(&self, case: CaseId) -> Point {
        self.points().of_case[case.index()]
    }

    pub fn case_at(&self, point: Point) -> Option<CaseId> {
        self.points().cases.get(&point).copied()
    }

    pub fn point_of_start(&self, start: StartId) -> Point {
        self.points().of_start[start.0 as usize]
    }

    pub fn start_at(&self, point: Point) -> Option<StartId> {
        self.points().starts.get(&point).copied()
    }

    /// Whether this is the start of a function or a condition, which no process can begin at.
    pub fn gives_value(&self, start: StartId) -> bool {
        self.surroundings(self.start(start).entry).is_in_function
    }

    /// How many registers the routine has that this address lies in.
    pub fn registers_at(&self, pc: Pc) -> usize {
        let frames = &self.points().frames;
        frames[..frames.partition_point(|&(entry, _)| entry <= pc)].last().map_or(0, |&(_, registers)| registers)
    }

    /// The variables in scope. One that shadows others has `#` and their number after its name. The value of a part
    /// of an expression is named by its file and offsets, as in `(0:12..20)`.
    pub fn variables_at(&self, pc: Pc) -> Vec<(String, Register)> {
        let binding = |at: Option<u32>| at.map(|at| &self.code.bindings[at as usize]);
        let innermost = binding(self.surroundings(pc).scope);
        let bindings: Vec<_> = std::iter::successors(innermost, |inner| binding(inner.outer)).collect();
        let mut counts = HashMap::<&str, u32>::default();
        let named = bindings.into_iter().rev().filter_map(|&Binding { ref name, register, .. }| match name {
            Name::Word(name) => {
                let count = counts.entry(name).or_default();
                *count += 1;
                Some((if *count == 1 { name.to_string() } else { format!("{name}#{}", *count - 1) }, register))
            }
            Name::ValueOf(span) => (self.live(pc).binary_search(&register).is_ok())
                .then(|| (format!("({}:{}..{})", span.file.0, span.start(), span.end()), register)),
        });
        named.collect()
    }
}
