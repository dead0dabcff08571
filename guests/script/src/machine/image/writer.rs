//! Makes an image. Objects are numbered as a walk from the globals meets them, so collections make no difference.

use std::cell::Cell;

use foldhash::HashMap;
use quaq_calculus::source::FileId;
use quaq_kernel::Value;

use super::{Global, Heap, Image, Item, Object, Source, Unit};
use crate::code::{Op, Origin};
use crate::machine::{Machine, Tag, View, Word};

/// A longer string is one of the image's values, which a store need not write again with each change.
const SHORT_STRING_BYTES: usize = 256;

impl Image {
    pub(crate) fn of(machine: &Machine) -> Self {
        let mut writer = Writer {
            machine,
            image: Default::default(),
            objects: Default::default(),
            units: Default::default(),
            sources: Default::default(),
            unfilled: Default::default(),
            names_later_primitive: Default::default(),
        };
        let mut globals = Vec::from_iter(machine.globals.all_given());
        globals.sort_unstable_by_key(|&(name, ..)| name);
        for (name, word, fixed) in globals {
            let value = writer.item(word);
            writer.image.heap.globals.push(Global { name: name.to_string(), value, fixed });
        }
        while let Some((index, word)) = writer.unfilled.pop() {
            writer.fill(index, word);
        }
        // A store takes its version from the values. So the first release says "newer", and does not report damage.
        writer.image.values.extend(writer.names_later_primitive.get().then_some(Value::Null));
        writer.image
    }
}

struct Writer<'m> {
    machine: &'m Machine,
    image: Image,
    /// The index of each that has been written. A unit is known by its rank in the program.
    objects: HashMap<Word, usize>,
    units: HashMap<usize, usize>,
    sources: HashMap<(&'m str, &'m str), usize>,
    /// Cells and closures whose contents are still to be written. They may lead round in a circle.
    unfilled: Vec<(usize, Word)>,
    names_later_primitive: Cell<bool>,
}

impl Writer<'_> {
    /// Writes it, after all that has to come earlier.
    fn item(&mut self, word: Word) -> Item {
        let (mut next, mut waiting) = (word, Vec::new());
        loop {
            match self.known(next).map_or_else(|| self.write(next), Ok) {
                Ok(item) => match waiting.pop() {
                    Some(outer) => next = outer,
                    None => return item,
                },
                Err(part) => waiting.push(std::mem::replace(&mut next, part)),
            }
        }
    }

    /// `None` for an object that is yet to be written.
    fn known(&self, word: Word) -> Option<Item> {
        let Machine { heap, program, .. } = self.machine;
        match (!word.is(Tag::Cell)).then(|| heap.view(word)) {
            Some(View::Nil) => Some(Item::Nil),
            Some(View::Bool(truth)) => Some(if truth { Item::True } else { Item::False }),
            Some(View::Int(number)) => Some(Item::Int(number)),
            Some(View::Primitive(primitive)) => {
                self.names_later_primitive.update(|named| named || primitive.is_later());
                Some(Item::Builtin(primitive.name().into()))
            }
            Some(View::Closure(entry)) if matches!(program.locate(entry).0.origin, Origin::Prelude) => {
                Some(Item::Builtin(program.procedure_name(entry).map_or("", |name| name).into()))
            }
            _ => self.objects.get(&word).copied().map(Item::Object),
        }
    }

    /// The error is a part that has to be written first.
    fn write(&mut self, word: Word) -> Result<Item, Word> {
        let Machine { heap, program, .. } = self.machine;
        let object = if let Some((head, tail)) = heap.pair(word) {
            Object::Pair(self.known(head).ok_or(head)?, self.known(tail).ok_or(tail)?)
        } else {
            match (!word.is(Tag::Cell)).then(|| heap.view(word)) {
                Some(View::Symbol(name)) => Object::Symbol(name.to_string()),
                Some(View::Foreign(Value::Text(text))) if text.len() <= SHORT_STRING_BYTES => {
                    Object::String(text.to_string())
                }
                Some(View::Foreign(value)) => {
                    self.image.values.push(value.clone());
                    Object::Value(self.image.values.len() - 1)
                }
                Some(View::Closure(entry)) => {
                    let (code, offset) = program.locate(entry);
                    let (unit, at) = (self.unit(program.rank_at(entry))?, code.source_offset(offset as usize));
                    Object::Closure { unit, at, captured: Vec::new() }
                }
                _ => Object::Cell(None),
            }
        };
        let index = self.image.heap.objects.len();
        self.unfilled.extend((word.is(Tag::Cell) || word.is(Tag::Closure)).then_some((index, word)));
        self.image.heap.objects.push(object);
        self.objects.insert(word, index);
        Ok(Item::Object(index))
    }

    /// The error is its expression, which has to be written first.
    fn unit(&mut self, rank: usize) -> Result<usize, Word> {
        if let Some(&index) = self.units.get(&rank) {
            return Ok(index);
        }
        let program = &self.machine.program;
        let (start, code) = &program.units[rank];
        let loaded = |op: usize| if let Op::Load { word, .. } = program.ops[start + op] { word } else { Word::NIL };
        let unit = if let Origin::Written(sources) = &code.origin {
            let source = (sources.name(FileId::default()), sources.text(FileId::default()).as_str());
            let source = *self.sources.entry(source).or_insert_with(|| {
                let Heap { sources, .. } = &mut self.image.heap;
                sources.push(Source { name: source.0.into(), text: source.1.into() });
                sources.len() - 1
            });
            let has_identity = |word: Word| word.is_pair() || self.machine.heap.text(word).is_some();
            let ops = (0..code.top_level()).filter(|&op| has_identity(loaded(op)));
            let mut literals = Vec::from_iter(ops.map(|op| (code.source_offset(op), loaded(op))));
            literals.sort_unstable_by_key(|&(at, _)| at);
            // No literal holds a closure, so this does not come back here.
            Unit::Written { source, literals: literals.into_iter().map(|(at, word)| (at, self.item(word))).collect() }
        } else {
            let expression = loaded(code.op_count() - 1);
            Unit::Evaluated(self.known(expression).ok_or(expression)?)
        };
        self.units.insert(rank, self.image.heap.units.len());
        self.image.heap.units.push(unit);
        Ok(self.image.heap.units.len() - 1)
    }

    fn fill(&mut self, index: usize, word: Word) {
        let Machine { heap, program, .. } = self.machine;
        let (first, later) = (heap.words[word.index()], &heap.words[word.index() + 1..]);
        if word.is(Tag::Cell) {
            let content = (first != Word::UNDEFINED).then(|| self.item(first));
            self.image.heap.objects[index] = Object::Cell(content);
            return;
        }
        let (code, offset) = program.locate(first.as_header().0);
        let captures = code.procedure_at(offset).captures.iter().zip(later);
        let variables = captures.map(|(capture, &word)| (capture.name.to_string(), self.item(word))).collect();
        if let Object::Closure { captured, .. } = &mut self.image.heap.objects[index] {
            *captured = variables;
        }
    }
}
