//! Variables that last from one script to the next.

use std::sync::Arc;

use arcstr::ArcStr;
use quaq_script::{Plan, Sessions, Wanted};

use super::Script;
use crate::{Error, Handle, Limits, Space, Value};

/// Variables that last from one script to the next, and that no other session sees. Clones are the same session.
///
/// It lasts while there is a clone, or a script is under way in it. An error or a limit leaves it usable.
///
/// ```
/// use quaq::script::Script;
///
/// let kernel = quaq::Kernel::start()?;
/// let count = Script::parse("(if (not (defined? n)) (define n 0)) (set! n (+ n 1))")?;
/// let (one, other) = (kernel.new_session()?, kernel.new_session()?);
/// quaq::wait(one.eval(&count))?;
/// assert_eq!((quaq::wait(one.eval(&count))?, quaq::wait(other.eval(&count))?), (2.into(), 1.into()));
/// # Ok::<(), quaq::Error>(())
/// ```
#[derive(Clone)]
pub struct Session {
    space: Space,
    inner: Arc<quaq_script::Session>,
    handle: ArcStr,
    limits: Limits,
}

impl Space {
    /// A session whose scripts use this space's queues, under the default [`Limits`].
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// kernel.new_session()?.submit(&quaq::script::Script::parse(r#"(post (queue "out") 7)"#)?);
    /// assert_eq!(quaq::wait(kernel.queue("out").take())?, 7.into());
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn new_session(&self) -> Result<Session, Error> {
        let handle = Sessions::new_handle().map_err(|error| Error::Entropy(error.into()))?;
        let inner = self.sessions.open(handle.clone(), &self.link.host);
        Ok(Session { space: self.clone(), inner, handle, limits: Limits::default() })
    }
}

impl Session {
    /// The same session, with these limits on each script that is submitted through this clone. Live objects and bytes are
    /// those of the whole session.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// let session = kernel.new_session()?.within(quaq::Limits::default().refs(1000));
    /// let hoard = quaq::script::Script::parse("(define (up items) (up (cons 1 items))) (up nil)")?;
    /// assert!(matches!(quaq::wait(session.eval(&hoard)), Err(quaq::Error::Limit(quaq::Limit::Refs))));
    /// # Ok::<(), quaq::Error>(())
    /// ```
    #[must_use]
    pub fn within(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// The name by which any script of the same space can reach it with `resumeSession`. Nobody can guess it.
    ///
    /// ```
    /// use quaq::script::Script;
    ///
    /// let kernel = quaq::Kernel::start()?;
    /// let session = kernel.new_session()?;
    /// let visit = format!("(resumeSession '(sessionHandle {:?}) '(callProps nil) (define n 7))", session.handle());
    /// quaq::wait(kernel.new_session()?.eval(&Script::parse(&visit)?))?;
    /// assert_eq!(quaq::wait(session.eval(&Script::parse("n")?))?, 7.into());
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn handle(&self) -> &str {
        &self.handle
    }

    /// Starts a script. It goes on if its handle is dropped. Scripts that are under way together share the variables.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// let mut handle = kernel.new_session()?.submit(&quaq::script::Script::parse(r#"(println "hi") 2"#)?);
    /// quaq::wait(&mut handle)?;
    /// assert_eq!((handle.take_printed(), handle.value()), (vec!["hi".to_owned()], Some(2.into())));
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn submit(&self, script: &Script) -> Handle {
        let plan = Plan::new(script.0.clone(), self.inner.clone(), Wanted::Value);
        Handle::of_script(&self.space.link, |log| self.space.setting(self.limits).submit(plan, log))
    }

    /// Runs a script, and gives its last value as if that had crossed a queue. A procedure is given as its printed form.
    /// Dropping the future leaves the script running.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// let value = quaq::wait(kernel.new_session()?.eval(&quaq::script::Script::parse("(list 1 'a)")?))?;
    /// assert_eq!(value.to_string(), r#"1 * "a" * top"#);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub async fn eval(&self, script: &Script) -> Result<Value, Error> {
        let mut handle = self.submit(script);
        (&mut handle).await?;
        Ok(handle.value().unwrap_or_default())
    }
}

impl std::fmt::Debug for Session {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Session").finish_non_exhaustive()
    }
}
