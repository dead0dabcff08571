//! Terms as clients write and read them. A private queue stands in them as its handle.

use std::cell::RefCell;
use std::sync::Arc;

use arcstr::ArcStr;
use quaq_calculus::code::{Image, Program};
use quaq_calculus::fragment::Fragment;
use quaq_calculus::halt::Halt;
use quaq_calculus::query::Query;
use quaq_calculus::source::{Charset, Report};
use quaq_calculus::syntax::{FragmentKind, parse_posted};
use quaq_calculus::value::{MAX_WEIGHT, Prefixes, Printer, write_queue_name};
use quaq_calculus::xml::read_document_as;
use quaq_kernel::{Port, Value};

use super::Handles;
use crate::answers::Bindings;
use crate::context::Context;
use crate::problem::{Answer, Kind, Problem};

pub enum Body {
    /// A document comes with the charset that its sender has named.
    Document(Vec<u8>, Option<Charset>),
    Query(String),
}

/// The names of a query's binders.
pub type Names = Arc<[ArcStr]>;

/// The bytes that are left for the printed values of one answer.
pub struct Budget(usize);

impl Budget {
    pub fn of_answer(cx: &Context) -> Self {
        Self(cx.setting.limits.bytes.min(MAX_WEIGHT - 1) as usize)
    }
}

pub struct Codec<'a> {
    cx: &'a mut Context,
    handles: &'a mut Handles,
}

impl<'a> Codec<'a> {
    pub fn new(cx: &'a mut Context, handles: &'a mut Handles) -> Self {
        Self { cx, handles }
    }

    pub fn read_body(&mut self, body: Body) -> Answer<(Query<Port>, Names)> {
        match body {
            Body::Document(bytes, charset) => {
                Ok((Query::Give(read_document_as("<body>", bytes, charset)?), Names::default()))
            }
            Body::Query(text) if text.trim().is_empty() => Err(Kind::BadInput.because("the body is empty")),
            Body::Query(text) => self.read_term("<body>", &text, FragmentKind::Query),
        }
    }

    pub fn read_term(&mut self, name: &str, text: &str, kind: FragmentKind) -> Answer<(Query<Port>, Names)> {
        let program = Program::compile(parse_posted(name, text, kind)?)?;
        self.require_queues(&program)?;
        // Only a process value or a condition keeps the query's code alive. A take's goes with its request, and must
        // not be refused when the tenant is full.
        let is_kept = program.has_other_processes() && kind != FragmentKind::PlainPattern;
        if is_kept {
            self.cx.require_capacity_for_code(program.footprint())?;
        }
        let setting = &self.cx.setting;
        let queue = |name: &ArcStr| setting.host.public_queue(&setting.space, name);
        let fragment = Fragment::of(match is_kept {
            true => setting.space.link(program, queue),
            false => Image::link(program, queue),
        });
        let mut meter = setting.limits.meter();
        match fragment.build(std::iter::empty(), &mut meter) {
            Ok(Query::Failed) => Err(Kind::BadInput.because("this query fails by itself, so nothing can ever fit it")),
            Ok(query) => Ok((query, fragment.binders().clone())),
            Err(trouble) => {
                let kind = if matches!(trouble.halt, Halt::Limit(_)) { Kind::TooLarge } else { Kind::BadInput };
                Err(Problem { kind, ..Report::of(fragment.sources().clone(), trouble.diagnostic()).into() })
            }
        }
    }

    pub fn read_value(&mut self, name: &str, text: &str) -> Answer<Value> {
        let (query, _) = self.read_term(name, text, FragmentKind::Value)?;
        query.value().cloned().ok_or_else(|| Kind::BadInput.because(format!("{name} is no value")))
    }

    /// Refuses a program that names an unknown handle, which would otherwise become a public queue.
    pub fn require_queues(&mut self, program: &Program) -> Answer<()> {
        program.module().queues.iter().try_for_each(|name| self.handles.resolve(self.cx, name).map(drop))
    }

    /// Prints a term, and stops soon after `max_bytes`. Each private queue in it gets a handle.
    pub fn print(&mut self, max_bytes: usize, write: impl FnOnce(&mut Printer<Port>)) -> Answer<String> {
        let (mut text, state) = (String::new(), RefCell::new((self, Ok(()))));
        let name_port = |port: &Port, out: &mut String| {
            let (codec, failure) = &mut *state.borrow_mut();
            match port.public_name().cloned().map_or_else(|| codec.handles.handle_of(codec.cx, port), Ok) {
                Ok(name) => write_queue_name(&name, out),
                Err(problem) => *failure = Err(problem),
            }
        };
        write(&mut Printer::new(&mut text, Prefixes::Original, &name_port).within(max_bytes));
        state.into_inner().1.map(|()| text)
    }

    /// Prints a whole value, or refuses if the budget does not cover it.
    pub fn show(&mut self, value: &Value, Budget(left): &mut Budget) -> Answer<String> {
        let most = self.cx.setting.limits.bytes;
        let too_large = || Problem::limit(Kind::TooLarge, "bytes in an answer", most, "--max-bytes");
        if value.measure().weight() > 4 * *left as u64 {
            return Err(too_large());
        }
        let text = self.print(*left, |printer| printer.value(value))?;
        *left = left.checked_sub(text.len()).ok_or_else(too_large)?;
        Ok(text)
    }

    pub fn show_bindings(&mut self, names: &[ArcStr], values: &[Value], budget: &mut Budget) -> Answer<Bindings> {
        names.iter().zip(values).map(|(name, value)| Ok((name.to_string(), self.show(value, budget)?))).collect()
    }
}
