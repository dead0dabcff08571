//! A session's variables, and the linking of units against them.

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_calculus::source::did_you_mean;
use quaq_kernel::Bulk;

use super::exact_fit::reserve_exact_fit;
use super::{Attempt, Budget, Heap, Machine, Raised, Word};
use crate::builtins::{Builtin, Primitive, Realm, shortened};
use crate::code::{Code, Op, Origin, Piece};

/// Suggesting a name must not take long in a session that has very many.
const MOST_SUGGESTIONS: usize = 500;

/// So few names are searched one by one, which saves a small session a hash table.
const FEW_NAMES: usize = 16;

#[derive(Default)]
pub struct Globals {
    pub(super) values: Vec<Word>,
    names: Vec<(ArcStr, Realm, Access)>,
    index: Option<Box<Index>>,
    /// A bit for each primitive whose name has been given another value, so that its op may not be trusted.
    pub(super) redefined: u64,
    pub(super) bulk: Bulk,
}

/// The slot of each name, once there are more than [`FEW_NAMES`].
struct Index(HashMap<(Realm, ArcStr), u32>);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Access {
    Free,
    /// An in-binding of the evaluator.
    Fixed,
    /// It still has the built-in of its name.
    Untouched,
}

impl Globals {
    fn slot_bulk(name: &str) -> Bulk {
        Bulk::of_bytes(name.len() + 2 * size_of::<(Word, (ArcStr, Access), (Realm, ArcStr))>())
    }

    fn find(&self, realm: Realm, name: &ArcStr) -> Option<u32> {
        match &self.index {
            Some(index) => index.0.get(&(realm, name.clone())).copied(),
            None => self.names.iter().position(|known| (known.1, &known.0) == (realm, name)).map(|slot| slot as u32),
        }
    }

    /// Gives the new slot, which has no value.
    fn add(&mut self, realm: Realm, name: &ArcStr, access: Access) -> usize {
        self.names.push((name.clone(), realm, access));
        self.values.push(Word::UNDEFINED);
        self.bulk += Self::slot_bulk(name);
        if self.names.len() > FEW_NAMES {
            let Index(slots) = &mut **self.index.get_or_insert_with(|| Box::new(Index(HashMap::default())));
            let new = self.names.iter().enumerate().skip(slots.len());
            slots.extend(new.map(|(slot, (name, realm, _))| ((*realm, name.clone()), slot as u32)));
        }
        self.names.len() - 1
    }

    pub fn is_redefined(&self, primitive: Primitive) -> bool {
        self.redefined >> primitive as u32 & 1 == 1
    }

    /// A script may ask so that it defines a name only once. It must not be misled by a built-in that is newer than it is.
    #[inline(never)]
    pub(super) fn is_defined(&self, slot: u32) -> bool {
        let (name, _, access) = &self.names[slot as usize];
        self.values[slot as usize] != Word::UNDEFINED && !(*access == Access::Untouched && Builtin::is_later(name))
    }

    /// The value that a script or its host has given this name.
    pub fn given(&self, name: &str) -> Option<Word> {
        let slot = self.find(Realm::User, &name.into())? as usize;
        Some(self.values[slot]).filter(|&value| value != Word::UNDEFINED && self.names[slot].2 != Access::Untouched)
    }

    /// Each name that a script or its host has given a value, with that, and whether it is an in-binding.
    pub(super) fn all_given(&self) -> impl Iterator<Item = (&ArcStr, Word, bool)> {
        let given = self.names.iter().zip(&self.values);
        given
            .filter(|&((.., access), &value)| value != Word::UNDEFINED && *access != Access::Untouched)
            .map(|((name, _, access), &value)| (name, value, *access == Access::Fixed))
    }

    pub(super) fn assign(&mut self, slot: u32, value: Word) -> Result<(), Raised> {
        let (name, _, access) = &mut self.names[slot as usize];
        match access {
            Access::Free => {}
            Access::Fixed => return Err(Raised::new(format!("`{name}` is an in-binding, and cannot be changed"))),
            Access::Untouched => {
                self.redefined |= Primitive::named(name).map_or(0, |primitive| 1 << primitive as u32);
                *access = Access::Free;
            }
        }
        self.values[slot as usize] = value;
        Ok(())
    }

    pub(super) fn undefined(&self, slot: u32) -> Raised {
        Raised::undefined(shortened(&self.names[slot as usize].0))
    }

    /// Adds a repair to an error that ends a script. The search is too slow for one that a loop raises and catches.
    pub fn with_suggestion(&self, raised: Raised) -> Raised {
        let Some(name) = raised.undefined_name() else { return raised };
        let defined =
            self.names.iter().zip(&self.values).take(MOST_SUGGESTIONS).filter(|&(_, &value)| value != Word::UNDEFINED);
        let own = defined.filter(|((.., access), _)| *access != Access::Untouched).map(|((name, ..), _)| name.as_str());
        let candidates = own.chain(Builtin::names());
        let help = habit(name).map(String::from).or_else(|| did_you_mean(name, candidates)).unwrap_or_else(|| {
            "give it a value with `define` first, or put a quote before a symbol that is data".into()
        });
        raised.help(help)
    }
}

/// For a name from another language.
fn habit(name: &str) -> Option<&'static str> {
    Some(match name {
        "==" => "write `=` for numbers and strings, and `equal?` for any two values",
        "//" | "#" | "/*" => "a comment starts with `;`",
        "defun" | "defn" | "def" | "function" => "write `(define (f x) …)`",
        "car" | "cdr" => "write `head` and `tail`",
        "null?" => "write `(empty? x)` for the empty list, and `(eq? x null)` for null",
        "#t" | "#f" => "write `true` and `false`",
        "print" | "display" => "this is the script language, a Lisp: write `(println \"hi\")`",
        "exit" | "quit" | ":quit" | ":q" => "a script ends with its last expression, and Ctrl-D ends `quaq repl`",
        _ => return None,
    })
}

impl Machine {
    pub(super) fn slot(&mut self, realm: Realm, name: &ArcStr) -> u32 {
        if let Some(slot) = self.globals.find(realm, name) {
            return slot;
        }
        let builtin = Builtin::named(name, realm);
        let slot = self.globals.add(realm, name, if builtin.is_some() { Access::Untouched } else { Access::Free });
        self.heap.press(Globals::slot_bulk(name));
        self.globals.values[slot] = match builtin {
            None => Word::UNDEFINED,
            Some(Builtin::Null) => Word::NULL,
            Some(Builtin::Primitive(primitive)) => Word::primitive(primitive),
            Some(Builtin::Prelude(_)) if realm == Realm::User => {
                let original = self.slot(Realm::Prelude, name);
                self.globals.values[original as usize]
            }
            Some(Builtin::Prelude(definition)) => definition.code().map_or(Word::UNDEFINED, |code| {
                // The procedure that it defines comes just before its top level, which never runs.
                let start = self.link_freely(code);
                self.heap.closure(start + code.unit.procedures[code.unit.procedures.len() - 2].entry as usize, &[])
            }),
        };
        slot as u32
    }

    /// Gives a name a value that no script can change.
    pub fn fix(&mut self, name: &ArcStr, value: Word) {
        let slot = self.slot(Realm::User, name);
        let access = &mut self.globals.names[slot as usize].2;
        *access = if *access == Access::Untouched { Access::Untouched } else { Access::Free };
        _ = self.globals.assign(slot, value);
        self.globals.names[slot as usize].2 = Access::Fixed;
    }

    /// Gives a procedure that runs the unit's top level.
    pub fn link(&mut self, code: &Code, budget: &mut Budget) -> Attempt<Word> {
        budget.upkeep((code.ops.len() + code.pieces.len() + code.names.len()) as u64)?;
        budget.allocate(code.unit.bulk())?;
        for name in code.names.iter().filter(|&name| self.globals.find(Realm::User, name).is_none()) {
            budget.allocate(Globals::slot_bulk(name))?;
        }
        for piece in &code.pieces {
            budget.allocate(match piece {
                Piece::Word(_) => Bulk::default(),
                Piece::Atom(value) => Heap::atom_bulk(value.measure().weight() as usize),
                Piece::Symbol(name) => Heap::atom_bulk(name.len()),
                Piece::Pair => Heap::PAIR,
            })?;
        }
        let start = self.link_freely(code);
        Ok(self.heap.closure(start + code.unit.top_level(), &[]))
    }

    /// Gives the address of its first op.
    pub(super) fn link_freely(&mut self, code: &Code) -> usize {
        let realm = if matches!(code.unit.origin, Origin::Prelude) { Realm::Prelude } else { Realm::User };
        reserve_exact_fit(&mut self.globals.names, code.names.len());
        reserve_exact_fit(&mut self.globals.values, code.names.len());
        let slots: Vec<_> = code.names.iter().map(|name| self.slot(realm, name)).collect();
        let mut ops = code.ops.clone();
        for op in &mut ops {
            match op {
                Op::Global { slot, .. }
                | Op::IsDefined { slot, .. }
                | Op::Define { slot, .. }
                | Op::Set { slot, .. } => {
                    *slot = slots[*slot as usize];
                }
                &mut Op::Build { to, start, end } => {
                    *op = Op::Load { to, word: build(&code.pieces[start as usize..end as usize], &mut self.heap) };
                }
                Op::Entry { registers, .. } | Op::EntryWithRest { registers, .. } => {
                    self.largest_frame = self.largest_frame.max(*registers as usize);
                }
                _ => {}
            }
        }
        self.heap.press(code.unit.bulk());
        self.program.add(code.unit.clone(), &ops)
    }
}

fn build(pieces: &[Piece], heap: &mut Heap) -> Word {
    let mut built = Vec::new();
    for piece in pieces {
        let word = match piece {
            Piece::Word(word) => *word,
            Piece::Atom(value) => heap.atom(value.clone()),
            Piece::Symbol(name) => heap.symbol(name.clone()),
            Piece::Pair => built.pop().zip(built.pop()).map_or(Word::NIL, |(tail, head)| heap.cons(head, tail)),
        };
        built.push(word);
    }
    built.pop().unwrap_or(Word::NIL)
}
