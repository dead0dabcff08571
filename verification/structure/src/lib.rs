//! Structural equivalence, decided by a canonical form.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.
//!
//! `normal` applies every law that can be given a direction, and leaves a `tree` that is unique but for the order in
//! its bags and the choice of its bound names. `labelling` settles both, and `form` writes the result as text. Each
//! step keeps a program equivalent to itself, so equal texts always mean "yes"; unequal ones mean "no" unless a step
//! has recorded a doubt.

mod difference;
mod disjoint_sets;
mod form;
mod labelling;
mod normal;
mod tree;

use std::fmt;

use quaq_calculus::syntax::tree::Module;

pub use difference::Difference;
use form::FreeNames;
use normal::Normal;

/// The same for two programs exactly when they are structurally equivalent, in any run and on any machine.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct CanonicalForm(String);

impl CanonicalForm {
    pub fn bytes(&self) -> usize {
        self.0.len()
    }
}

impl fmt::Display for CanonicalForm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Verdict {
    Yes,
    No(Difference),
    Unknown(Undecided),
}

/// Why a program has no canonical form.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Undecided {
    #[error("replicated parallel compositions share components, so their copies can be absorbed in several ways")]
    SharedReplication,
    #[error(
        "copying what follows each `select` into its cases takes more than {} terms; move it into a schedule",
        normal::MAX_COPIED_NODES
    )]
    Copying,
    #[error("the normal form takes more than {} terms to build", tree::MAX_NODES)]
    Size,
    #[error("its literals and constants, written out at each use, take more than {} bytes", normal::MAX_DATA_BYTES)]
    Data,
    #[error("the expressions that name no variable take more than {} bytes of work", normal::MAX_FOLDING_BYTES)]
    Folding,
    #[error("a query is too large to build, or takes too many rewrites to settle")]
    Query,
    #[error("telling the private names apart takes more than {} steps", labelling::MAX_STEPS)]
    Search,
}

type Decided<T> = Result<T, Undecided>;

/// A key by which to look a program up among others.
pub fn canonical_form(module: &Module) -> Result<CanonicalForm, Undecided> {
    let normal = normal::normalise(module)?;
    normal.doubt.map_or_else(|| text_of(&normal).map(CanonicalForm), Err)
}

/// Whether the two are structurally equivalent. It may say yes even of programs that have no [`canonical_form`].
pub fn compare(left: &Module, right: &Module) -> Verdict {
    decide(left, right).unwrap_or_else(Verdict::Unknown)
}

fn decide(left: &Module, right: &Module) -> Decided<Verdict> {
    let (left, right) = (normal::normalise(left)?, normal::normalise(right)?);
    let may_be_equal = left.tree[left.root].shape == right.tree[right.root].shape;
    if may_be_equal && text_of(&left)? == text_of(&right)? {
        return Ok(Verdict::Yes);
    }
    left.doubt.or(right.doubt).map_or_else(|| Ok(Verdict::No(difference::find(&left, &right))), Err)
}

fn text_of(normal: &Normal) -> Decided<String> {
    form::write(&normal.tree, normal.root, FreeNames::Distinct, &mut labelling::Budget::default())
}
