//! The questions whether two subjects are equivalent, and whether one refines the other.

use std::marker::PhantomData;

use quaq_verification::{Names, Relation, Request};

use super::asking::{BadInput, Limits, METHODS};
use super::relations::By;
use super::{Answer, Equivalence, Refinement, Subject};

/// Asks whether an observer at the public queues finds two subjects the same, by default by [`Equivalence::Branching`].
///
/// ```
/// quaq::verify::equivalent("examples/order-spec.qq:Service", "examples/order-spec.qq:Spec").assert();
/// ```
pub fn equivalent(left: impl Into<Subject>, right: impl Into<Subject>) -> Comparison<Equivalence> {
    Comparison::new([left.into(), right.into()], By::Equivalence(Equivalence::default()))
}

/// Asks whether an implementation does only what its specification allows, by default by [`Refinement::Failures`].
///
/// ```
/// quaq::verify::refines("examples/order-spec.qq:Service", "examples/order-spec.qq:Spec").assert();
/// ```
pub fn refines(implementation: impl Into<Subject>, specification: impl Into<Subject>) -> Comparison<Refinement> {
    Comparison::new([implementation.into(), specification.into()], By::Refinement(Refinement::default()))
}

/// The question that [`equivalent`] or [`refines`] asks. `R` is the kind of relation that it takes.
///
/// ```
/// use quaq::verify::{Equivalence, equivalent};
///
/// equivalent("examples/order-spec.qq:Service", "examples/order-spec.qq:Spec").by(Equivalence::Weak).inputs(3).assert();
/// ```
#[derive(Debug, Clone)]
#[must_use = "nothing is compared until `.assert()` or `.run()` is called"]
pub struct Comparison<R> {
    sides: Sides,
    limits: Limits,
    kind: PhantomData<R>,
}

#[derive(Debug, Clone)]
struct Sides {
    subjects: [Subject; 2],
    by: By,
}

impl Comparison<Equivalence> {
    /// Picks the equivalence.
    ///
    /// ```
    /// use quaq::Program;
    /// use quaq::verify::{Equivalence, equivalent};
    ///
    /// let left = Program::parse("queue a, b; parallel { a[1]; b[2]; }")?;
    /// let right = Program::parse("queue a, b; parallel { b[2]; a[1]; }")?;
    /// equivalent(left, right).by(Equivalence::Structural).assert();
    /// # Ok::<(), quaq::SourceError>(())
    /// ```
    pub fn by(mut self, relation: Equivalence) -> Self {
        self.sides.by = By::Equivalence(relation);
        self
    }
}

impl Comparison<Refinement> {
    /// Picks the refinement.
    ///
    /// ```
    /// use quaq::verify::{Refinement, refines};
    ///
    /// refines("examples/order-spec.qq:Service", "examples/order-spec.qq:Spec").by(Refinement::Traces).assert();
    /// ```
    pub fn by(mut self, relation: Refinement) -> Self {
        self.sides.by = By::Refinement(relation);
        self
    }
}

impl<R> Comparison<R> {
    fn new(subjects: [Subject; 2], by: By) -> Self {
        Self { sides: Sides { subjects, by }, limits: Limits::default(), kind: PhantomData }
    }

    /// Lets the observer submit only this often in all, which makes a replicated service finite.
    ///
    /// ```
    /// quaq::verify::refines("examples/order-spec.qq:Service", "examples/order-spec.qq:Spec").inputs(2).assert();
    /// ```
    pub fn inputs(mut self, count: u32) -> Self {
        self.limits.inputs = Some(count);
        self
    }

    /// Beyond this many states of either side, or of their comparison, the verdict is unknown. There is no such limit by
    /// default.
    ///
    /// ```
    /// quaq::verify::refines("examples/order-spec.qq:Service", "examples/order-spec.qq:Spec").max_states(500).assert();
    /// ```
    pub fn max_states(mut self, count: u64) -> Self {
        self.limits.states = Some(count);
        self
    }

    /// Beyond this much memory, as estimated, the verdict is unknown. The default is half of what is free.
    ///
    /// ```
    /// quaq::verify::refines("examples/order-spec.qq:Service", "examples/order-spec.qq:Spec").max_memory(1 << 30).assert();
    /// ```
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.limits.memory = Some(bytes);
        self
    }

    /// If a query takes more rewrites than this to settle, the verdict is unknown.
    ///
    /// ```
    /// quaq::verify::refines("examples/order-spec.qq:Service", "examples/order-spec.qq:Spec").max_rewrites(500).assert();
    /// ```
    pub fn max_rewrites(mut self, count: u64) -> Self {
        self.limits.rewrites = Some(count);
        self
    }

    /// Compares, on all cores, and returns the answer whatever it is.
    ///
    /// ```
    /// use quaq::verify::{Verdict, refines};
    ///
    /// assert_eq!(refines("examples/order-spec.qq:Draft", "examples/order-spec.qq:Spec").run().verdict(), Verdict::No);
    /// ```
    pub fn run(&self) -> Answer {
        let Self { sides, limits, .. } = self;
        limits.ask(|warnings| sides.request(warnings))
    }

    /// Compares, and panics with the difference or the reason unless the answer is yes. See [`Answer::assert`].
    ///
    /// ```should_panic
    /// quaq::verify::refines("examples/order-spec.qq:Draft", "examples/order-spec.qq:Spec").assert();
    /// ```
    #[track_caller]
    pub fn assert(&self) {
        self.run().assert();
    }
}

impl Sides {
    fn request(&self, warnings: &mut Vec<String>) -> Result<Request, BadInput> {
        let ([left, right], by) = (&self.subjects, self.by.relation());
        // A transition system may be large, so it is refused before it is read.
        if let Some(path) = left.aut().or(right.aut()).filter(|_| by == Relation::Structural) {
            return Err(METHODS.no_structure(path.display()).into());
        }
        let names = Names { sides: self.names(), relation: self.by.name() };
        Ok(Request::Compare { subjects: [left.read(warnings)?, right.read(warnings)?], by, names })
    }

    /// A witness says what one side can do and the other cannot, so their names must differ.
    fn names(&self) -> [String; 2] {
        match self.subjects.each_ref().map(Subject::name) {
            [left, right] if left == right => [format!("the left {left}"), format!("the right {right}")],
            names => names,
        }
    }
}
