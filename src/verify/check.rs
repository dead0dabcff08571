//! The question whether one program can go wrong.

use quaq_calculus::source::Complaint;
use quaq_verification::{CheckOptions, Request};

use super::asking::{BadInput, Limits};
use super::{Answer, Subject};

/// Asks whether every schedule of a program is free of deadlocks and faults.
///
/// ```
/// quaq::verify::check("examples/orders.qq").assert();
/// ```
pub fn check(program: impl Into<Subject>) -> Check {
    Check { subject: program.into(), options: CheckOptions::default(), limits: Limits::default() }
}

/// The question that [`check`] asks. It is closed, as a run is: nobody acts at the public queues unless an option says so.
///
/// ```
/// quaq::verify::check("examples/order-spec.qq:Service").open().live().max_states(10_000).assert();
/// ```
#[derive(Debug, Clone)]
#[must_use = "nothing is checked until `.assert()` or `.run()` is called"]
pub struct Check {
    subject: Subject,
    options: CheckOptions,
    limits: Limits,
}

impl Check {
    /// Lets an observer take values at the public queues, and submit what `environment` lists.
    ///
    /// ```
    /// quaq::verify::check("examples/order-spec.qq:Service").open().assert();
    /// ```
    pub fn open(mut self) -> Self {
        self.options.open = true;
        self
    }

    /// Also looks for a state from which only silent steps can ever follow. An endless service needs
    /// [`open`](Self::open) with it.
    ///
    /// ```
    /// quaq::verify::check("examples/orders.qq").live().assert();
    /// ```
    pub fn live(mut self) -> Self {
        self.options.live = true;
        self
    }

    /// Also looks for a way in which a queue made by `new (name)` reaches the observer. It implies
    /// [`open`](Self::open), and each call adds a name.
    ///
    /// ```
    /// use quaq::verify::{Verdict, check};
    ///
    /// assert_eq!(check("examples/secret.qq").secret("vault").run().verdict(), Verdict::No);
    /// ```
    pub fn secret(mut self, name: &str) -> Self {
        self.options.secret.push(name.into());
        self
    }

    /// Also looks for a run that breaks a formula over the labels of steps. It implies [`open`](Self::open), and each
    /// call adds a formula.
    ///
    /// ```
    /// quaq::verify::check("examples/order-spec.qq:Service").ltl("G ('orders?*' -> F 'answers!*')").assert();
    /// ```
    pub fn ltl(mut self, formula: &str) -> Self {
        self.options.further_ltl.push(formula.into());
        self
    }

    /// Goes on past the first flaw, and lists each distinct ending in [`Answer::outcomes`].
    ///
    /// ```
    /// let answer = quaq::verify::check("examples/deadlock.qq").outcomes().run();
    /// assert_eq!(answer.outcomes().map(|outcomes| outcomes.len()), Some(2));
    /// ```
    pub fn outcomes(mut self) -> Self {
        self.options.outcomes = true;
        self
    }

    /// Lets the observer submit only this often in all, which makes a replicated service finite. It implies
    /// [`open`](Self::open).
    ///
    /// ```
    /// quaq::verify::check("examples/order-spec.qq:Service").inputs(2).assert();
    /// ```
    pub fn inputs(mut self, count: u32) -> Self {
        self.limits.inputs = Some(count);
        self
    }

    /// Beyond this many states the verdict is unknown. There is no such limit by default.
    ///
    /// ```
    /// quaq::verify::check("examples/orders.qq").max_states(10_000).assert();
    /// ```
    pub fn max_states(mut self, count: u64) -> Self {
        self.limits.states = Some(count);
        self
    }

    /// Beyond this much memory, as estimated, the verdict is unknown. The default is half of what is free.
    ///
    /// ```
    /// quaq::verify::check("examples/orders.qq").max_memory(500_000_000).assert();
    /// ```
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.limits.memory = Some(bytes);
        self
    }

    /// If a query takes more rewrites than this to settle, the verdict is unknown.
    ///
    /// ```
    /// quaq::verify::check("examples/orders.qq").max_rewrites(1_000).assert();
    /// ```
    pub fn max_rewrites(mut self, count: u64) -> Self {
        self.limits.rewrites = Some(count);
        self
    }

    /// Searches, on all cores, and returns the answer whatever it is.
    ///
    /// ```
    /// use quaq::verify::{Verdict, check};
    ///
    /// assert_eq!(check("examples/deadlock.qq").run().verdict(), Verdict::No);
    /// ```
    pub fn run(&self) -> Answer {
        self.limits.ask(|warnings| self.request(warnings))
    }

    /// Searches, and panics with the counterexample or the reason unless the answer is yes. See [`Answer::assert`].
    ///
    /// ```should_panic
    /// quaq::verify::check("examples/deadlock.qq").assert();
    /// ```
    #[track_caller]
    pub fn assert(&self) {
        self.run().assert();
    }

    fn request(&self, warnings: &mut Vec<String>) -> Result<Request, BadInput> {
        if let Some(path) = self.subject.aut() {
            return Err(Complaint::new(format!("{} is a transition system, not a program", path.display())).into());
        }
        Ok(Request::Check { program: self.subject.program(warnings)?, options: self.options.clone() })
    }
}
