//! Brings a program into normal form.

mod absorption;
mod definitions;
mod expressions;
mod faults;
mod folding;
mod names;
mod processes;
mod queries;
mod reduction;
mod statements;
mod symbols;
mod verbatim;

use quaq_calculus::syntax::tree::Module;

use crate::labelling::Budget;
use crate::tree::{Label, Name, NodeId, Tree};
use crate::{Decided, Undecided};
use definitions::Callable;
use faults::Faults;
use folding::Folder;
use names::{Names, Sort};

/// Nodes that may be made for the later cases of a `select` that something follows, in one schedule or main process.
pub const MAX_COPIED_NODES: usize = 200_000;

/// A constant is written out at each use, so a short program could otherwise fill the memory.
pub const MAX_DATA_BYTES: u64 = 128 << 20;

/// The bytes that may be handled to work out the values of expressions, in all.
pub const MAX_FOLDING_BYTES: u64 = 1 << 30;

pub struct Normal<'m> {
    pub module: &'m Module,
    pub tree: Tree,
    pub root: NodeId,
    /// Why an equivalent program might have another normal form.
    pub doubt: Option<Undecided>,
}

pub fn normalise(module: &Module) -> Decided<Normal<'_>> {
    match Normaliser::new(module, AfterSelect::Copied).finish() {
        Err(Undecided::Copying) => {
            let normal = Normaliser::new(module, AfterSelect::AsWritten).finish()?;
            Ok(Normal { doubt: Some(Undecided::Copying), ..normal })
        }
        outcome => outcome,
    }
}

/// What becomes of the statements that follow a `select`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum AfterSelect {
    /// They go into each case, as the infix notation would have them. This can take exponential room.
    Copied,
    AsWritten,
}

struct Normaliser<'m> {
    module: &'m Module,
    tree: Tree,
    names: Names,
    /// For each [`Callable`], the name that it shares with those not known to differ from it.
    classes: Vec<Name>,
    /// What has been called since this was last emptied.
    called: Vec<Callable>,
    /// What becomes of the faults of the statement that is being written.
    faults: Faults,
    folder: Folder<'m>,
    after_select: AfterSelect,
    /// The size of the tree when the outermost copy now being made was begun.
    copying_since: Option<usize>,
    /// The nodes of finished copies.
    copied: usize,
    /// What the literals and constants so far weigh.
    data_bytes: u64,
    budget: Budget,
    doubt: Option<Undecided>,
}

impl<'m> Normaliser<'m> {
    fn new(module: &'m Module, after_select: AfterSelect) -> Self {
        let mut names = Names::new(module);
        let classes = vec![names.fresh(Sort::Other); Callable::count(module)];
        Self {
            module,
            tree: Default::default(),
            names,
            classes,
            called: Default::default(),
            faults: Faults::EndTheRun,
            folder: Folder::new(module),
            after_select,
            copying_since: Default::default(),
            copied: Default::default(),
            data_bytes: 0,
            budget: Default::default(),
            doubt: Default::default(),
        }
    }

    fn finish(mut self) -> Decided<Normal<'m>> {
        let root = self.program()?;
        let doubt = self.doubt.or(self.folder.is_exhausted().then_some(Undecided::Folding));
        Ok(Normal { module: self.module, tree: self.tree, root, doubt })
    }

    /// An occurrence of a name, or of what fusions have put in its place.
    fn mention(&mut self, name: Name) -> NodeId {
        let name = self.names.resolve(name);
        match self.module.queues.get(name.0) {
            Some(spelling) => self.tree.add(Label::Queue(spelling.as_str().into()), []),
            None => {
                *self.names.uses(name) += 1;
                self.tree.add_name(name)
            }
        }
    }
}
