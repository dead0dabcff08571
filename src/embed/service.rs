//! Request and reply: a request is `argument * reply`, and is answered with one value at the queue `reply`.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Queue;
use crate::model::Probe;
use crate::{Error, Pattern, Value};

/// What a service has taken and not answered. It goes back when the service ends.
struct Unanswered<'a> {
    queue: &'a Queue,
    requests: Vec<Value>,
}

impl Drop for Unanswered<'_> {
    fn drop(&mut self) {
        let Queue { link, port, .. } = self.queue;
        for request in &self.requests {
            link.tell(Probe::acts);
            link.host.give_back(port, request.raw.clone().into());
        }
    }
}

impl Queue {
    /// Serves this queue with a function, one request at a time, until the future is dropped or the kernel stops. Run
    /// several to serve in parallel.
    ///
    /// A request is `argument * reply`, where `reply` is a queue. An argument that does not [decode](Value::decode) is
    /// answered with `<unreadable>why</unreadable>`. A request that is under way when the future is dropped goes back to
    /// the queue, as does any tuple that did not end in a queue. It fails only if a result cannot be encoded.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// let square = kernel.queue("square");
    /// std::thread::spawn(move || quaq::wait(square.serve(|n: i64| async move { n * n })));
    ///
    /// let client = "queue square; new (reply) { square[7 * reply]; reply[~49]; }";
    /// quaq::wait(kernel.submit(&quaq::Program::parse(client)?))?;
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub async fn serve<A, R>(&self, mut answer: impl FnMut(A) -> R) -> Result<(), Error>
    where
        A: DeserializeOwned,
        R: Future<Output: Serialize>,
    {
        let pattern = Pattern::pair(Pattern::bind("argument"), Pattern::bind("reply"));
        let mut unanswered = Unanswered { queue: self, requests: Vec::new() };
        loop {
            let (request, parts) = match self.take_matching(&pattern).await.map_err(Error::from) {
                Err(Error::Stopped) => return Ok(()),
                taken => taken?,
            };
            unanswered.requests.push(request);
            let Some(reply) = parts["reply"].to_queue() else { continue };
            let result = match parts["argument"].decode().map(&mut answer) {
                Ok(result) => Value::encode(&result.await)?,
                Err(error) => crate::value!("<unreadable>{why}</unreadable>", why = error.to_string())?,
            };
            match reply.post(result).map_err(Error::from) {
                Err(Error::Stopped) => return Ok(()),
                posted => posted?,
            }
            unanswered.requests.pop();
        }
    }

    /// Calls whoever serves this queue, in Rust or in a program: offers `argument * reply`, and decodes the answer.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// kernel.submit(&quaq::Program::parse("queue square; replicate { square[~(n^ * reply^)]; reply[{n * n}]; }")?);
    /// assert_eq!(quaq::wait(kernel.queue("square").call::<i64>(&7))?, 49);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub async fn call<R: DeserializeOwned>(&self, argument: &(impl Serialize + ?Sized)) -> Result<R, Error> {
        let reply = Self::fresh(&self.link);
        self.offer((Value::encode(argument)?, &reply)).await?;
        let answer = reply.take().await?;
        match crate::pattern!("<unreadable>{why^}</unreadable>")?.matches(&answer) {
            Some(parts) => Err(Error::Rejected(parts["why"].text().unwrap_or_default())),
            None => answer.decode(),
        }
    }
}
