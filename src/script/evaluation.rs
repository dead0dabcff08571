//! An evaluation that is under way, and its promises.

use std::pin::Pin;
use std::sync::Arc;

use quaq_script::{Promises, Results};

use crate::embed::Link;
use crate::{Bindings, Error, Handle, Queue, Value};

/// What an [`Evaluator`](super::Evaluator) has started. It goes on if this is dropped.
///
/// Awaiting it gives the result and the out-bindings that are not broken, or else what was thrown. Its promises can be used
/// before that. A promise is a queue that, once resolved, offers the same to every taker: a value, or
/// `<problem>why</problem>` if it is broken.
///
/// ```
/// use quaq::script::{For, Script};
///
/// let kernel = quaq::Kernel::start()?;
/// let (evaluator, question) = (kernel.evaluator(), kernel.new_queue());
/// let first = evaluator.eval(&Script::parse("(take q)")?, &[("q", (&question).into())], For::Value, &[])?;
/// let second = evaluator.eval(&Script::parse("(+ (take p) (take p))")?, &[("p", first.result().into())], For::Value, &[])?;
/// question.post(21)?;
/// assert_eq!(quaq::wait(second)?.0, 42.into());
/// # Ok::<(), quaq::Error>(())
/// ```
pub struct Evaluation {
    link: Link,
    promises: Arc<Promises>,
    /// It must not be awaited, since its account is watched for the promises' sake. A match has none.
    script: Option<Handle>,
}

impl Evaluation {
    pub(super) fn new(link: &Link, promises: Arc<Promises>, script: Option<Handle>) -> Self {
        Self { link: link.clone(), promises, script }
    }

    /// The promise for its result.
    ///
    /// ```
    /// use quaq::script::{For, Script};
    ///
    /// let kernel = quaq::Kernel::start()?;
    /// let promise = kernel.evaluator().eval(&Script::parse("(* 6 7)")?, &[], For::Value, &[])?.result();
    /// assert_eq!([quaq::wait(promise.take())?, quaq::wait(promise.take())?], [42.into(), 42.into()]);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn result(&self) -> Queue {
        Queue::new(&self.link, self.promises.result.clone())
    }

    /// The promise for an out-binding, if it has been asked for. It is broken if the script fails, does not define the name,
    /// or leaves a procedure there.
    ///
    /// ```
    /// use quaq::script::{For, Script};
    ///
    /// let kernel = quaq::Kernel::start()?;
    /// let evaluation = kernel.evaluator().eval(&Script::parse("(define a 1)")?, &[], For::Effect, &["a", "b"])?;
    /// assert_eq!(quaq::wait(evaluation.binding("a").unwrap().take())?, 1.into());
    /// assert!(quaq::wait(evaluation.binding("b").unwrap().take())?.to_string().starts_with("<problem>"));
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn binding(&self, name: &str) -> Option<Queue> {
        let (_, promise) = self.promises.bindings.iter().find(|(own, _)| own == name)?;
        Some(Queue::new(&self.link, promise.clone()))
    }

    /// The lines that it has printed since this was last called.
    ///
    /// ```
    /// use quaq::script::{For, Script};
    ///
    /// let kernel = quaq::Kernel::start()?;
    /// let evaluation = kernel.evaluator().eval(&Script::parse("(println 1)")?, &[], For::Effect, &[])?;
    /// quaq::wait(evaluation.result().take())?;
    /// assert_eq!(evaluation.take_printed(), ["1"]);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn take_printed(&self) -> Vec<String> {
        self.script.iter().flat_map(Handle::take_printed).collect()
    }

    /// Ends it, as [`Handle::cancel`] does, and breaks the promises that are not yet resolved.
    ///
    /// ```
    /// use quaq::script::{For, Script};
    ///
    /// let kernel = quaq::Kernel::start()?;
    /// let evaluation = kernel.evaluator().eval(&Script::parse("(take (newQueue))")?, &[], For::Value, &[])?;
    /// evaluation.cancel();
    /// assert!(matches!(quaq::wait(evaluation), Err(quaq::Error::Cancelled)));
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn cancel(&self) {
        if let Some(handle) = &self.script {
            handle.cancel();
        }
    }

    async fn settled(self) -> Result<(Value, Bindings), Error> {
        std::future::poll_fn(|context| self.promises.poll(context.waker())).await;
        let Results { value, outputs } = match self.promises.settled() {
            Some(Ok(outcome)) => outcome,
            Some(Err(ending)) => return Err(Error::of_ending(ending.clone()).unwrap_or(Error::Stopped)),
            None => return Err(Error::Stopped),
        };
        let held = |raw: &quaq_kernel::Value| Value::held(raw.clone(), &self.link);
        let resolved = self.promises.bindings.iter().zip(outputs);
        let (names, values): (Vec<_>, _) =
            resolved.filter_map(|((name, _), output)| Some((name.clone(), held(output.as_ref().ok()?)))).unzip();
        Ok((held(value), Bindings { names: names.into(), values }))
    }
}

impl IntoFuture for Evaluation {
    type Output = Result<(Value, Bindings), Error>;
    type IntoFuture = Pin<Box<dyn Future<Output = Self::Output> + Send>>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(self.settled())
    }
}

impl std::fmt::Debug for Evaluation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Evaluation").finish_non_exhaustive()
    }
}
