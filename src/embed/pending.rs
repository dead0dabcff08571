//! An operation that is under way.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use quaq_calculus::query::Query as Raw;
use quaq_kernel::{Answer, Ask, Call, Timeout, Withdrawn};

use super::Link;
use super::operation::{Case, Finish, Operation, Place};
use crate::model::{CallId, Probe};
use crate::terms::Anchor;
use crate::{Bindings, Error, Refused, Value};

/// The future of an [`Operation`]. Dropping it withdraws the operation.
///
/// ```
/// let kernel = quaq::Kernel::start()?;
/// let (queue, pending) = (kernel.queue("q"), kernel.queue("q").take().start());
/// queue.post(1)?;
/// drop(pending);
/// assert_eq!(queue.values(), [1.into()]);
/// # Ok::<(), quaq::Error>(())
/// ```
#[must_use = "dropping it withdraws the operation"]
pub struct Pending<T> {
    /// Before the cases, which hold its queues while it is withdrawn.
    state: State,
    cases: Vec<Case>,
    timeout: Option<(Duration, Place)>,
    finish: Option<Finish<T>>,
}

enum State {
    Unsubmitted,
    Submitted(Submitted),
    Refused(Error),
    Over,
}

struct Submitted {
    call: Call,
    link: Link,
    /// What a model knows it by.
    id: Option<CallId>,
}

impl Submitted {
    /// Tells a model that this is not simply dropped.
    fn close(&mut self) {
        self.link.probe.iter().zip(self.id.take()).for_each(|(probe, id)| probe.closes(id));
    }
}

impl Drop for Submitted {
    fn drop(&mut self) {
        self.link.probe.iter().zip(self.id).for_each(|(probe, id)| probe.drops(id));
    }
}

impl<T> Pending<T> {
    pub(super) fn new(Operation { cases, timeout, finish }: Operation<T>) -> Self {
        Self { state: State::Unsubmitted, cases, timeout, finish: Some(finish) }
    }

    pub(super) fn submit(&mut self) {
        if matches!(self.state, State::Unsubmitted) {
            self.state = self.call().map_or_else(State::Refused, State::Submitted);
        }
    }

    fn call(&self) -> Result<Submitted, Error> {
        let link = self.cases.first().ok_or(Error::NoCase)?.link();
        if !self.cases.iter().all(|case| case.link().host.is_same(&link.host)) {
            return Err(Error::ForeignQueue);
        }
        let name = |place: Place| link.probe.as_ref().map(|probe| probe.name_place(place));
        let mut asks = Vec::with_capacity(self.cases.len());
        for case in &self.cases {
            let Case::Ask(queue, query, place) = case else { continue };
            query.held.anchor.require(link)?;
            let (raw, wholes) = query.raw.keeping_wholes().unwrap_or_else(|| (query.raw.clone(), 0));
            // A lone binder is its own whole.
            let names = if matches!(raw, Raw::Bind) { Default::default() } else { query.names.clone() };
            asks.push(Ask { port: queue.port.clone(), query: raw, names, wholes, place: name(place) });
        }
        let timeout = self.alarm().map(|(_, delay, place)| Timeout { delay, place: name(place).unwrap_or_default() });
        let call = link.host.call(asks, timeout);
        let id = link.probe.as_ref().map(|probe| probe.calls(call.receipt(), self.describe()));
        Ok(Submitted { call, link: link.clone(), id })
    }

    /// The first of its timers, with the number of its case unless it is a timeout.
    fn alarm(&self) -> Option<(Option<usize>, Duration, Place)> {
        let sleeps = self.cases.iter().enumerate().filter_map(|(at, case)| match *case {
            Case::Sleep(_, delay, place) => Some((Some(at), delay, place)),
            Case::Ask(..) => None,
        });
        sleeps.chain(self.timeout.map(|(delay, place)| (None, delay, place))).min_by_key(|&(_, delay, _)| delay)
    }

    fn describe(&self) -> String {
        let asks = self.cases.iter().filter_map(|case| match case {
            Case::Ask(queue, query, place) => Some(format!("at `{}` with {query} ({place})", queue.port.name())),
            Case::Sleep(..) => None,
        });
        asks.collect::<Vec<_>>().join(", or ")
    }

    fn conclude(&mut self, answer: Answer, link: &Link) -> Result<T, Refused> {
        let (case, bindings, wholes) = match answer {
            Answer::Met { case, values, hold, .. } => {
                let anchor = Anchor::new(link, hold);
                let mut values: Vec<_> = values.into_iter().map(|raw| Value::within(raw, &anchor)).collect();
                let mut asks = self.cases.iter().enumerate().filter_map(|(at, case)| Some((at, case.query()?)));
                let (at, query) = asks.nth(case).ok_or_else(|| self.refusal(Error::NoCase))?;
                let wholes =
                    if matches!(query.raw, Raw::Bind) { values.clone() } else { values.split_off(query.names.len()) };
                (at, Bindings { names: query.names.clone(), values }, wholes)
            }
            Answer::TimedOut => match self.alarm() {
                Some((Some(sleep), ..)) => (sleep, Bindings::default(), Vec::new()),
                _ => return Err(self.refusal(Error::Timeout)),
            },
            Answer::Exceeded(limit) => return Err(self.refusal(Error::of_limit(limit))),
            Answer::Stopped => return Err(self.refusal(Error::Stopped)),
        };
        let finish = self.finish.take().ok_or_else(|| self.refusal(Error::Cancelled))?;
        Ok(finish(case, bindings, wholes))
    }

    fn refusal(&self, cause: Error) -> Refused {
        let offered = self.cases.iter().filter_map(Case::query).flat_map(crate::Query::offered);
        Refused { cause, offered: offered.collect() }
    }

    /// Whether awaiting it would give its result at once.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// let pending = kernel.queue("q").take().start();
    /// assert!(!pending.is_ready());
    /// kernel.queue("q").post(1)?;
    /// assert!(pending.is_ready());
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn is_ready(&self) -> bool {
        match &self.state {
            State::Submitted(Submitted { call, link, .. }) => {
                link.tell(Probe::peeks);
                call.receipt().is_answered()
            }
            State::Refused(_) => true,
            State::Unsubmitted | State::Over => false,
        }
    }

    /// Withdraws it now. If it has already happened, this gives its result, and otherwise [`Error::Cancelled`] with the
    /// values that it offered. A query that has partly merged stays, which is [`Error::Committed`].
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// let pending = kernel.queue("q").offer(1).start();
    /// assert_eq!(pending.withdraw().unwrap_err().into_values(), [1.into()]);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn withdraw(mut self) -> Result<T, Refused> {
        match std::mem::replace(&mut self.state, State::Over) {
            State::Submitted(mut submitted) => {
                submitted.link.tell(Probe::withdraws);
                submitted.close();
                match submitted.call.withdraw() {
                    Withdrawn::Answered(answer) => self.conclude(answer, &submitted.link),
                    Withdrawn::Unmet => Err(self.refusal(Error::Cancelled)),
                    Withdrawn::Committed => Err(Refused { cause: Error::Committed, offered: Vec::new() }),
                }
            }
            State::Refused(cause) => Err(self.refusal(cause)),
            State::Unsubmitted => Err(self.refusal(Error::Cancelled)),
            State::Over => Err(Refused { cause: Error::Cancelled, offered: Vec::new() }),
        }
    }

    /// `spawn x[Q];`: leaves it waiting with nobody behind it. What it takes is discarded.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// kernel.queue("q").take().start().detach();
    /// assert!(kernel.queue("q").offer(1).start().is_ready());
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn detach(mut self) {
        self.submit();
        if let State::Submitted(submitted) = &mut self.state {
            submitted.call.detach();
            submitted.close();
        }
    }
}

impl<T> Future for Pending<T> {
    type Output = Result<T, Refused>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.submit();
        if let State::Submitted(Submitted { link, id: Some(id), .. }) = &self.state {
            ready!(link.may_poll(|probe| probe.polls(*id, context.waker())));
        }
        let answer = match &mut self.state {
            State::Submitted(Submitted { call, .. }) => call.poll(context.waker()),
            _ => None,
        };
        Poll::Ready(match (std::mem::replace(&mut self.state, State::Over), answer) {
            (State::Submitted(mut submitted), Some(answer)) => {
                submitted.close();
                self.conclude(answer, &submitted.link)
            }
            (State::Refused(cause), _) => Err(self.refusal(cause)),
            (state, _) => {
                self.state = state;
                return Poll::Pending;
            }
        })
    }
}

impl<T> std::fmt::Debug for Pending<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Pending").field(&self.describe()).finish()
    }
}

impl Case {
    fn link(&self) -> &Link {
        match self {
            Self::Ask(queue, ..) => &queue.link,
            Self::Sleep(link, ..) => link,
        }
    }

    fn query(&self) -> Option<&crate::Query> {
        match self {
            Self::Ask(_, query, _) => Some(query),
            Self::Sleep(..) => None,
        }
    }
}
