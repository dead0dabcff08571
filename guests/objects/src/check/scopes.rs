//! Ranges, the bindings in them, and what each closure captures.
//!
//! A range's names are all declared when it opens, so one that is used too early masks an outer one, and is refused.

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_calculus::source::{Diagnostic, Span, did_you_mean};

use crate::code::{Constant, Place, Slot};
use crate::syntax::Checked;
use crate::syntax::tree::{Expression, Form, Name, declared_names};
use crate::types::TypeId;

#[derive(Clone, Copy)]
pub struct Binding {
    pub span: Span,
    pub state: State,
    pub storage: Storage,
    range: usize,
    objects: usize,
}

#[derive(Clone, Copy)]
pub enum State {
    Ahead,
    BeingDefined,
    Established(TypeId),
}

#[derive(Clone, Copy)]
pub enum Storage {
    Constant(Constant),
    Fixed(Home),
    Variable(Home),
}

/// A slot of the closure that is nested this deep.
#[derive(Clone, Copy)]
pub struct Home {
    level: usize,
    pub slot: Slot,
}

/// An interface, an activity or the program, while its code is emitted.
#[derive(Default)]
struct Closure {
    slots: u32,
    captures: Vec<Place>,
    /// The number of each capture, by its home.
    captured: HashMap<(usize, u32), u32>,
}

#[derive(Default)]
pub struct Scopes {
    /// The innermost is the last.
    bindings: HashMap<ArcStr, Vec<Binding>>,
    ranges: Vec<Vec<ArcStr>>,
    /// How many closed ranges are open.
    pub objects: usize,
    closures: Vec<Closure>,
    pub captures_made: usize,
}

impl Scopes {
    pub fn open_range(&mut self) {
        self.ranges.push(Vec::new());
    }

    /// Gives the slots of its bindings.
    pub fn close_range(&mut self) -> Box<[Slot]> {
        let names = self.ranges.pop().unwrap_or_default();
        let slot_of = |name| match self.bindings.get_mut(name)?.pop()?.storage {
            Storage::Fixed(home) | Storage::Variable(home) => Some(home.slot),
            Storage::Constant(_) => None,
        };
        names.iter().filter_map(slot_of).collect()
    }

    /// The slots that have been given out in this frame after `home`.
    pub fn slots_after(&self, home: Home) -> std::ops::Range<u32> {
        home.slot.0 + 1..self.closures[home.level].slots
    }

    pub fn declare(&mut self, name: &Name) -> Checked<()> {
        let (range, objects) = (self.ranges.len(), self.objects);
        let same_name = self.bindings.entry(name.text.clone()).or_default();
        if let Some(first) = same_name.last().filter(|binding| binding.range == range) {
            let error = Diagnostic::error(name.span, format!("`{}` is defined twice in one range", name.text));
            let help = "choose another name, or make it a variable and assign to it with `:=`";
            return Err(error.related(first.span, "it is also defined here").help(help).into());
        }
        let storage = Storage::Constant(Constant::Inert);
        same_name.push(Binding { span: name.span, state: State::Ahead, storage, range, objects });
        self.ranges[range - 1].push(name.text.clone());
        Ok(())
    }

    /// Declares what this expression binds in the current range.
    pub fn declare_all(&mut self, mut expression: &Expression) -> Checked<()> {
        loop {
            match &expression.form {
                Form::Definition(names, _) => names.iter().try_for_each(|name| self.declare(name))?,
                Form::Initialisation(declared, _) => {
                    declared_names(declared).try_for_each(|name| self.declare(name))?
                }
                _ => {}
            }
            let (Form::Definition(_, value) | Form::Initialisation(_, value) | Form::Assignment(_, value)) =
                &expression.form
            else {
                return Ok(());
            };
            expression = value;
        }
    }

    pub fn set(&mut self, name: &Name, state: State, storage: Storage) {
        if let Some(binding) = self.bindings.get_mut(&name.text).and_then(|all| all.last_mut()) {
            (binding.state, binding.storage) = (state, storage);
        }
    }

    pub fn find(&self, name: &Name) -> Checked<(Binding, TypeId)> {
        let text = &name.text;
        let Some(&binding) = self.bindings.get(text).and_then(|all| all.last()) else {
            let help = did_you_mean(text, self.ranges.iter().flatten().map(ArcStr::as_str))
                .unwrap_or_else(|| "define it earlier, and outside any inner block or `,`, `||` or `|` list".into());
            return Err(Diagnostic::error(name.span, format!("`{text}` is not in scope")).help(help).into());
        };
        let (title, help) = match (binding.state, binding.storage) {
            (State::Ahead, _) => (
                format!("`{text}` is used before it is defined (a forward reference)"),
                "define it first; what refers to each other is defined at once: `A B = (type( … ), type( … ))`",
            ),
            (State::BeingDefined, _) => (
                format!("`{text}` is used in its own definition (a self reference)"),
                "that needs `=`, and on its right a type, an interface, or a block of nothing else",
            ),
            (_, Storage::Variable(_)) if binding.objects < self.objects => (
                format!("the variable `{text}` belongs to another object"),
                "an object sees no outer variables: copy the value with `=`, or reach it through an interface",
            ),
            (State::Established(of_type), _) => return Ok((binding, of_type)),
        };
        Err(Diagnostic::error(name.span, title).related(binding.span, "it is defined here").help(help).into())
    }

    pub fn open_closure(&mut self) {
        self.closures.push(Closure { slots: 1, ..Closure::default() });
    }

    /// Gives where the enclosing code finds what it has captured.
    pub fn close_closure(&mut self) -> Box<[Place]> {
        self.closures.pop().unwrap_or_default().captures.into()
    }

    /// Gives the size of the frame so far, and begins that of the closure's next operation.
    pub fn close_frame(&mut self) -> u32 {
        self.closures.last_mut().map_or(1, |closure| std::mem::replace(&mut closure.slots, 1))
    }

    pub fn new_home(&mut self) -> Home {
        let level = self.closures.len() - 1;
        self.closures[level].slots += 1;
        Home { level, slot: Slot(self.closures[level].slots - 1) }
    }

    /// Captures it in each closure on the way in that does not have it yet.
    pub fn place_of(&mut self, home: Home) -> Place {
        let key = (home.level, home.slot.0);
        let mut inwards = home.level + 1..self.closures.len();
        let known = inwards.clone().rev().find_map(|level| Some((level, *self.closures[level].captured.get(&key)?)));
        let mut place = Place::Local(home.slot);
        if let Some((level, number)) = known {
            (inwards.start, place) = (level + 1, Place::Captured(number));
        }
        self.captures_made += inwards.len();
        for closure in &mut self.closures[inwards] {
            let number = closure.captures.len() as u32;
            closure.captures.push(place);
            closure.captured.insert(key, number);
            place = Place::Captured(number);
        }
        place
    }
}
