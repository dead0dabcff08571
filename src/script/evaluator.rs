//! Scripts and patterns in a scope that the caller gives.

use quaq_script::{Mismatch, Setting, Wanted, Wrapping};

use super::{Evaluation, Script};
use crate::{Error, Handle, Limits, SourceError, Space, Value};

/// Evaluates a script, or matches a pattern, in a fresh scope of in-bindings that it cannot change.
///
/// Each method returns at once. Await the [`Evaluation`] for the immediate form, or use its promises for the eventual one.
///
/// ```
/// use quaq::script::{For, Script};
///
/// let kernel = quaq::Kernel::start()?;
/// let script = Script::parse("(define area (* w h)) (> area 10)")?;
/// let evaluation = kernel.evaluator().eval(&script, &[("w", 3.into()), ("h", 4.into())], For::Value, &["area"])?;
/// let (value, bindings) = quaq::wait(evaluation)?;
/// assert_eq!((value, &bindings["area"]), (true.into(), &12.into()));
/// # Ok::<(), quaq::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Evaluator {
    space: Space,
    limits: Limits,
}

/// Whether anybody cares what a script evaluates to.
///
/// ```
/// use quaq::script::{For, Script};
///
/// let kernel = quaq::Kernel::start()?;
/// let (value, _) = quaq::wait(kernel.evaluator().eval(&Script::parse("7")?, &[], For::Effect, &[])?)?;
/// assert_eq!(value, ().into());
/// # Ok::<(), quaq::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum For {
    /// The result is its last value.
    Value,
    /// The result is `top`.
    Effect,
}

/// What a match gives if the specimen does not fit. Either way, each out-binding is broken with the reason.
///
/// ```
/// use quaq::script::OnMismatch;
///
/// let kernel = quaq::Kernel::start()?;
/// assert!(quaq::wait(kernel.evaluator().match_bind("1", &[], OnMismatch::Error, &[], 2)?).is_err());
/// # Ok::<(), quaq::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OnMismatch {
    /// The match is a test, and its result is `false`.
    False,
    /// The result is broken too.
    Error,
}

impl Space {
    /// An evaluator whose scripts use this space's queues, under the default [`Limits`].
    ///
    /// ```
    /// let evaluator = quaq::Kernel::start()?.evaluator();
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn evaluator(&self) -> Evaluator {
        Evaluator { space: self.clone(), limits: Limits::default() }
    }
}

impl Evaluator {
    /// One with these limits on each evaluation.
    ///
    /// ```
    /// use quaq::script::{For, Script};
    ///
    /// let kernel = quaq::Kernel::start()?;
    /// let evaluator = kernel.evaluator().within(quaq::Limits::default().calls(100));
    /// let endless = evaluator.eval(&Script::parse("(define (spin) (spin)) (spin)")?, &[], For::Value, &[])?;
    /// assert!(matches!(quaq::wait(endless), Err(quaq::Error::Limit(_))));
    /// # Ok::<(), quaq::Error>(())
    /// ```
    #[must_use]
    pub fn within(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Starts a script. `bindings_out` names the variables whose last values are wanted. It fails only if an in-binding holds
    /// a queue of another kernel.
    ///
    /// ```
    /// use quaq::script::{For, Script};
    ///
    /// let kernel = quaq::Kernel::start()?;
    /// let evaluation = kernel.evaluator().eval(&Script::parse(r#"(error "no")"#)?, &[], For::Value, &[])?;
    /// assert_eq!(quaq::wait(evaluation.result().take())?.to_string(), "<problem>no</problem>");
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn eval(
        &self,
        script: &Script,
        bindings_in: &[(&str, Value)],
        purpose: For,
        bindings_out: &[&str],
    ) -> Result<Evaluation, Error> {
        self.start(script, bindings_in, purpose, bindings_out, Wrapping::Bare)
    }

    /// Like [`eval`](Self::eval), but a value is the only item of a list. So the promise tells a script that has evaluated
    /// to a problem from one that has thrown it.
    ///
    /// ```
    /// use quaq::script::{For, Script};
    ///
    /// let kernel = quaq::Kernel::start()?;
    /// let script = Script::parse(r#"(toXml '(problem "no"))"#)?;
    /// let evaluation = kernel.evaluator().eval_to_singleton(&script, &[], For::Value, &[])?;
    /// assert_eq!(quaq::wait(evaluation.result().take())?.to_string(), "<problem>no</problem> * top");
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn eval_to_singleton(
        &self,
        script: &Script,
        bindings_in: &[(&str, Value)],
        purpose: For,
        bindings_out: &[&str],
    ) -> Result<Evaluation, Error> {
        self.start(script, bindings_in, purpose, bindings_out, Wrapping::Singleton)
    }

    /// Matches a value against a pattern, which is written as after `case` in `match` and may use the in-bindings as
    /// variables. The result is `true` if it fits, and the out-bindings are what the binders of those names have taken.
    ///
    /// ```
    /// use quaq::script::OnMismatch;
    ///
    /// let kernel = quaq::Kernel::start()?;
    /// let test = kernel.evaluator().match_bind("key * n^", &[("key", "a".into())], OnMismatch::False, &["n"], ("a", 1))?;
    /// let (fits, bindings) = quaq::wait(test)?;
    /// assert_eq!((fits, &bindings["n"]), (true.into(), &1.into()));
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn match_bind(
        &self,
        pattern: &str,
        bindings_in: &[(&str, Value)],
        on_mismatch: OnMismatch,
        bindings_out: &[&str],
        specimen: impl Into<Value>,
    ) -> Result<Evaluation, Error> {
        let (setting, specimen) = (self.space.setting(self.limits), specimen.into());
        specimen.anchor.require(&self.space.link)?;
        let mismatch = if on_mismatch == OnMismatch::False { Mismatch::False } else { Mismatch::Error };
        let promises = self.scope(&setting, bindings_in, bindings_out)?.match_bind(pattern, mismatch, &specimen.raw);
        Ok(Evaluation::new(&self.space.link, promises.map_err(SourceError::of_report)?, None))
    }

    fn start(
        &self,
        script: &Script,
        bindings_in: &[(&str, Value)],
        purpose: For,
        bindings_out: &[&str],
        wrapping: Wrapping,
    ) -> Result<Evaluation, Error> {
        let (setting, link) = (self.space.setting(self.limits), &self.space.link);
        let scope = self.scope(&setting, bindings_in, bindings_out)?;
        let wanted = if purpose == For::Value { Wanted::Value } else { Wanted::Nothing };
        let (handle, promises) = Handle::with(link, |log| scope.eval(script.0.clone(), wanted, wrapping, log));
        Ok(Evaluation::new(link, promises, Some(handle)))
    }

    fn scope<'s>(
        &self,
        setting: &'s Setting,
        bindings_in: &[(&str, Value)],
        bindings_out: &[&str],
    ) -> Result<quaq_script::Evaluator<'s>, Error> {
        bindings_in.iter().try_for_each(|(_, value)| value.anchor.require(&self.space.link))?;
        let inputs = bindings_in.iter().map(|(name, value)| ((*name).into(), value.raw.clone())).collect();
        Ok(quaq_script::Evaluator { setting, inputs, outputs: bindings_out.iter().map(|&name| name.into()).collect() })
    }
}
