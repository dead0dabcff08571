//! Model checking of async Rust that talks through queues.
//!
//! [`model`](crate::model()) runs a body again and again, under every order of its queue operations and timeouts, together
//! with any programs that it submits. As in the verifier, any two queries that fit may meet, and a timeout or an `exit` may
//! come at any time. Orders that differ only in steps that do not affect each other are run once.
//!
//! A yes means that no order ends in a deadlock, a panic, an error or a program's fault. It rests on two things. The body
//! does the same whenever it gets the same answers; where it is seen not to, the verdict is unknown. And its tasks affect
//! each other through queues only: for tasks that also share memory, use [`Model::without_pruning`].

mod attention;
mod blocking;
mod execution;
mod probe;
mod report;
mod search;
mod world;

pub(crate) use blocking::{note_poll, refuse_to_block};
pub(crate) use probe::{CallId, Probe};
pub use report::Report;
pub use search::Model;
pub use world::{Task, World};

/// What a task gives. An error fails the model, as a panic does.
///
/// ```
/// async fn produce(queue: quaq::Queue) -> quaq::model::Result {
///     Ok(queue.offer(1).await?)
/// }
/// ```
pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Runs `body` under every order of its queue operations and timeouts, and panics with the schedule if one goes wrong or
/// the search is cut short. [`Model`] has the options, and [the module](mod@crate::model) says what a pass means.
///
/// ```
/// quaq::model(async |world| {
///     let queue = world.new_queue();
///     for n in [1, 2] {
///         let queue = queue.clone();
///         world.spawn("producer", async move { Ok(queue.offer(n).await?) });
///     }
///     let (a, b): (u8, u8) = (queue.take().await?.decode()?, queue.take().await?.decode()?);
///     assert_eq!(a + b, 3);
///     Ok(())
/// });
/// ```
#[track_caller]
pub fn model(body: impl AsyncFn(World) -> Result) {
    Model::default().run(body).assert();
}
