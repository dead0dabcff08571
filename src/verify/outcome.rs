//! The ways in which a program can end.

use std::collections::BTreeMap;

/// One way in which a program can end.
///
/// ```
/// use quaq::verify::{Status, check};
///
/// let answer = check(quaq::Program::parse("queue a; spawn a[1];")?).outcomes().run();
/// let [outcome] = answer.outcomes().unwrap() else { panic!("{answer}") };
/// assert_eq!((outcome.status(), outcome.queues().count()), (Status::Done, 1));
/// # Ok::<(), quaq::SourceError>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Outcome {
    status: Status,
    queues: BTreeMap<String, Vec<String>>,
}

/// Why nothing more can happen.
///
/// ```
/// use quaq::verify::{Status, check};
///
/// let answer = check(quaq::Program::parse("queue a; a[_];")?).outcomes().run();
/// assert_eq!(answer.outcomes().unwrap()[0].status(), Status::Deadlock);
/// # Ok::<(), quaq::SourceError>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// Every foreground process has ended.
    Done,
    /// A foreground process waits for ever.
    Deadlock,
    /// A process went wrong.
    Fault,
}

impl Outcome {
    pub(super) fn new(quaq_verification::Outcome { status, queues }: quaq_verification::Outcome) -> Self {
        let status = match status {
            quaq_verification::Status::Done => Status::Done,
            quaq_verification::Status::Deadlock => Status::Deadlock,
            quaq_verification::Status::Fault => Status::Fault,
        };
        Self { status, queues }
    }

    /// Why the program has ended.
    ///
    /// ```
    /// use quaq::verify::{Status, check};
    ///
    /// let answer = check(quaq::Program::parse("print 1 / 0;")?).outcomes().run();
    /// assert_eq!(answer.outcomes().unwrap()[0].status(), Status::Fault);
    /// # Ok::<(), quaq::SourceError>(())
    /// ```
    pub fn status(&self) -> Status {
        self.status
    }

    /// Each public queue at which values are left, in order of name, with those values printed and sorted.
    ///
    /// ```
    /// let answer = quaq::verify::check(quaq::Program::parse("queue a, b; spawn a[2]; spawn a[1];")?).outcomes().run();
    /// let left: Vec<_> = answer.outcomes().unwrap()[0].queues().map(|(name, values)| (name, values.join(" "))).collect();
    /// assert_eq!(left, [("a", "1 2".to_owned())]);
    /// # Ok::<(), quaq::SourceError>(())
    /// ```
    pub fn queues(&self) -> impl Iterator<Item = (&str, &[String])> {
        self.queues.iter().map(|(name, values)| (name.as_str(), values.as_slice()))
    }
}
