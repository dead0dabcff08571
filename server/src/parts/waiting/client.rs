//! One client's query, from its submission to the kernel until its answer.

use std::task::Waker;
use std::time::Duration;

use quaq_calculus::query::Query;
use quaq_calculus::xml::read_document;
use quaq_kernel::{Ask, Call, Consumed, Port, Unread, Value};

use super::env::Env;
use crate::answers::{Asked, Created, Lifted, Taken};
use crate::context::{Reply, Undo};
use crate::ids::ProcessId;
use crate::met::Met;
use crate::parts::handles::codec::{Budget, Names};
use crate::problem::Answer;

/// The form in which a client would like to get a value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Printed,
    Document,
}

pub(super) struct Client {
    pub posed: Posed,
    pub goal: Goal,
}

/// A query that waits in the kernel.
pub(super) struct Posed {
    pub call: Call,
    pub port: Port,
    names: Names,
}

pub(super) enum Goal {
    Take {
        lease: Option<Duration>,
        form: Form,
        reply: Reply<Option<Taken>>,
    },
    Lift {
        /// The query becomes this process if it has partly merged when the client stops waiting.
        process: ProcessId,
        reply: Reply<Asked>,
    },
}

/// Submits a query. The store keeps `process` with it, so that a restart can join the two again.
pub(super) fn pose(
    env: &mut Env,
    queue: &str,
    (query, names): (Query<Port>, Names),
    process: Option<&ProcessId>,
) -> Answer<Posed> {
    let (port, (query, wholes)) = (env.handles.resolve(env.cx, queue)?, query.keeping_wholes().unwrap_or((query, 0)));
    env.sharing.vet(&port, &query)?;
    let ask = Ask { port: port.clone(), query, names: names.clone(), wholes, place: process.map(ProcessId::to_string) };
    Ok(Posed { call: env.cx.host().call([ask], None), port, names })
}

impl Client {
    /// Withdraws the query as far as that is still possible, and answers the client.
    pub fn withdraw(mut self, env: &mut Env) {
        let is_unmet = self.posed.call.withdraw_if_unmet();
        // Without the broker, nobody can say that a shared queue has nothing.
        let sure = if env.sharing.is_shared(&self.posed.port) { env.sharing.require_broker() } else { Ok(()) };
        if let Some(answer) = self.posed.call.poll(Waker::noop()) {
            return self.conclude(env, answer);
        }
        match self.goal {
            // A take that has partly merged gives back what it goes on to get, since its call is dropped.
            Goal::Take { reply, .. } => env.cx.outbox.answer(reply, sure.map(|()| None)),
            Goal::Lift { reply, .. } if is_unmet || reply.is_closed() => {
                env.cx.abandon_call(self.posed.call);
                env.cx.outbox.answer(reply, sure.map(|()| Asked::Withdrawn));
            }
            Goal::Lift { process, reply } => {
                let merged = Asked::Merged(Created { id: process.to_string() });
                env.processes.adopt_query(env.cx, process, self.posed.call, self.posed.names);
                env.cx.outbox.answer(reply, Ok(merged));
            }
        }
    }

    /// Answers the client with what the kernel has answered.
    pub fn conclude(self, env: &mut Env, answer: quaq_kernel::Answer) {
        let Self { posed: Posed { call: _call, port, names }, goal } = self;
        let (mut budget, met) = (Budget::of_answer(env.cx), Met::of(answer));
        let Met { values, consumed, hold } = met.clone().unwrap_or_default();
        let bindings = met.and_then(|_| env.codec().show_bindings(&names, &values, &mut budget));
        match goal {
            Goal::Take { lease: term, form, reply } => {
                let whole = consumed.first().cloned().unwrap_or_else(|| Consumed::from(Value::Top));
                let mut lease = None;
                let taken = bindings.and_then(|bindings| {
                    let value = env.codec().show(&whole.value, &mut budget)?;
                    let is_document = form == Form::Document && is_document(&whole.value, &value);
                    lease = term.map(|term| env.leases.grant(env.cx, &port, &whole, term)).transpose()?;
                    Ok(Some(Taken { value, bindings, lease: lease.as_ref().map(ToString::to_string), is_document }))
                });
                let undo = lease.map_or(Undo::GiveBack(Unread { port, values: consumed }, hold), Undo::EndLease);
                deliver(env, reply, taken, undo);
            }
            Goal::Lift { reply, .. } => {
                let lifted = bindings.map(|bindings| Asked::Lifted(Lifted { bindings }));
                deliver(env, reply, lifted, Undo::GiveBack(Unread { port, values: consumed }, hold));
            }
        }
    }
}

/// Values that are already known not to reach the client go back in this very batch.
fn deliver<T: Send + 'static>(env: &mut Env, reply: Reply<T>, answer: Answer<T>, if_undelivered: Undo) {
    if answer.is_err() || reply.is_closed() {
        undo(env, if_undelivered);
        env.cx.outbox.answer(reply, answer);
    } else {
        env.cx.outbox.answer_or_undo(reply, answer, if_undelivered);
    }
}

pub(super) fn undo(env: &mut Env, undo: Undo) {
    match undo {
        Undo::EndLease(id) => env.leases.end(env.cx, &id),
        Undo::GiveBack(unread, _hold) => env.cx.give_back(unread),
    }
}

/// Whether an XML reader gets the same value from its printed form.
fn is_document(value: &Value, printed: &str) -> bool {
    value.measure().is_data() && read_document::<Value>("", printed.into()).is_ok_and(|read| read.same_data(value))
}
