//! What each [`Request`] means, for the kernel and the verifier alike.
//!
//! [`carry_out`] first reads and checks all the operands of a request, and only then calls a primitive of the [`Host`] that
//! has an effect. Such a primitive can reach a [`Limit`], but has no way to raise a [`Fault`]. So a request that faults
//! has done nothing, and its process is still in hand when the fault comes to [`Frame::raise`].

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use smallvec::SmallVec;

use super::domain::range_len;
use super::{Frame, Stepped};
use crate::code::{
    Candidates, Case, CaseId, Image, LaunchId, NewId, Operand, PortType, QueryCode, Request, SelectId, Start, StartId,
};
use crate::halt::{DataUse, Effect, Evaluated, Fault, Limit, MAX_CHOICES, Trouble};
use crate::meter::Meter;
use crate::query::Query;
use crate::source::Span;
use crate::value::{Arithmetic, Tree, Value};

/// A run is done when its foreground processes have ended, whatever still waits in the background.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ground {
    Foreground,
    Background,
}

/// A case of the program whose queue and query have been evaluated.
pub struct PosedCase<P> {
    pub id: CaseId,
    pub port: P,
    pub query: Query<P>,
}

/// A `select` whose guards, cases and delay have been evaluated.
pub struct PosedSelect<P> {
    pub id: SelectId,
    /// The cases that take part, in the order of the source. There may be none.
    pub cases: SmallVec<[PosedCase<P>; 4]>,
    pub delay: Option<Duration>,
}

/// Where in its statement a query stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Position {
    Alone,
    InSelect,
}

/// The primitives from which requests are made, for the processes of one image.
///
/// A primitive that takes a process by value decides when that runs again.
pub trait Host<P: PortType> {
    type Process;

    fn frame(process: &Self::Process) -> &Frame<P>;

    fn frame_mut(process: &mut Self::Process) -> &mut Frame<P>;

    fn ground(process: &Self::Process) -> Ground;

    fn meter(&mut self) -> &mut Meter;

    /// Whether the process belongs to a copy of a replicated one that has not taken its first step.
    fn is_unused_copy(&self, process: &Self::Process) -> bool;

    /// Refuses a query that this host cannot serve at its queue. The check must have no effect.
    fn check_query(&self, process: &Self::Process, case: &PosedCase<P>, position: Position) -> Result<(), Fault>;

    /// Lets the process wait until its query is lifted.
    fn wait(&mut self, process: Self::Process, case: PosedCase<P>) -> Result<(), Limit>;

    /// Lets the process wait until the query of one case is lifted, or the delay is over.
    fn select(&mut self, process: Self::Process, select: PosedSelect<P>) -> Result<(), Limit>;

    /// Leaves a query at its queue with no process behind it.
    fn deposit(&mut self, parent: &Self::Process, case: PosedCase<P>) -> Result<(), Limit>;

    /// Makes a process that belongs to the same copy as its parent, if that belongs to one.
    fn new_child(
        &mut self,
        parent: &Self::Process,
        start: &Start,
        arguments: impl Iterator<Item = Value<P>>,
        ground: Ground,
    ) -> Self::Process;

    /// Lets a parent go on once its new child waits or has ended.
    fn suspend(&mut self, parent: Self::Process);

    /// Keeps a copy of a background process at its first queries from now on.
    fn replicate(
        &mut self,
        parent: &Self::Process,
        start: StartId,
        arguments: impl Iterator<Item = Value<P>>,
    ) -> Result<(), Limit>;

    fn new_queue(&mut self, id: NewId) -> P;

    /// Which of the items of a `choose` become cases: one for a run, and all for a search. `count` is not 0.
    fn pick(&mut self, count: usize) -> Result<Range<usize>, Limit>;

    /// A queue for the cases of a `choose`. They lift alone, so nothing ever meets there.
    fn choice_port(&mut self) -> P;

    fn fuse(&mut self, ports: [P; 2]) -> Result<(), Limit>;

    fn print(&mut self, value: &Value<P>) -> Result<(), Limit>;

    /// Lets the process go on next, with a frame that now belongs to the code of `image`.
    fn switch_image(&mut self, process: Self::Process, image: Arc<Image<P>>);

    /// Makes the `exit` at `span` a step that can be taken.
    fn exit(&mut self, process: Self::Process, span: Span);

    fn end(&mut self, process: Self::Process);
}

/// What [`Host::pick`] gives for a search.
pub fn all_choices(count: usize) -> Result<Range<usize>, Limit> {
    if count > MAX_CHOICES { Err(Limit::Choices) } else { Ok(0..count) }
}

/// Does what a process of `image` has just asked for. Gives the process that runs on at once, if one does.
///
/// It is always inlined, so that a caller who knows the kind of request gets the code of that arm alone.
#[inline(always)]
pub fn carry_out<P: PortType, H: Host<P>>(
    host: &mut H,
    mut process: H::Process,
    request: Request,
    image: &Image<P>,
) -> Stepped<Option<H::Process>> {
    // This is `?` for the checks, which come before any effect and leave the process in hand.
    macro_rules! check {
        ($checked:expr) => {
            match $checked {
                Ok(operands) => operands,
                Err(trouble) => return H::frame_mut(&mut process).raise(image, trouble).map(|()| Some(process)),
            }
        };
    }
    let (program, frame) = (image.program(), H::frame(&process));
    Ok(match request {
        Request::Submit(id) => {
            let case = check!(pose_case(host, &process, id, Position::Alone, image));
            host.wait(process, case).map_err(|limit| Trouble::at(program.case(id).span, limit))?;
            None
        }
        Request::Deposit(id) => {
            let case = check!(pose_case(host, &process, id, Position::Alone, image));
            host.deposit(&process, case).map_err(|limit| Trouble::at(program.case(id).span, limit))?;
            Some(process)
        }
        Request::Select(id) => {
            let mut select = PosedSelect { id, cases: SmallVec::new(), delay: None };
            check!(pose_select(host, &process, &mut select, image));
            host.select(process, select).map_err(|limit| Trouble::at(program.select(id).span, limit))?;
            None
        }
        Request::Spawn(id) => Some(fork(host, process, id, Ground::Background, image)),
        Request::Branch(id) => {
            let ground = H::ground(&process);
            Some(fork(host, process, id, ground, image))
        }
        Request::Replicate(id) => {
            let launch = program.launch(id);
            host.replicate(&process, launch.start, frame.arguments(launch, image))
                .map_err(|limit| frame.trouble(image, limit))?;
            Some(process)
        }
        Request::New(register, id) => {
            let port = host.new_queue(id);
            H::frame_mut(&mut process).set(register, Value::Port(port));
            Some(process)
        }
        Request::Fuse(a, b) => {
            check!(allow(host, &process, Effect::Fuse, image));
            let ports = check!(ports(frame, [a, b], image));
            host.fuse(ports).map_err(|limit| frame.trouble(image, limit))?;
            Some(process)
        }
        Request::Print(value) => {
            check!(allow(host, &process, Effect::Print, image));
            host.print(frame.get(value, image)).map_err(|limit| frame.trouble(image, limit))?;
            Some(process)
        }
        Request::Show(value) => {
            check!(allow(host, &process, Effect::Show, image));
            let is_data = frame.get(value, image).measure().is_data();
            check!(if is_data { Ok(()) } else { Err(frame.trouble(image, Fault::NotData(DataUse::Show))) });
            Some(process)
        }
        Request::Run(value) => {
            let closure = check!(frame.closure(value, image)).clone();
            *H::frame_mut(&mut process) = Frame::of_closure(&closure);
            host.switch_image(process, closure.image());
            None
        }
        Request::Exit => {
            check!(allow(host, &process, Effect::Exit, image));
            let span = frame.span(image);
            host.exit(process, span);
            None
        }
        Request::End => {
            host.end(process);
            None
        }
    })
}

impl<P: PortType> Frame<P> {
    /// Runs up to the next request, or gives `None` when the fuel is used up. The faults of ops end where those of
    /// requests do.
    #[inline(always)]
    pub fn next_request<'i>(&mut self, image: &'i Arc<Image<P>>, meter: &mut Meter) -> Stepped<Option<&'i Request>> {
        loop {
            match self.advance(image, meter) {
                Ok(request) => return Ok(request),
                Err(trouble) => self.raise(image, trouble)?,
            }
        }
    }
}

#[inline(always)]
fn pose_case<P: PortType, H: Host<P>>(
    host: &mut H,
    process: &H::Process,
    id: CaseId,
    position: Position,
    image: &Image<P>,
) -> Stepped<PosedCase<P>> {
    let (frame, case) = (H::frame(process), image.program().case(id));
    let port = frame.port(case.queue, image)?.clone();
    let posed = PosedCase { id, port, query: frame.pose(case, image, host.meter())? };
    host.check_query(process, &posed, position).map_err(|fault| Trouble::at(case.span, fault))?;
    Ok(posed)
}

/// Fills `posed` in place, since a list with room for four cases is too large to move about.
#[inline(always)]
fn pose_select<P: PortType, H: Host<P>>(
    host: &mut H,
    process: &H::Process,
    posed: &mut PosedSelect<P>,
    image: &Image<P>,
) -> Stepped<()> {
    let (frame, program) = (H::frame(process), image.program());
    let select = program.select(posed.id);
    for id in select.cases() {
        match program.case(id) {
            case if !frame.enables(case, image) => {}
            Case { query: QueryCode::Choose(candidates), span, .. } => {
                pose_choice(host, frame, (id, candidates), posed, image).map_err(|halt| Trouble::at(*span, halt))?
            }
            _ => posed.cases.push(pose_case(host, process, id, Position::InSelect, image)?),
        }
    }
    posed.delay = select.timeout.map(|(delay, _)| frame.delay(delay, image)).transpose()?;
    Ok(())
}

#[inline(never)]
fn pose_choice<P: PortType, H: Host<P>>(
    host: &mut H,
    frame: &Frame<P>,
    (id, candidates): (CaseId, &Candidates),
    posed: &mut PosedSelect<P>,
    image: &Image<P>,
) -> Evaluated<()> {
    let get = |operand| frame.get(operand, image);
    let count = match *candidates {
        Candidates::Range(bounds) => range_len(bounds.map(get), host.meter())?,
        Candidates::Items(items) => get(items).list_len().or(get(items).as_tree().map(Tree::len)).unwrap_or(0),
    };
    for at in if count == 0 { 0..0 } else { host.pick(count)? } {
        let item = match *candidates {
            Candidates::Range([first, _]) => Arithmetic::Add.apply(get(first), &Value::Int(at as i64), host.meter())?,
            Candidates::Items(items) => get(items)
                .as_tree()
                .map_or_else(|| get(items).item(at), |tree| tree.at(at))
                .cloned()
                .unwrap_or_default(),
        };
        posed.cases.push(PosedCase { id, port: host.choice_port(), query: Query::of_choice(item) });
    }
    Ok(())
}

/// Starts a child, and gives it to be run before its parent.
#[inline(always)]
fn fork<P: PortType, H: Host<P>>(
    host: &mut H,
    parent: H::Process,
    id: LaunchId,
    ground: Ground,
    image: &Image<P>,
) -> H::Process {
    let launch = image.program().launch(id);
    let (start, arguments) = (image.program().start(launch.start), H::frame(&parent).arguments(launch, image));
    let child = host.new_child(&parent, start, arguments, ground);
    host.suspend(parent);
    child
}

/// A replicated process stands for endless copies, so an effect before a copy's first step would happen without end.
#[inline(always)]
fn allow<P: PortType, H: Host<P>>(host: &H, process: &H::Process, effect: Effect, image: &Image<P>) -> Stepped<()> {
    if host.is_unused_copy(process) {
        return Err(H::frame(process).trouble(image, Fault::EarlyEffect(effect)));
    }
    Ok(())
}

fn ports<P: PortType>(frame: &Frame<P>, [a, b]: [Operand; 2], image: &Image<P>) -> Stepped<[P; 2]> {
    Ok([frame.port(a, image)?.clone(), frame.port(b, image)?.clone()])
}
