//! Where each name is defined and used, for an editor.

use crate::source::{FileId, Span};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum NameKind {
    /// A parameter, a binder, or a name from `let`, `var`, `for`, `choose`, `catch` or `new`.
    Variable,
    Queue,
    Constant,
    Schedule,
    Function,
}

/// A variable, public queue, constant, schedule or function, known by the place at which it gets its name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Definition {
    pub span: Span,
    pub kind: NameKind,
}

/// Every place at which a defined name is written, its definition among them.
#[derive(Debug, Default)]
pub struct Occurrences {
    /// These are sorted by place once the program has been read.
    resolved: Vec<(Span, Definition)>,
}

impl Occurrences {
    pub(super) fn add(&mut self, span: Span, definition: Definition) {
        self.resolved.push((span, definition));
    }

    pub(super) fn define(&mut self, span: Span, kind: NameKind) {
        self.add(span, Definition { span, kind });
    }

    pub(super) fn finish(&mut self) {
        self.resolved.sort_unstable();
        self.resolved.dedup();
    }

    /// The definition of the name that is at this byte of a file, or ends just before it.
    pub fn definition_at(&self, file: FileId, offset: usize) -> Option<Definition> {
        let after = self.resolved.partition_point(|(span, _)| (span.file, span.start()) <= (file, offset));
        let &(span, definition) = self.resolved[..after].last()?;
        (span.file == file && offset <= span.end()).then_some(definition)
    }

    /// The other places at which the name with this definition is written, in order.
    pub fn uses(&self, definition: Definition) -> impl Iterator<Item = Span> {
        let places = self.resolved.iter().filter(move |(_, own)| *own == definition).map(|&(span, _)| span);
        places.filter(move |&span| span != definition.span)
    }
}
