//! Code for statements.

use super::generator::{Ending, Generator};
use super::{
    Case, CaseId, Launch, MatchTest, NewId, Op, Operand, Pc, Program, QueryCode, Register, Request, Role, Select,
    SelectId, StartId,
};
use crate::source::Span;
use crate::syntax::tree::{Action, Body, Expr, Form, MatchCase, ScheduleId, SelectCase, Statement, Submission, Var};

/// Keeps the search for readers of a register from taking quadratic time.
const MOST_ARGUMENTS_EXAMINED: usize = 16;

/// Whether anything follows a statement. The code of one that stands last ends its process on every path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Place {
    Inner,
    Last,
}

impl<'m> Generator<'m> {
    pub fn last_statements(&mut self, statements: &'m [Statement], span: Span) {
        self.block(statements, Place::Last, span);
    }

    fn block(&mut self, statements: &'m [Statement], place: Place, span: Span) {
        self.scoped(|generator| match statements.split_last() {
            None => generator.finish(place, span),
            Some((last, earlier)) => {
                earlier.iter().for_each(|statement| generator.statement(statement, Place::Inner));
                generator.statement(last, place);
            }
        });
    }

    /// Ends the process, if this is the place for it.
    fn finish(&mut self, place: Place, span: Span) {
        if place == Place::Inner {
            return;
        }
        if let Ending::Join(queue) = self.ending {
            let finished = QueryCode::Give(self.top());
            self.join(queue, finished, span);
        }
        self.request(Request::End, span);
    }

    fn request(&mut self, request: Request, span: Span) {
        self.emit(Op::Host(request), span);
    }

    /// Generates one of several paths, and gives the jump by which it meets the others.
    fn arm(&mut self, statements: &'m [Statement], place: Place, span: Span) -> Option<Pc> {
        self.block(statements, place, span);
        (place == Place::Inner).then(|| self.emit(Op::Jump(Pc::default()), span))
    }

    fn statement(&mut self, Statement { action, span }: &'m Statement, place: Place) {
        let span = *span;
        match action {
            Action::Block(body) | Action::Infix(body) => self.block(body, place, span),
            Action::Select(cases, timeout) => self.select(cases, timeout.as_ref(), place, span),
            Action::New(queues, body) => self.scoped(|generator| {
                for &var in queues {
                    let register = generator.declare(var);
                    generator.new_queue(register, generator.module.variables[var.0 as usize].clone(), span);
                }
                generator.block(body, place, span);
            }),
            Action::Parallel(branches) => self.scoped(|generator| generator.parallel(branches, place, span)),
            Action::Call(schedule, arguments) => self.scoped(|generator| generator.call(*schedule, arguments, span)),
            Action::Run(process) => self.request_with(process, Request::Run, span),
            Action::If(arms, otherwise) => self.conditional(arms, otherwise, place, span),
            Action::Match(subject, cases) => self.scoped(|generator| generator.matching(subject, cases, place)),
            Action::Loop(body) => {
                let start = self.here();
                self.block(body, Place::Inner, span);
                self.emit(Op::Repeat(start), span);
            }
            Action::Stop => self.finish(Place::Last, span),
            Action::Exit => self.request(Request::Exit, span),
            _ => {
                self.simple_statement(action, place, span);
                self.finish(place, span);
            }
        }
    }

    /// A statement that always goes on to the next.
    fn simple_statement(&mut self, action: &'m Action, place: Place, span: Span) {
        match action {
            Action::Submit(submission) => {
                let (queue, query) = self.scoped(|generator| generator.pose(submission));
                let next = Pc(self.here().0 + 1);
                let case = self.case(submission, queue, query, next, self.role(place == Place::Last));
                self.request(Request::Submit(case), submission.span);
                self.declare_all(&submission.binders);
            }
            Action::Spawn(body) => self.scoped(|generator| generator.spawn(body, span)),
            Action::Replicate(body) => {
                let launch = self.launch(innermost_replicated(body), None);
                let launch = self.register_launch(launch);
                self.request(Request::Replicate(launch), span);
            }
            Action::Fuse(a, b) => {
                let (a, b) = self.scoped(|generator| (generator.operand(a), generator.operand(b)));
                self.request(Request::Fuse(a, b), span);
            }
            Action::Let(var, value) => {
                let register = self.declare(*var);
                self.compute(value, register);
            }
            Action::For(var, bounds, body) => self.scoped(|generator| generator.counted_loop(*var, bounds, body, span)),
            Action::Print(value) => self.request_with(value, Request::Print, span),
            Action::Assert(condition, message) => {
                let if_true = self.jump_if(condition, true);
                let message = self.scoped(|generator| message.as_ref().map(|message| generator.operand(message)));
                self.emit(Op::FailAssertion(message), span);
                self.land(if_true);
            }
            _ => {}
        }
    }

    fn request_with(&mut self, value: &'m Expr, request: fn(Operand) -> Request, span: Span) {
        let value = self.scoped(|generator| generator.operand(value));
        self.request(request(value), span);
    }

    fn new_queue(&mut self, register: Register, name: arcstr::ArcStr, span: Span) {
        self.code.news.push((name, span));
        self.request(Request::New(register, NewId(self.code.news.len() as u32 - 1)), span);
    }

    fn role(&self, is_last: bool) -> Role {
        if is_last && self.ending == Ending::Plain { Role::LastQuery } else { Role::Query }
    }

    fn pose(&mut self, submission: &'m Submission) -> (Operand, QueryCode) {
        (self.operand(&submission.queue), self.query(&submission.query, submission.span))
    }

    /// Adds a case whose binders will have the next free registers.
    fn case(&mut self, submission: &Submission, queue: Operand, query: QueryCode, next: Pc, role: Role) -> CaseId {
        let binders = self.names(&submission.binders);
        self.add_case(Case {
            queue,
            guard: None,
            query,
            first_binder: self.free,
            binders,
            next,
            role,
            span: submission.span,
        })
    }

    fn add_case(&mut self, case: Case) -> CaseId {
        self.code.cases.push(case);
        CaseId::at(self.code.cases.len() as u32 - 1)
    }

    fn join(&mut self, queue: Register, query: QueryCode, span: Span) {
        let (queue, next) = (Operand::Register(queue), Pc(self.here().0 + 1));
        let case = Case {
            queue,
            guard: None,
            query,
            first_binder: self.free,
            binders: Box::default(),
            next,
            role: Role::Join,
            span,
        };
        let case = self.add_case(case);
        self.request(Request::Submit(case), span);
    }

    fn spawn(&mut self, body: &'m Body, span: Span) {
        let launch = match &body.statements[..] {
            [Statement { action: Action::Submit(submission), .. }] => {
                let (queue, query) = self.pose(submission);
                let case = self.case(submission, queue, query, Program::END, Role::LastQuery);
                self.code.cases[case.index()].first_binder = Register(0);
                return self.request(Request::Deposit(case), submission.span);
            }
            [Statement { action: Action::Call(schedule, arguments), .. }] => Launch {
                start: StartId(schedule.0),
                arguments: arguments.iter().map(|argument| self.operand(argument)).collect(),
            },
            _ => self.launch(body, None),
        };
        let launch = self.register_launch(launch);
        self.request(Request::Spawn(launch), span);
    }

    fn parallel(&mut self, branches: &'m [Body], place: Place, span: Span) {
        let is_joined = (place == Place::Inner || self.ending != Ending::Plain) && !branches.is_empty();
        let join = is_joined.then(|| self.allocate());
        if let Some(queue) = join {
            self.name(arcstr::literal!("(join)"), queue);
            self.new_queue(queue, arcstr::literal!("join"), span);
        }
        for branch in branches {
            let launch = self.launch(branch, join);
            let launch = self.register_launch(launch);
            self.request(Request::Branch(launch), branch.span);
        }
        if let Some(queue) = join {
            branches.iter().for_each(|_| self.join(queue, QueryCode::Discard, span));
        }
        self.finish(place, span);
    }

    fn call(&mut self, schedule: ScheduleId, arguments: &'m [Expr], span: Span) {
        while (self.free.0 as usize) < arguments.len() {
            self.allocate();
        }
        let mut moves = Vec::new();
        for (at, argument) in arguments.iter().enumerate() {
            let to = Register(at as u32);
            if matches!(&argument.form, Form::Variable(var) if self.variables[var] == Operand::Register(to)) {
                continue;
            }
            // An argument goes straight to its place, unless a later one needs what is there.
            let later = &arguments[at + 1..];
            if later.len() > MOST_ARGUMENTS_EXAMINED || later.iter().any(|later| self.may_read(later, to)) {
                let from = self.allocate();
                self.compute(argument, from);
                moves.push(Op::Move { to, from: Operand::Register(from) });
            } else {
                self.compute(argument, to);
            }
        }
        for op in moves.into_iter().chain([Op::Call(StartId(schedule.0))]) {
            self.emit(op, span);
        }
    }

    fn conditional(
        &mut self,
        arms: &'m [(Expr, Vec<Statement>)],
        otherwise: &'m [Statement],
        place: Place,
        span: Span,
    ) {
        let mut exits = Vec::new();
        for (at, (condition, body)) in arms.iter().enumerate() {
            let if_false = self.jump_if(condition, false);
            if at + 1 == arms.len() && otherwise.is_empty() {
                self.block(body, place, span);
            } else {
                exits.extend(self.arm(body, place, span));
            }
            self.land(if_false);
        }
        self.block(otherwise, place, span);
        self.land(exits);
    }

    fn counted_loop(&mut self, var: Var, [first, end]: &'m [Expr; 2], body: &'m [Statement], span: Span) {
        let counter = self.declare(var);
        self.compute(first, counter);
        let bound = self.operand(end);
        if let Operand::Register(register) = bound {
            self.name(arcstr::literal!("(end)"), register);
        }
        let op = Op::ForTest { counter, end: bound, to: Pc::default() };
        let test = self.emit(op, first.span.to(end.span));
        self.block(body, Place::Inner, span);
        self.emit(Op::ForNext { counter, test }, span);
        self.land([test]);
    }

    fn matching(&mut self, subject: &'m Expr, cases: &'m [MatchCase], place: Place) {
        let (span, subject) = (subject.span, self.operand(subject));
        let mut exits = Vec::new();
        for case in cases {
            let pattern = self.scoped(|generator| generator.template(&case.pattern));
            let test = Box::new(MatchTest { subject, pattern, first_binder: self.free });
            let otherwise = self.emit(Op::Match { test, otherwise: Pc::default() }, case.span);
            exits.extend(self.case_body(&case.binders, &case.body, place, case.span));
            self.land([otherwise]);
        }
        self.emit(Op::NoCase(subject), span);
        self.land(exits);
    }

    fn case_body(&mut self, binders: &[Var], body: &'m [Statement], place: Place, span: Span) -> Option<Pc> {
        self.scoped(|generator| {
            generator.declare_all(binders);
            generator.arm(body, place, span)
        })
    }

    fn select(
        &mut self,
        cases: &'m [SelectCase],
        timeout: Option<&'m (Expr, Vec<Statement>)>,
        place: Place,
        span: Span,
    ) {
        let (posed, delay) = self.scoped(|generator| {
            let posed: Vec<_> = cases.iter().map(|case| generator.pose_guarded(case)).collect();
            (posed, timeout.map(|(delay, _)| generator.operand(delay)))
        });
        let first = self.code.cases.len();
        for (case, (guard, queue, query)) in cases.iter().zip(posed) {
            let id = self.case(
                &case.submission,
                queue,
                query,
                Pc::default(),
                self.role(place == Place::Last && case.body.is_empty()),
            );
            self.code.cases[id.index()].guard = guard;
        }
        let id = self.code.selects.len();
        self.code.selects.push(Select { cases: first as u32..self.code.cases.len() as u32, timeout: None, span });
        self.request(Request::Select(SelectId(id as u32)), span);
        let mut exits = Vec::new();
        for (at, case) in cases.iter().enumerate() {
            self.code.cases[first + at].next = self.here();
            exits.extend(self.case_body(&case.submission.binders, &case.body, place, span));
        }
        if let (Some(delay), Some((_, body))) = (delay, timeout) {
            self.code.selects[id].timeout = Some((delay, self.here()));
            exits.extend(self.arm(body, place, span));
        }
        self.land(exits);
    }

    /// A case's guard, queue and query. The query is not evaluated unless the guard holds.
    fn pose_guarded(
        &mut self,
        SelectCase { submission, guard, .. }: &'m SelectCase,
    ) -> (Option<Operand>, Operand, QueryCode) {
        let guard = guard.as_ref().map(|guard| (self.operand(guard), guard.span));
        let if_false =
            guard.map(|(condition, span)| self.emit(Op::JumpIf { condition, is: false, to: Pc::default() }, span));
        let first_used = self.free.0;
        let (queue, query) = self.pose(submission);
        if if_false.is_some() {
            // The query's registers are set on both paths, or what they held before would count as live.
            let done = self.emit(Op::Jump(Pc::default()), submission.span);
            self.land(if_false);
            for to in (first_used..self.free.0).map(Register) {
                let from = self.top();
                self.emit(Op::Move { to, from }, submission.span);
            }
            self.land([done]);
        }
        (guard.map(|(condition, _)| condition), queue, query)
    }
}

/// `!!P` behaves as `!P`, and the latter does not leave one more replicator behind at each use.
fn innermost_replicated(mut body: &Body) -> &Body {
    while let [Statement { action: Action::Replicate(inner), .. }] = &body.statements[..] {
        body = inner;
    }
    body
}
