//! The code generator's state: registers, jumps to be filled in, and bodies that wait their turn.

use foldhash::{HashMap, HashSet};

use super::control::Exits;
use super::points::{Binding, Name};
use super::{
    Catcher, Code, Global, Launch, LaunchId, Op, Operand, Pc, Register, Request, Start, StartId, Surroundings,
};
use crate::source::Span;
use crate::syntax::tree::{Body, Condition, FunctionId, Module, QueueId, Var};
use crate::value::{Data, Value};

/// Whether anything follows a statement. The code of one that stands last ends its routine on every path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Inner,
    Last,
}

/// How the routine being compiled ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Plain,
    /// It is a branch that is waited for at the queue in this register.
    Join(Register),
    /// It is a function or a condition.
    Return,
}

#[derive(Clone, Copy)]
enum Text<'m> {
    Body(&'m Body),
    Condition(&'m Condition),
}

/// A routine whose code is still to be generated.
struct Pending<'m> {
    id: StartId,
    text: Text<'m>,
    given: &'m [Var],
    ending: Ending,
}

pub struct Generator<'m> {
    pub module: &'m Module,
    pub code: Code,
    pending: Vec<Pending<'m>>,
    queue_globals: HashMap<QueueId, Operand>,
    /// Where the variables of the body being compiled are.
    pub variables: HashMap<Var, Operand>,
    /// Those that `var` has made.
    pub mutable: HashSet<Var>,
    pub ending: Ending,
    pub catcher: Catcher,
    /// The loops around the statement being compiled, innermost last.
    pub loops: Vec<Exits>,
    /// Registers are used as a stack, of which this is the top.
    pub free: Register,
    registers: u32,
    scope: Option<u32>,
}

/// The code, and where its main process starts.
pub fn generate(module: &Module) -> (Code, StartId) {
    let mut generator = Generator {
        module,
        code: Default::default(),
        pending: Default::default(),
        queue_globals: Default::default(),
        variables: Default::default(),
        mutable: Default::default(),
        ending: Ending::Plain,
        catcher: Catcher::Nobody,
        loops: Vec::new(),
        free: Register(0),
        registers: 0,
        scope: None,
    };
    generator.emit(Op::Host(Request::End), module.main.span);
    for schedule in &module.schedules {
        generator.enqueue(&schedule.body, &schedule.parameters, Ending::Plain);
    }
    for function in &module.functions {
        generator.enqueue(&function.body, &function.parameters, Ending::Return);
    }
    for &constant in &module.computed {
        generator.code.computed.insert(constant, generator.code.globals.len() as u32);
        generator.code.globals.push(Global::Computed(constant));
    }
    let main = generator.enqueue(&module.main, &module.main.captures, Ending::Plain);
    generator.code.inputs =
        module.environment.iter().map(|input| generator.enqueue(&input.body, &[], Ending::Plain)).collect();
    while let Some(pending) = generator.pending.pop() {
        generator.routine(&pending);
    }
    (generator.code, main)
}

impl<'m> Generator<'m> {
    fn enqueue(&mut self, body: &'m Body, given: &'m [Var], ending: Ending) -> StartId {
        self.enqueue_text(Text::Body(body), body.span, given, ending)
    }

    fn enqueue_text(&mut self, text: Text<'m>, span: Span, given: &'m [Var], ending: Ending) -> StartId {
        let id = StartId(self.code.starts.len() as u32);
        self.code.starts.push(Start { names: self.names(given), span, ..Start::default() });
        self.pending.push(Pending { id, text, given, ending });
        id
    }

    fn routine(&mut self, &Pending { id, text, given, ending }: &Pending<'m>) {
        (self.variables, self.ending, self.free, self.registers) = (HashMap::default(), ending, Register(0), 0);
        (self.scope, self.catcher) = (None, Catcher::Nobody);
        if ending == Ending::Return {
            self.catcher = Catcher::Caller;
            self.allocate();
        }
        self.declare_all(given);
        if let Ending::Join(_) = ending {
            let register = self.allocate();
            self.name(arcstr::literal!("(parent)"), register);
        }
        let entry = self.here();
        match text {
            Text::Body(body) => self.block(&body.statements, Place::Last, body.span),
            Text::Condition(condition) => {
                self.declare_all(&condition.binders);
                self.give_back(&condition.test);
            }
        }
        let start = &mut self.code.starts[id.0 as usize];
        (start.entry, start.registers) = (entry, self.registers as usize);
    }

    /// A new process for `body`, which reports its end at `join` if there is one.
    pub fn launch(&mut self, body: &'m Body, join: Option<Register>) -> Launch {
        let ending = join.map_or(Ending::Plain, |_| Ending::Join(Register(body.captures.len() as u32)));
        let captured = body.captures.iter().map(|var| self.variables[var]);
        Launch {
            arguments: captured.chain(join.map(Operand::Register)).collect(),
            start: self.enqueue(body, &body.captures, ending),
        }
    }

    /// The code of a `where`, which is given its binders after the variables that it has captured.
    pub fn launch_condition(&mut self, condition: &'m Condition) -> Launch {
        Launch {
            arguments: condition.captures.iter().map(|var| self.variables[var]).collect(),
            start: self.enqueue_text(
                Text::Condition(condition),
                condition.test.span,
                &condition.captures,
                Ending::Return,
            ),
        }
    }

    /// Whether the function stands for a constant whose value will be in a global.
    pub fn is_computed(&self, function: FunctionId) -> bool {
        self.code.computed.contains_key(&function)
    }

    pub fn register_launch(&mut self, launch: Launch) -> LaunchId {
        self.code.launches.push(launch);
        LaunchId(self.code.launches.len() as u32 - 1)
    }

    pub fn names(&self, variables: &[Var]) -> Box<[arcstr::ArcStr]> {
        variables.iter().map(|var| self.module.variables[var.0 as usize].clone()).collect()
    }

    pub fn allocate(&mut self) -> Register {
        self.free.0 += 1;
        self.registers = self.registers.max(self.free.0);
        Register(self.free.0 - 1)
    }

    pub fn declare(&mut self, var: Var) -> Register {
        let register = self.allocate();
        self.variables.insert(var, Operand::Register(register));
        self.name(self.module.variables[var.0 as usize].clone(), register);
        register
    }

    /// Every register that outlasts a statement needs a name, under which a stored process keeps its value.
    pub fn name(&mut self, name: arcstr::ArcStr, register: Register) {
        self.bind(Name::Word(name), register);
    }

    /// Names a register after the expression whose value it holds. A later part of the statement may be set aside.
    pub fn name_after(&mut self, expr: Span, register: Register) {
        self.bind(Name::ValueOf(expr), register);
    }

    fn bind(&mut self, name: Name, register: Register) {
        let outer = self.scope.replace(self.code.bindings.len() as u32);
        self.code.bindings.push(Binding { name, register, outer });
    }

    pub fn declare_all(&mut self, variables: &[Var]) {
        variables.iter().for_each(|&var| _ = self.declare(var));
    }

    /// Runs `generate`, and frees the registers that it took.
    pub fn scoped<T>(&mut self, generate: impl FnOnce(&mut Self) -> T) -> T {
        let outer = (self.free, self.scope);
        let result = crate::stack::deep(|| generate(self));
        (self.free, self.scope) = outer;
        result
    }

    pub fn data(&mut self, data: Data) -> Operand {
        self.code.globals.push(Global::Data(data));
        Operand::Global(self.code.globals.len() as u32 - 1)
    }

    pub fn top(&mut self) -> Operand {
        self.data(Value::Top)
    }

    pub fn queue(&mut self, id: QueueId) -> Operand {
        *self.queue_globals.entry(id).or_insert_with(|| {
            self.code.globals.push(Global::Queue(id));
            Operand::Global(self.code.globals.len() as u32 - 1)
        })
    }

    pub fn here(&self) -> Pc {
        Pc(self.code.ops.len() as u32)
    }

    pub fn emit(&mut self, op: Op, span: Span) -> Pc {
        let at = self.here();
        self.code.ops.push(op);
        self.code.spans.push(span);
        let is_in_function = self.ending == Ending::Return;
        self.code.surroundings.push(Surroundings { scope: self.scope, catcher: self.catcher, is_in_function });
        at
    }

    /// A jump that is still to be landed.
    pub fn jump(&mut self, span: Span) -> Pc {
        self.emit(Op::Jump(Pc::default()), span)
    }

    /// Makes the jumps that were emitted at these addresses lead to the next op.
    pub fn land(&mut self, jumps: impl IntoIterator<Item = Pc>) {
        let here = self.here();
        for jump in jumps {
            if let Op::Jump(to)
            | Op::JumpIf { to, .. }
            | Op::JumpUnless { to, .. }
            | Op::ForTest { to, .. }
            | Op::NextItem { to, .. }
            | Op::Match { otherwise: to, .. } = &mut self.code.ops[jump.0 as usize]
            {
                *to = here;
            }
        }
    }
}
