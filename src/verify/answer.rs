//! What the verifier has found.

use std::fmt;
use std::io::Write;

use super::Outcome;

/// Whether the claim holds. Only `Yes` passes an assertion.
///
/// ```
/// use quaq::verify::{Verdict, check};
///
/// assert_eq!(check("examples/deadlock.qq").run().verdict(), Verdict::No);
/// assert_eq!(check("missing.qq").run().verdict(), Verdict::BadInput);
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// The search was complete, and found nothing wrong.
    Yes,
    /// There is a counterexample.
    No,
    /// A limit was reached first.
    Unknown,
    /// A file, a program or an option is wrong, so there is no answer.
    BadInput,
}

/// A verdict with its reason. `Display` tells it, with any counterexample and warnings, in words that may change.
///
/// ```
/// let answer = quaq::verify::check("examples/deadlock.qq").run();
/// assert!(answer.to_string().starts_with("deadlock: the program can get stuck"));
/// ```
#[derive(Debug, Clone)]
#[must_use = "an answer fails no test until it is looked at; call `.assert()`"]
pub struct Answer {
    pub(super) verdict: Verdict,
    pub(super) text: String,
    pub(super) states: Option<u64>,
    pub(super) outcomes: Option<Vec<Outcome>>,
    pub(super) warnings: Vec<String>,
}

impl Answer {
    pub(super) fn new(verdict: Verdict, text: String) -> Self {
        Self { verdict, text, states: None, outcomes: None, warnings: Vec::new() }
    }

    /// Whether the claim holds.
    ///
    /// ```
    /// use quaq::verify::{Verdict, check};
    ///
    /// assert_eq!(check("examples/orders.qq").run().verdict(), Verdict::Yes);
    /// ```
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// How many states a check explored, or how many the two sides of a comparison have together.
    ///
    /// It is `None` after bad input, for a structural comparison, and if a side was too large to build. Counts may
    /// change between versions, as reductions do.
    ///
    /// ```
    /// assert!(quaq::verify::check("examples/orders.qq").run().states() > Some(1));
    /// ```
    pub fn states(&self) -> Option<u64> {
        self.states
    }

    /// Each distinct ending once, if [`Check::outcomes`](super::Check::outcomes) asked for them and the search was complete.
    ///
    /// ```
    /// let race = quaq::Program::parse("queue a; spawn a[1]; spawn a[2]; a[_];")?;
    /// let answer = quaq::verify::check(&race).outcomes().run();
    /// assert_eq!(answer.outcomes().map(|outcomes| outcomes.len()), Some(2));
    /// # Ok::<(), quaq::SourceError>(())
    /// ```
    pub fn outcomes(&self) -> Option<&[Outcome]> {
        self.outcomes.as_deref()
    }

    /// Signs that a yes covers less than was meant, such as a demand that nothing ever fitted or a label that no step
    /// has. The programs' own warnings come first.
    ///
    /// ```
    /// let answer = quaq::verify::check("examples/order-spec.qq:Spec").ltl("G !'misspelt!*'").run();
    /// assert_eq!(answer.warnings(), ["warning: no step has a label like 'misspelt!*'"]);
    /// ```
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Panics with the whole answer unless it is yes. The warnings of a yes go to standard error, even if the test
    /// harness captures output.
    ///
    /// ```
    /// let answer = quaq::verify::check("examples/orders.qq").run();
    /// answer.assert();
    /// assert!(answer.warnings().is_empty());
    /// ```
    #[track_caller]
    pub fn assert(&self) {
        assert!(self.verdict == Verdict::Yes, "{self}");
        if !self.warnings.is_empty() {
            // The harness would throw away what a passing test gives to `eprintln!`.
            _ = writeln!(std::io::stderr().lock(), "\n{}: {self}\n", std::panic::Location::caller());
        }
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)?;
        self.warnings.iter().try_for_each(|warning| write!(f, "\n\n{warning}"))
    }
}
