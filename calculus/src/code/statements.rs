//! Code for statements.

use super::control::Loop;
use super::generator::{Ending, Generator, Place};
use super::{
    Candidates, Case, CaseId, Catcher, Launch, MatchTest, NewId, Op, Operand, Pc, Program, QueryCode, Register,
    Request, Role, Select, SelectId, StartId,
};
use crate::source::Span;
use crate::syntax::tree::{
    Action, Body, Choice, Domain, Event, Expr, Form, MatchCase, ScheduleId, SelectCase, Statement, Submission, Var,
};
use crate::value::{Arithmetic, BinaryOp, Value};

/// Keeps the search for readers of a register from taking quadratic time.
const MOST_ARGUMENTS_EXAMINED: usize = 16;

impl<'m> Generator<'m> {
    pub fn block(&mut self, statements: &'m [Statement], place: Place, span: Span) {
        self.scoped(|generator| match statements.split_last() {
            None => generator.finish(place, span),
            Some((last, earlier)) => {
                earlier.iter().for_each(|statement| generator.statement(statement, Place::Inner));
                generator.statement(last, place);
            }
        });
    }

    /// Ends the process or the function, if this is the place for it.
    pub fn finish(&mut self, place: Place, span: Span) {
        match (place, self.ending) {
            (Place::Inner, _) => {}
            (Place::Last, Ending::Plain) => self.request(Request::End, span),
            (Place::Last, Ending::Join(queue)) => {
                let finished = QueryCode::Give(self.top());
                self.submit(queue, finished, None, Role::Join, span);
                self.request(Request::End, span);
            }
            (Place::Last, Ending::Return) => {
                let null = self.data(Value::Null);
                self.emit(Op::Return(null), span);
            }
        }
    }

    fn request(&mut self, request: Request, span: Span) {
        self.emit(Op::Host(request), span);
    }

    /// Generates one of several paths, and gives the jump by which it meets the others.
    pub fn arm(&mut self, statements: &'m [Statement], place: Place, span: Span) -> Option<Pc> {
        self.block(statements, place, span);
        (place == Place::Inner).then(|| self.jump(span))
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
            Action::ParallelFor(var, domain, body) => {
                self.scoped(|generator| generator.parallel_for((*var, domain), body, place, span))
            }
            Action::Call(schedule, arguments) => self.scoped(|generator| generator.call(*schedule, arguments, span)),
            Action::Run(process) => self.request_with(process, Request::Run, span),
            Action::If(arms, otherwise) => self.conditional(arms, otherwise, place, span),
            Action::Match(subject, cases) => self.scoped(|generator| generator.matching(subject, cases, place)),
            Action::Loop(body) => {
                if self.repeat(None, body, span) {
                    self.finish(place, span);
                }
            }
            Action::Break | Action::Continue => {
                let jump = self.jump(span);
                if let Some(exits) = self.loops.last_mut() {
                    if let Action::Break = action { &mut exits.breaks } else { &mut exits.continues }.push(jump);
                }
            }
            Action::Try(body, var, handler) => self.attempt(body, (*var, handler), place, span),
            Action::Fail(value) => {
                let value = self.scoped(|generator| generator.operand(value));
                self.emit(Op::Fail(value), span);
            }
            Action::Return(Some(value)) => self.give_back(value),
            Action::Return(None) => self.finish(Place::Last, span),
            Action::Stop if self.ending == Ending::Return => _ = self.emit(Op::Stop, span),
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
                let case = self.case(
                    (&submission.binders, submission.span),
                    queue,
                    query,
                    next,
                    self.role(place == Place::Last),
                );
                self.request(Request::Submit(case), submission.span);
                self.declare_all(&submission.binders);
            }
            Action::Choose(choice) => {
                let (queue, query) = self.scoped(|generator| generator.pose_choice(choice));
                let (first, next) = (self.code.cases.len(), Pc(self.here().0 + 1));
                self.case((&[choice.var], choice.span), queue, query, next, self.role(place == Place::Last));
                self.request_select(first, span);
                self.declare(choice.var);
            }
            // The parent may work out its child's first query or arguments, but no `try` of its own covers that.
            Action::Spawn(body) => {
                self.caught_by(Catcher::Nobody, |generator| generator.scoped(|generator| generator.spawn(body, span)))
            }
            Action::Replicate(body) => {
                let launch = self.launch(innermost_replicated(body), None);
                let launch = self.register_launch(launch);
                self.request(Request::Replicate(launch), span);
            }
            Action::Fuse(a, b) => {
                let (a, b) = self.scoped(|generator| (generator.operand(a), generator.operand(b)));
                self.request(Request::Fuse(a, b), span);
            }
            Action::Let(var, value) | Action::Var(var, value) => {
                let register = self.declare(*var);
                self.compute_whole(value, register);
                self.mutable.extend(matches!(action, Action::Var(..)).then_some(*var));
            }
            Action::Assign(var, value) => {
                if let Operand::Register(register) = self.variables[var] {
                    self.compute_whole(value, register);
                }
            }
            Action::Evaluate(call) => self.scoped(|generator| {
                let unwanted = generator.allocate();
                generator.compute_whole(call, unwanted);
            }),
            Action::For(var, domain, body) => {
                self.for_each((*var, domain), Loop::Statement, span, |generator| generator.round(body, span))
            }
            Action::While(condition, body) => _ = self.repeat(Some(condition), body, span),
            Action::Print(value) => self.request_with(value, Request::Print, span),
            Action::Show(value) => self.request_with(value, Request::Show, span),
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

    pub fn new_queue(&mut self, register: Register, name: arcstr::ArcStr, span: Span) {
        self.code.news.push((name, span));
        self.request(Request::New(register, NewId(self.code.news.len() as u32 - 1)), span);
    }

    fn role(&self, is_last: bool) -> Role {
        if is_last && self.ending == Ending::Plain { Role::LastQuery } else { Role::Query }
    }

    fn pose(&mut self, submission: &'m Submission) -> (Operand, QueryCode) {
        (self.operand(&submission.queue), self.query(&submission.query, submission.span))
    }

    fn pose_choice(&mut self, choice: &'m Choice) -> (Operand, QueryCode) {
        let candidates = match &choice.domain {
            Domain::Collection(collection) => Candidates::Items(Operand::Register(self.items(collection))),
            Domain::Range(bounds) => {
                let bounds = bounds.each_ref().map(|bound| self.operand(bound));
                self.emit(Op::LimitRange(bounds), choice.span);
                Candidates::Range(bounds)
            }
        };
        (self.top(), QueryCode::Choose(Box::new(candidates)))
    }

    /// Adds a case whose binders will have the next free registers.
    fn case(
        &mut self,
        (binders, span): (&[Var], Span),
        queue: Operand,
        query: QueryCode,
        next: Pc,
        role: Role,
    ) -> CaseId {
        let (first_binder, binders) = (self.free, self.names(binders));
        self.add_case(Case { queue, guard: None, query, first_binder, binders, next, role, span })
    }

    fn add_case(&mut self, case: Case) -> CaseId {
        self.code.cases.push(case);
        CaseId::at(self.code.cases.len() as u32 - 1)
    }

    /// A query that the source does not spell out. Its binder, if it has one, gets the next free register.
    pub fn submit(
        &mut self,
        queue: Register,
        query: QueryCode,
        binder: Option<arcstr::ArcStr>,
        role: Role,
        span: Span,
    ) {
        let (queue, next, binders) = (Operand::Register(queue), Pc(self.here().0 + 1), binder.into_iter().collect());
        let case =
            self.add_case(Case { queue, guard: None, query, first_binder: self.free, binders, next, role, span });
        self.request(Request::Submit(case), span);
    }

    fn spawn(&mut self, body: &'m Body, span: Span) {
        let launch = match &body.statements[..] {
            [Statement { action: Action::Submit(submission), .. }] => {
                let (queue, query) = self.pose(submission);
                let case =
                    self.case((&submission.binders, submission.span), queue, query, Program::END, Role::LastQuery);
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

    /// The queue at which branches say that they have finished, if anything waits for that.
    fn join_queue(&mut self, place: Place, span: Span) -> Option<Register> {
        let queue = (place == Place::Inner || self.ending != Ending::Plain).then(|| self.allocate())?;
        self.name(arcstr::literal!("(join)"), queue);
        self.new_queue(queue, arcstr::literal!("join"), span);
        Some(queue)
    }

    fn branch(&mut self, body: &'m Body, join: Option<Register>) {
        let launch = self.launch(body, join);
        let launch = self.register_launch(launch);
        self.request(Request::Branch(launch), body.span);
    }

    fn parallel(&mut self, branches: &'m [Body], place: Place, span: Span) {
        let join = if branches.is_empty() { None } else { self.join_queue(place, span) };
        branches.iter().for_each(|branch| self.branch(branch, join));
        if let Some(queue) = join {
            branches.iter().for_each(|_| self.submit(queue, QueryCode::Discard, None, Role::Join, span));
        }
        self.finish(place, span);
    }

    fn parallel_for(&mut self, domain: (Var, &'m Domain), body: &'m Body, place: Place, span: Span) {
        let join = self.join_queue(place, span);
        let (open, one) = (self.counter(arcstr::literal!("(branches)"), span), self.data(Value::Int(1)));
        let count = |arithmetic| Op::Binary {
            op: BinaryOp::Arithmetic(arithmetic),
            to: open,
            a: Operand::Register(open),
            b: one,
        };
        self.for_each(domain, Loop::Branches, span, |generator| {
            generator.emit(count(Arithmetic::Add), span);
            generator.branch(body, join);
            Vec::new()
        });
        if let Some(queue) = join {
            let any_open = crate::value::Comparison::AtLeast;
            let test = self.emit(
                Op::JumpUnless { comparison: any_open, a: Operand::Register(open), b: one, to: Pc::default() },
                span,
            );
            self.emit(count(Arithmetic::Subtract), span);
            self.submit(queue, QueryCode::Discard, None, Role::Join, span);
            self.emit(Op::Repeat(test), span);
            self.land([test]);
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
                moves.push(Op::Move { to, from: Operand::Register(self.temporary(argument)) });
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
            let role = self.role(place == Place::Last && case.body.is_empty());
            let id = self.case((case.event.binders(), case.event.span()), queue, query, Pc::default(), role);
            self.code.cases[id.index()].guard = guard;
        }
        let id = self.request_select(first, span);
        let mut exits = Vec::new();
        for (at, case) in cases.iter().enumerate() {
            self.code.cases[first + at].next = self.here();
            exits.extend(self.case_body(case.event.binders(), &case.body, place, span));
        }
        if let (Some(delay), Some((_, body))) = (delay, timeout) {
            self.code.selects[id].timeout = Some((delay, self.here()));
            exits.extend(self.arm(body, place, span));
        }
        self.land(exits);
    }

    /// Waits on the cases from the `first` on, and gives the number of the `select`.
    fn request_select(&mut self, first: usize, span: Span) -> usize {
        let id = self.code.selects.len();
        self.code.selects.push(Select { cases: first as u32..self.code.cases.len() as u32, timeout: None, span });
        self.request(Request::Select(SelectId(id as u32)), span);
        id
    }

    /// A case's guard, queue and query. The query is not evaluated unless the guard holds.
    fn pose_guarded(
        &mut self,
        SelectCase { event, guard, .. }: &'m SelectCase,
    ) -> (Option<Operand>, Operand, QueryCode) {
        let guard = guard.as_ref().map(|guard| (self.operand(guard), guard.span));
        let if_false =
            guard.map(|(condition, span)| self.emit(Op::JumpIf { condition, is: false, to: Pc::default() }, span));
        let first_used = self.free.0;
        let (queue, query) = match event {
            Event::Submit(submission) => self.pose(submission),
            Event::Choose(choice) => self.pose_choice(choice),
        };
        if if_false.is_some() {
            // The query's registers are set on both paths, or what they held before would count as live.
            let done = self.jump(event.span());
            self.land(if_false);
            for to in (first_used..self.free.0).map(Register) {
                let from = self.top();
                self.emit(Op::Move { to, from }, event.span());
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
