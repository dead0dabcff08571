//! Clients that wait at a queue: for a value, or for any query to be lifted.

use std::time::{Duration, Instant};

use arcstr::ArcStr;
use quaq_calculus::query::Query;
use quaq_calculus::syntax::FragmentKind;
use quaq_calculus::xml::read_document;
use quaq_kernel::{Ask, Call, Consumed, Consumption, Hold, Port, Unread, Value};

use super::terms::Names;
use super::{Alarm, Body, Desk, Undo, random_name};
use crate::answers::{Asked, Created, Lifted, Taken};
use crate::problem::{Answer, Kind, Problem};
use crate::tenant::Reply;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct AskerId(pub u64);

/// What the client would like a value to be sent as.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Printed,
    Document,
}

pub struct TakeOrder {
    pub queue: String,
    pub pattern: String,
    pub wait: Duration,
    pub lease: Option<Duration>,
    pub form: Form,
}

pub struct Asker {
    posed: Posed,
    due: Instant,
    client: Client,
    is_lingering: bool,
}

struct Posed {
    call: Call,
    port: Port,
    names: Names,
}

enum Client {
    Take {
        lease: Option<Duration>,
        form: Form,
        reply: Reply<Option<Taken>>,
    },
    /// With the id that its process gets if it has partly merged when the client stops waiting.
    Query {
        id: ArcStr,
        reply: Reply<Asked>,
    },
}

/// What a call has got.
#[derive(Default, Clone)]
pub struct Met {
    /// The values of its binders.
    pub values: Vec<Value>,
    pub consumed: Consumption,
    pub hold: Option<Hold>,
}

pub fn met(answer: quaq_kernel::Answer) -> Answer<Met> {
    match answer {
        quaq_kernel::Answer::Met { values, consumed, hold, .. } => Ok(Met { values, consumed, hold }),
        quaq_kernel::Answer::Exceeded(limit) => Err(Kind::TooLarge.because(limit.to_string())),
        quaq_kernel::Answer::TimedOut | quaq_kernel::Answer::Stopped => Err(Problem::stopping()),
    }
}

impl Desk {
    pub fn take(
        &mut self,
        id: AskerId,
        TakeOrder { queue, pattern, wait, lease, form }: TakeOrder,
        reply: Reply<Option<Taken>>,
    ) {
        let query = match pattern.trim() {
            "" => Ok((Query::Discard, Names::default())),
            _ => self.read_term("<body>", &pattern, FragmentKind::PlainPattern),
        };
        match query.and_then(|query| self.pose(&queue, query, None)) {
            Ok(posed) => self.wait(id, posed, wait, Client::Take { lease, form, reply }),
            Err(problem) => self.answer(reply, Err(problem), Undo::Nothing),
        }
    }

    pub fn ask(&mut self, asker: AskerId, queue: &str, body: Body, wait: Duration, reply: Reply<Asked>) {
        let query = self.read_body(body);
        if let (Ok((offer @ Query::Give(_), _)), Ok(port)) = (&query, self.queue(queue))
            && self.is_shared(&port)
        {
            let (offer, lifted) = (offer.clone(), Asked::Lifted(Lifted { bindings: Default::default() }));
            return self.answer_at(&[queue], reply, move |desk| desk.deposit(&port, offer).map(|()| lifted));
        }
        let posed = query.and_then(|query| {
            self.require_room_for_process()?;
            let id = random_name("", 8)?;
            Ok((self.pose(queue, query, Some(id.to_string()))?, id))
        });
        match posed {
            Ok((posed, id)) => self.wait(asker, posed, wait, Client::Query { id, reply }),
            Err(problem) => self.answer(reply, Err(problem), Undo::Nothing),
        }
    }

    fn pose(&mut self, queue: &str, (query, names): (Query<Port>, Names), place: Option<String>) -> Answer<Posed> {
        let (port, (query, wholes)) = (self.queue(queue)?, query.keeping_wholes().unwrap_or((query, 0)));
        self.vet(&port, &query)?;
        let call =
            self.kernel.host().call([Ask { port: port.clone(), query, names: names.clone(), wholes, place }], None);
        Ok(Posed { call, port, names })
    }

    fn wait(&mut self, id: AskerId, posed: Posed, wait: Duration, client: Client) {
        let due = Instant::now() + wait;
        self.askers.insert(id, Asker { posed, due, client, is_lingering: false });
        self.deadlines.insert((due, Alarm::Asker(id)));
        if wait.is_zero() { self.time_up(id) } else { self.poll_asker(id) }
    }

    pub(super) fn time_up(&mut self, id: AskerId) {
        let Some(asker) = self.askers.get_mut(&id) else { return };
        let (port, call) = (asker.posed.port.clone(), asker.posed.call.address());
        let has_lingered = std::mem::replace(&mut asker.is_lingering, true);
        let end = (!has_lingered).then(|| self.linger(id, &port, call)).flatten();
        let Some((end, asker)) = end.zip(self.askers.get_mut(&id)) else { return self.stop_waiting(id) };
        self.deadlines.remove(&(std::mem::replace(&mut asker.due, end), Alarm::Asker(id)));
        self.deadlines.insert((end, Alarm::Asker(id)));
        self.poll_asker(id);
    }

    fn dismiss(&mut self, id: AskerId) -> Option<Asker> {
        self.askers.remove(&id).inspect(|asker| _ = self.deadlines.remove(&(asker.due, Alarm::Asker(id))))
    }

    pub(super) fn poll_asker(&mut self, id: AskerId) {
        let waker = self.bell.waker(Alarm::Asker(id));
        if let Some(answer) = self.askers.get_mut(&id).and_then(|asker| asker.posed.call.poll(&waker))
            && let Some(asker) = self.dismiss(id)
        {
            self.conclude(asker, answer);
        }
    }

    /// Its time is up, or its client has gone.
    pub fn stop_waiting(&mut self, id: AskerId) {
        let Some(mut asker) = self.dismiss(id) else { return };
        // Without the broker, nobody can say that a shared queue has nothing.
        let (is_unmet, sure) = (asker.posed.call.withdraw_if_unmet(), self.require_broker(&asker.posed.port));
        match (asker.posed.call.poll(std::task::Waker::noop()), asker.client) {
            (Some(answer), client) => self.conclude(Asker { client, ..asker }, answer),
            // If it has partly merged, what it goes on to take is given back.
            (None, Client::Take { reply, .. }) => self.answer(reply, sure.map(|()| None), Undo::Nothing),
            (None, Client::Query { reply, .. }) if is_unmet || reply.is_closed() => {
                self.abandon_call(asker.posed.call);
                self.answer(reply, sure.map(|()| Asked::Withdrawn), Undo::Nothing);
            }
            (None, Client::Query { id, reply }) => {
                self.adopt_query(id.clone(), asker.posed.call, asker.posed.names);
                self.answer(reply, Ok(Asked::Merged(Created { id: id.to_string() })), Undo::Nothing);
            }
        }
    }

    /// What the call has taken goes back, also if it has only partly merged.
    pub(super) fn abandon_call(&mut self, call: Call) {
        call.abandon();
        self.has_given_back = true;
    }

    pub fn stop_all_waiting(&mut self) {
        self.askers.keys().copied().collect::<Vec<_>>().into_iter().for_each(|id| self.stop_waiting(id));
        self.answer_all_receipts();
    }

    fn conclude(&mut self, Asker { posed: Posed { port, names, .. }, client, .. }: Asker, answer: quaq_kernel::Answer) {
        let (mut room, met) = (self.room(), met(answer));
        let Met { values, consumed, hold } = met.clone().unwrap_or_default();
        let bindings = met.and_then(|_| self.show_bindings(&names, &values, &mut room));
        match client {
            Client::Take { lease, form, reply } => {
                let whole = consumed.first().cloned().unwrap_or_else(|| Consumed::from(Value::Top));
                let taken = bindings.and_then(|bindings| {
                    let value = self.show(&whole.value, &mut room)?;
                    let is_document = form == Form::Document && is_document(&whole.value, &value);
                    let lease = lease.map(|term| self.lease(&port, &whole, term)).transpose()?;
                    Ok(Some(Taken { value, bindings, lease: lease.as_deref().map(String::from), is_document }))
                });
                let lease = taken.iter().flatten().find_map(|taken| taken.lease.as_deref()).map(ArcStr::from);
                let undo = lease.map_or(Undo::GiveBack(Unread { port, values: consumed }, hold), Undo::Lease);
                self.hand_over(reply, taken, undo);
            }
            Client::Query { reply, .. } => {
                let lifted = bindings.map(|bindings| Asked::Lifted(Lifted { bindings }));
                self.hand_over(reply, lifted, Undo::GiveBack(Unread { port, values: consumed }, hold));
            }
        }
    }

    /// What cannot reach the client goes back in this very batch.
    fn hand_over<T: Send + 'static>(&mut self, reply: Reply<T>, answer: Answer<T>, mut undo: Undo) {
        if answer.is_err() || reply.is_closed() {
            self.undo(std::mem::replace(&mut undo, Undo::Nothing));
        }
        self.answer(reply, answer, undo);
    }
}

fn is_document(value: &Value, printed: &str) -> bool {
    value.measure().is_data() && read_document::<Value>("", printed.into()).is_ok_and(|read| read.same_data(value))
}
