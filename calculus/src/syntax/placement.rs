//! Where statements and calls may stand. It is checked once all is read, since that takes knowing every function.

use arcstr::ArcStr;

use super::effects::{Effects, Impurity};
use super::tree::{Action, Body, Expr, Form, OwnFunction, Statement, Var};
use super::walk::Child;
use crate::source::{Diagnostic, Span};
use crate::stack::deep;

pub struct Checker<'c> {
    pub variables: &'c [ArcStr],
    pub functions: &'c [OwnFunction],
    pub effects: &'c [Effects],
    pub errors: Vec<Diagnostic>,
}

/// What would run after a statement.
#[derive(Clone, Copy)]
enum Follower {
    Statement(Span),
    Round,
    Join(Span),
    Caller,
}

/// Where a loop or a function is, as a statement sees it.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Around {
    #[default]
    Nowhere,
    /// It is around the statement that started this process.
    Outside,
    Here,
}

impl Around {
    fn for_child(self) -> Self {
        if self == Self::Nowhere { self } else { Self::Outside }
    }
}

#[derive(Clone, Copy, Default)]
struct Place<'t> {
    follower: Option<Follower>,
    a_loop: Around,
    function: Around,
    is_in_try: bool,
    /// The variables of other processes, in order.
    captures: &'t [Var],
}

impl<'t> Place<'t> {
    fn of_child(self, body: &'t Body, follower: Option<Follower>) -> Self {
        let (a_loop, function) = (self.a_loop.for_child(), self.function.for_child());
        Self { follower, a_loop, function, is_in_try: false, captures: &body.captures }
    }
}

impl Checker<'_> {
    pub fn check_process(&mut self, body: &Body) {
        self.block(&body.statements, Place::default());
    }

    pub fn check_function(&mut self, function: &OwnFunction) {
        let place = Place { follower: Some(Follower::Caller), function: Around::Here, ..Place::default() };
        self.block(&function.body.statements, place);
    }

    pub fn check_constant(&mut self, value: &Expr) {
        self.expr(value, Place::default());
    }

    fn block(&mut self, statements: &[Statement], place: Place) {
        for (at, statement) in statements.iter().enumerate() {
            let follower = statements.get(at + 1).map(|next| Follower::Statement(next.span)).or(place.follower);
            deep(|| self.statement(statement, Place { follower, ..place }));
        }
    }

    fn statement(&mut self, Statement { action, span }: &Statement, place: Place) {
        self.errors.extend(never_comes_back(action, *span, place));
        self.errors.extend(self.leaves_its_process(action, *span, place));
        let join =
            place.follower.map(|own| if let Follower::Statement(next) = own { Follower::Join(next) } else { own });
        let mut blocks = 0;
        action.children(&mut |child| match (action, child) {
            // The call of an impure function may be the whole of these.
            (
                Action::Let(..) | Action::Var(..) | Action::Assign(..) | Action::Return(_) | Action::Evaluate(_),
                Child::Expr(value),
            ) => self.inside(value, place),
            (_, Child::Expr(expr)) => self.expr(expr, place),
            (Action::Infix(_), Child::Block(body)) => {
                self.block(body, Place { follower: None, is_in_try: false, ..place })
            }
            (Action::For(..) | Action::While(..) | Action::Loop(_), Child::Block(body)) => {
                self.block(body, Place { follower: Some(Follower::Round), a_loop: Around::Here, ..place })
            }
            (_, Child::Block(body)) => {
                let is_tried = matches!(action, Action::Try(..)) && blocks == 0;
                blocks += 1;
                self.block(body, Place { is_in_try: place.is_in_try || is_tried, ..place })
            }
            (Action::Parallel(_) | Action::ParallelFor(..), Child::Body(branch)) => {
                self.block(&branch.statements, place.of_child(branch, join))
            }
            (_, Child::Body(body)) => self.block(&body.statements, place.of_child(body, None)),
        });
    }

    fn expr(&mut self, expr: &Expr, place: Place) {
        self.errors.extend(self.impure_call(expr));
        self.inside(expr, place);
    }

    fn inside(&mut self, expr: &Expr, place: Place) {
        deep(|| {
            expr.form.children(&mut |child| match child {
                Child::Expr(inner) => self.expr(inner, place),
                Child::Block(body) => self.block(body, place),
                Child::Body(body) => self.block(&body.statements, place.of_child(body, None)),
            });
        });
    }

    fn impure_call(&self, call: &Expr) -> Option<Diagnostic> {
        let refusal = |name: &str| {
            Diagnostic::error(call.span, format!("`{name}` can wait or has effects, so it cannot be called here")).help(
                format!(
                    "call it in a statement of its own, as in `let x = {name}(…);`. Expressions, constants and `where` \
                     call only pure functions"
                ),
            )
        };
        let id = match call.form {
            Form::Ask(_) => return Some(refusal("ask")),
            Form::Invoke(id, _) => id.0 as usize,
            _ => return None,
        };
        // What is wrong inside a constant has been reported there.
        let function = self.functions.get(id).filter(|function| function.is_declared())?;
        Some(match self.effects[id].impurity? {
            Impurity::Own(span) => refusal(&function.name).related(span, "this is not pure"),
            Impurity::Call(span) => refusal(&function.name).related(span, "this calls a function that is not pure"),
        })
    }

    fn leaves_its_process(&self, action: &Action, span: Span, place: Place) -> Option<Diagnostic> {
        const STARTERS: &str = "`spawn`, `replicate`, `parallel` and `process` start a process of its own";
        let (word, around, noun) = match action {
            Action::Assign(var, _) if place.captures.binary_search(var).is_ok() => {
                let title = format!(
                    "`{}` belongs to another process, so it cannot change here",
                    self.variables[var.0 as usize]
                );
                let help = format!("{STARTERS}, which gets a copy of each value; send a result back through a queue");
                return Some(Diagnostic::error(span, title).help(help));
            }
            Action::Break => ("break", place.a_loop, "loop"),
            Action::Continue => ("continue", place.a_loop, "loop"),
            Action::Return(_) => ("return", place.function, "function"),
            _ => return None,
        };
        let (title, help) = match around {
            Around::Here => return None,
            Around::Outside => {
                (format!("`{word}` cannot leave the process that it stands in"), format!("{STARTERS}; `stop;` ends it"))
            }
            Around::Nowhere if word == "return" => (
                "`return` stands in no function".into(),
                "`fn name(a, b) { … }` declares one. A schedule gives no value, and `stop;` ends its process".into(),
            ),
            Around::Nowhere => (format!("`{word}` stands in no {noun}"), "`stop;` ends this process".into()),
        };
        Some(Diagnostic::error(span, title).help(help))
    }
}

/// `call`, `run` and an infix statement never come back, so nothing may follow them.
fn never_comes_back(action: &Action, span: Span, place: Place) -> Option<Diagnostic> {
    let what = match action {
        Action::Call(..) => "`call`",
        Action::Run(_) => "`run`",
        Action::Infix(only) if matches!(only[..], [Statement { action: Action::Call(..), .. }]) => "a call",
        Action::Infix(_) => "an infix statement",
        _ => return None,
    };
    let error = |consequence: &str| Diagnostic::error(span, format!("{what} never comes back, so {consequence}"));
    let followed = error("nothing can follow it");
    let error = match place.follower {
        _ if place.is_in_try => error("it cannot stand in the first block of a `try`"),
        None => return None,
        Some(Follower::Statement(next)) => followed.related(next, "this would never run"),
        Some(Follower::Round) => followed.note("the loop's next round would never start"),
        Some(Follower::Join(next)) => followed.related(next, "this waits until every branch has finished"),
        Some(Follower::Caller) => error("it cannot stand in a function, which returns"),
    };
    Some(error.help("write `spawn` before it, to start it in the background and go on"))
}
