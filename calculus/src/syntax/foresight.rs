//! What the parser must know before it comes to it.
//!
//! Names are resolved as they are read, but a function may be declared after its use, and a comprehension names its
//! variables after its item. So the parser guesses. If a guess turns out wrong, the program is read again with what was
//! learnt.

use arcstr::ArcStr;
use foldhash::{HashMap, HashSet};

use crate::source::{FileId, Span};

/// What a name has been declared as.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Declared {
    Schedule,
    Function,
    /// A function of this file or its imports, which hides a built-in one there. A library keeps the built-in one.
    Hiding(FileId),
}

#[derive(Debug, Default)]
pub struct Foresight {
    declared: HashSet<(Declared, ArcStr)>,
    /// The names that this reading has taken to be undeclared.
    denied: HashSet<(Declared, ArcStr)>,
    /// The offset of each comprehension's first `for`, by the place at which its item starts.
    comprehensions: HashMap<Span, usize>,
    has_guessed_wrong: bool,
}

impl Foresight {
    /// Whether the program has a schedule or function of this name, as far as is known.
    pub fn declares(&mut self, kind: Declared, name: &str) -> bool {
        let key = (kind, name.into());
        let is_declared = self.declared.contains(&key);
        if !is_declared {
            self.denied.insert(key);
        }
        is_declared
    }

    pub fn learn_declaration(&mut self, kind: Declared, name: &str) {
        let key = (kind, name.into());
        self.has_guessed_wrong |= self.denied.contains(&key);
        self.declared.insert(key);
    }

    pub fn comprehension(&self, item: Span) -> Option<usize> {
        self.comprehensions.get(&item.first_place()).copied()
    }

    pub fn learn_comprehension(&mut self, item: Span, first_for: usize) {
        self.comprehensions.insert(item.first_place(), first_for);
        self.has_guessed_wrong = true;
    }

    /// Ends a reading, and gives whether it must be repeated.
    pub fn must_read_again(&mut self) -> bool {
        self.denied.clear();
        std::mem::take(&mut self.has_guessed_wrong)
    }
}
