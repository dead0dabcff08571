//! What a model's body is given: a space, and a way to start tasks.

use std::cell::RefCell;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker, ready};

use super::Result;
use super::attention::Subject;
use super::probe::{Probe, Resource, TaskId};
use crate::Space;

/// A [`Space`], to which it dereferences, in which tasks can be started. Each run of a model has a new one.
///
/// ```
/// quaq::model(async |world| {
///     world.submit(&quaq::Program::parse("queue q; q[1];")?);
///     assert_eq!(world.queue("q").take().await?, 1.into());
///     Ok(())
/// });
/// ```
#[derive(Clone)]
pub struct World {
    pub(super) space: Space,
    pub(super) nursery: Rc<RefCell<Nursery>>,
}

/// The tasks that have been started, and not yet polled.
#[derive(Default)]
pub(super) struct Nursery {
    pub newborn: Vec<Started<'static>>,
    pub count: usize,
}

pub(super) struct Started<'a> {
    pub name: String,
    pub ground: Ground,
    pub future: Pin<Box<dyn Future<Output = Result> + 'a>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Ground {
    Foreground,
    Background,
}

/// A task of a model. Awaiting it gives its result. It goes on if this is dropped.
///
/// ```
/// quaq::model(async |world| {
///     assert_eq!(world.spawn("sum", async { Ok(1 + 2) }).await, 3);
///     Ok(())
/// });
/// ```
pub struct Task<T> {
    id: TaskId,
    space: Space,
    outcome: Rc<RefCell<JoinState<T>>>,
}

struct JoinState<T> {
    value: Option<T>,
    joiner: Option<Waker>,
}

impl World {
    /// Starts a task that has to finish: an order in which it waits for ever is a deadlock. Schedules show its name.
    ///
    /// ```
    /// let report = quaq::model::Model::default().run(async |world| {
    ///     let queue = world.new_queue();
    ///     world.spawn("taker", async move { Ok(queue.take().await?) });
    ///     Ok(())
    /// });
    /// assert!(report.to_string().contains("taker waits"));
    /// ```
    pub fn spawn<T: 'static>(&self, name: &str, future: impl Future<Output = Result<T>> + 'static) -> Task<T> {
        let outcome = Rc::new(RefCell::new(JoinState { value: None, joiner: None }));
        let shared = outcome.clone();
        let id = self.start(name, Ground::Foreground, async move {
            let value = Some(future.await?);
            if let Some(waker) = shared.replace(JoinState { value, joiner: None }).joiner {
                waker.wake();
            }
            Ok(())
        });
        Task { id, space: self.space.clone(), outcome }
    }

    /// Starts a task that may wait for ever, as a service does.
    ///
    /// ```
    /// quaq::model(async |world| {
    ///     let double = world.queue("double");
    ///     world.background("service", async move { Ok(double.serve(|n: u8| async move { 2 * n }).await?) });
    ///     assert_eq!(world.queue("double").call::<u8>(&4).await?, 8);
    ///     Ok(())
    /// });
    /// ```
    pub fn background(&self, name: &str, future: impl Future<Output = Result> + 'static) {
        self.start(name, Ground::Background, future);
    }

    fn start(&self, name: &str, ground: Ground, future: impl Future<Output = Result> + 'static) -> TaskId {
        self.space.link.tell(Probe::acts);
        let mut nursery = self.nursery.borrow_mut();
        nursery.newborn.push(Started { name: name.into(), ground, future: Box::pin(future) });
        nursery.count += 1;
        TaskId(nursery.count)
    }
}

impl std::ops::Deref for World {
    type Target = Space;

    fn deref(&self) -> &Space {
        &self.space
    }
}

impl<T> Future for Task<T> {
    type Output = T;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<T> {
        let mut outcome = self.outcome.borrow_mut();
        ready!(self.space.link.may_poll(|probe| {
            let mut record = probe.record();
            record.touched.0.insert(Resource::Task(self.id));
            record.shows(Subject::Task(self.id), outcome.value.is_some(), context.waker())
        }));
        outcome.joiner = Some(context.waker().clone());
        outcome.value.take().map_or(Poll::Pending, Poll::Ready)
    }
}

impl std::fmt::Debug for World {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("World").finish_non_exhaustive()
    }
}

impl<T> std::fmt::Debug for Task<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Task").finish_non_exhaustive()
    }
}
