//! The built-in procedures.

mod collections;
mod compiling;
mod control;
mod crossing;
mod json;
mod lists;
mod numbers;
mod prelude;
mod primitive;
mod printing;
mod queues;
mod strings;
mod weighing;
mod xml;

use std::ops::RangeInclusive;

use arcstr::ArcStr;
pub use compiling::compile;
pub use control::join;
pub use crossing::{Procedures, export, import};
pub use prelude::{Builtin, Realm};
pub use primitive::Primitive;
pub use printing::{brief, shortened, written};
use quaq_calculus::value::Arithmetic;
use quaq_kernel::{Bulk, Port, Value};
pub use queues::{Arrival, Pattern, Wait, receive};
pub use weighing::weigh;

use crate::machine::{Attempt, Budget, Call, Fiber, FiberId, Heap, Machine, Next, Raised, Setback, Word};

/// What a primitive needs the kernel to do.
pub enum Effect {
    Print(ArcStr),
    Post(Port, Value, Bulk),
    Fuse(Port, Port),
    /// The public queue of this name, or a new private one, is to arrive.
    Queue(Option<ArcStr>),
    Wait(Wait),
    /// These are to be started.
    Branch(Vec<FiberId>),
}

/// One call of a primitive.
pub struct Invocation<'i, 'a> {
    pub primitive: Primitive,
    pub call: Call,
    pub machine: &'i mut Machine,
    pub fiber: &'i mut Fiber,
    pub budget: &'i mut Budget<'a>,
}

impl Invocation<'_, '_> {
    pub fn perform(mut self) -> Attempt<Option<Effect>> {
        use Primitive as P;
        check_count(Some(self.primitive.name()), self.primitive.counts(), self.call.count)?;
        self.budget.work(1 + self.call.count as u64 / 8)?;
        let value = match self.primitive {
            P::Add => self.calculate(Arithmetic::Add, 0)?,
            P::Subtract => self.calculate(Arithmetic::Subtract, 0)?,
            P::Multiply => self.calculate(Arithmetic::Multiply, 1)?,
            P::Divide => self.calculate(Arithmetic::Divide, 1)?,
            P::Quotient => self.calculate(Arithmetic::Quotient, 1)?,
            P::Remainder => self.calculate(Arithmetic::Remainder, 1)?,
            P::Equal | P::Less | P::Greater | P::AtMost | P::AtLeast => self.compare()?,
            P::Num => self.read_number()?,
            P::Cons => self.cons()?,
            P::Head => self.pair()?.0,
            P::Tail => self.pair()?.1,
            P::List => self.list()?,
            P::Not | P::IsEmpty | P::IsString | P::IsSymbol | P::IsAssociation => Word::truth(self.holds()),
            P::IsMap | P::IsSet => Word::truth(self.holds()),
            P::IsPair | P::IsList | P::IsAtom | P::IsNumber => self.argument_if_it_holds(),
            P::IsSame | P::IsEqualAtom => Word::truth(self.are_alike()?),
            P::String | P::StringConcat => self.concatenate()?,
            P::Substring => self.substring()?,
            P::StringLength => self.string_length()?,
            P::ToXml => self.make_xml()?,
            P::FromXml => self.read_xml()?,
            P::MakeMap => self.make_map()?,
            P::MakeSet => self.make_set()?,
            P::Has => Word::truth(self.has()?),
            P::Get => self.get()?,
            P::Put => self.put()?,
            P::Include => self.include()?,
            P::Remove => self.remove()?,
            P::Keys => self.keys()?,
            P::Values => self.values()?,
            P::Size => self.size()?,
            P::ToJson => self.make_json()?,
            P::FromJson => self.read_json()?,
            P::Error => return Err(Raised::new(self.joined(" ", u64::MAX)?).into()),
            P::Refuse => return Err(self.refusal_of_prelude()),
            P::Eval => return self.eval().map(|()| None),
            P::Apply => return self.apply().map(|()| None),
            P::Concur => return self.concur().map(Some),
            P::Println => return self.println().map(Some),
            P::Queue => return self.public_queue().map(Some),
            P::NewQueue => return Ok(Some(self.awaiting(Effect::Queue(None)))),
            P::Offer => return self.offer().map(Some),
            P::Post => return self.post().map(Some),
            P::Take => return self.take().map(Some),
            P::Fuse => return self.fuse().map(Some),
        };
        self.fiber.complete(self.call, value);
        Ok(None)
    }

    fn heap(&self) -> &Heap {
        &self.machine.heap
    }

    fn arguments(&self) -> &[Word] {
        &self.fiber.stack[self.call.arguments()]
    }

    fn argument(&self, rank: usize) -> Word {
        self.arguments()[rank]
    }

    /// The call's value comes from the kernel.
    fn awaiting(&mut self, effect: Effect) -> Effect {
        self.fiber.next = Next::Receive(self.call);
        effect
    }

    fn new_atom(&mut self, value: Value) -> Attempt<Word> {
        import(&mut self.machine.heap, &value, self.budget)
    }

    /// The error for an argument that is not what this primitive needs.
    fn refusal(&self, wanted: &str, given: Word) -> Setback {
        refusal(self.machine, self.primitive.name(), wanted, given).into()
    }

    fn refusal_of_prelude(&self) -> Setback {
        let text = |rank| self.heap().text(self.argument(rank)).map_or("", ArcStr::as_str);
        refusal(self.machine, text(0), text(1), self.argument(2)).into()
    }
}

fn refusal(machine: &Machine, name: &str, wanted: &str, given: Word) -> Raised {
    Raised::new(format!("`{name}` needs {wanted}, but was given {}", brief(machine, given)))
}

pub fn check_count(name: Option<&str>, counts: RangeInclusive<usize>, given: usize) -> Result<(), Raised> {
    if counts.contains(&given) {
        return Ok(());
    }
    let (fewest, most) = counts.into_inner();
    let (wanted, last) = match most {
        usize::MAX => (format!("at least {fewest}"), fewest),
        _ if most == fewest => (most.to_string(), most),
        _ => (format!("{fewest} to {most}"), most),
    };
    let name = name.map_or("the procedure".into(), |name| format!("`{}`", shortened(name)));
    Err(Raised::new(format!(
        "{name} takes {wanted} argument{}, but was given {given}",
        if last == 1 { "" } else { "s" }
    )))
}
