//! Terms as clients write and read them.

use std::cell::RefCell;
use std::sync::Arc;

use arcstr::ArcStr;
use quaq_calculus::code::{Image, Program};
use quaq_calculus::fragment::Fragment;
use quaq_calculus::halt::Halt;
use quaq_calculus::query::Query;
use quaq_calculus::source::{Charset, Report};
use quaq_calculus::syntax::{FragmentKind, parse_posted};
use quaq_calculus::value::{Prefixes, Printer, write_queue_name};
use quaq_calculus::xml::read_document_as;
use quaq_kernel::{Port, Value};

use super::Desk;
use crate::answers::Bindings;
use crate::problem::{Answer, Kind, Problem};

pub enum Body {
    /// With the charset that its sender has named.
    Document(Vec<u8>, Option<Charset>),
    Query(String),
}

pub type Names = Arc<[ArcStr]>;

impl Desk {
    /// Also gives the names of its binders.
    pub(super) fn read_body(&mut self, body: Body) -> Answer<(Query<Port>, Names)> {
        match body {
            Body::Document(bytes, charset) => {
                Ok((Query::Give(read_document_as("<body>", bytes, charset)?), Names::default()))
            }
            Body::Query(text) if text.trim().is_empty() => Err(Kind::BadInput.because("the body is empty")),
            Body::Query(text) => self.read_term("<body>", &text, FragmentKind::Query),
        }
    }

    pub(super) fn read_term(&mut self, name: &str, text: &str, kind: FragmentKind) -> Answer<(Query<Port>, Names)> {
        let program = Arc::new(Program::compile(parse_posted(name, text, kind)?));
        self.require_queues(&program)?;
        if program.has_other_processes() {
            self.require_room_for_code(program.footprint())?;
        }
        let queue = |name: &ArcStr| self.kernel.host().public_queue(&self.setting.space, name);
        // Only a process value keeps the query's code alive.
        let fragment = Fragment::of(match program.has_other_processes() {
            true => self.setting.space.link(program, queue),
            false => Image::link(program, queue),
        });
        let mut meter = self.setting.limits.meter();
        match fragment.build(std::iter::empty(), &mut meter) {
            Ok(Query::Failed) => Err(Kind::BadInput.because("this query fails by itself, so nothing can ever fit it")),
            Ok(query) => Ok((query, fragment.binders().clone())),
            Err(trouble) => {
                let kind = if matches!(trouble.halt, Halt::Limit(_)) { Kind::TooLarge } else { Kind::BadInput };
                Err(Problem { kind, ..Report::of(fragment.sources().clone(), trouble.diagnostic()).into() })
            }
        }
    }

    pub(super) fn read_value(&mut self, name: &str, text: &str) -> Answer<Value> {
        let (query, _) = self.read_term(name, text, FragmentKind::Value)?;
        query.value().cloned().ok_or_else(|| Kind::BadInput.because(format!("{name} is no value")))
    }

    pub(super) fn require_queues(&mut self, program: &Program) -> Answer<()> {
        program.module().queues.iter().try_for_each(|name| self.queue(name).map(drop))
    }

    /// Stops soon after `room` bytes. Each private queue gets a handle.
    pub(super) fn print(&mut self, room: usize, write: impl FnOnce(&mut Printer<Port>)) -> Answer<String> {
        let (mut text, state) = (String::new(), RefCell::new((self, Ok(()))));
        let name_port = |port: &Port, out: &mut String| {
            let (desk, failure) = &mut *state.borrow_mut();
            match port.public_name().cloned().map_or_else(|| desk.handle(port), Ok) {
                Ok(name) => write_queue_name(&name, out),
                Err(problem) => *failure = Err(problem),
            }
        };
        write(&mut Printer::new(&mut text, Prefixes::Original, &name_port).within(room));
        state.into_inner().1.map(|()| text)
    }

    /// `room` is what the whole answer has left.
    pub(super) fn show(&mut self, value: &Value, room: &mut usize) -> Answer<String> {
        let most = self.setting.limits.bytes;
        let too_large = || Problem::limit(Kind::TooLarge, "bytes in an answer", most, "--max-bytes");
        if value.measure().weight() > 4 * *room as u64 {
            return Err(too_large());
        }
        let text = self.print(*room, |printer| printer.value(value))?;
        *room = room.checked_sub(text.len()).ok_or_else(too_large)?;
        Ok(text)
    }

    pub(super) fn room(&self) -> usize {
        self.setting.limits.bytes.min(quaq_calculus::value::MAX_WEIGHT - 1) as usize
    }

    pub(super) fn show_bindings(&mut self, names: &[ArcStr], values: &[Value], room: &mut usize) -> Answer<Bindings> {
        names.iter().zip(values).map(|(name, value)| Ok((name.to_string(), self.show(value, room)?))).collect()
    }
}
