//! Makes a machine from an image, and trusts nothing in that.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_kernel::Value;

use super::{Global, Heap, Image, Item, Object, Source, Unit};
use crate::Script;
use crate::builtins::{self, Builtin, Realm, shortened};
use crate::code::{Code, Op};
use crate::machine::{Machine, Setback, Tag, Word};

/// The error says what makes no sense.
type Read<T> = Result<T, String>;

impl Image {
    pub(crate) fn restore(&self) -> Read<Box<Machine>> {
        let mut reader = Reader {
            image: self,
            machine: Default::default(),
            words: Default::default(),
            sources: Default::default(),
            evaluated: Default::default(),
            linked: Default::default(),
        };
        let Heap { globals, objects, sources, .. } = &self.heap;
        reader.sources = sources.iter().map(compile).collect::<Read<_>>()?;
        let within = |index| move |why| format!("object {index}: {why}");
        for (index, object) in objects.iter().enumerate() {
            let word = reader.make(object).map_err(within(index))?;
            reader.words.push(word);
        }
        for (index, object) in objects.iter().enumerate() {
            reader.fill(reader.words[index], object).map_err(within(index))?;
        }
        reader.restore_literals()?;
        for global in globals {
            reader.define(global).map_err(|why| format!("the variable `{}`: {why}", shortened(&global.name)))?;
        }
        Ok(reader.machine)
    }
}

/// The procedures of one source by where they start, each with its code and its entry there.
type Lambdas = HashMap<usize, (Rc<Code>, u32)>;

fn lambdas(parts: impl IntoIterator<Item = Code>) -> Lambdas {
    let mut lambdas = Lambdas::default();
    for code in parts.into_iter().map(Rc::new) {
        for entry in code.unit.lambdas().iter().filter(|lambda| !lambda.is_branch).map(|lambda| lambda.entry) {
            lambdas.insert(code.unit.source_offset(entry as usize), (code.clone(), entry));
        }
    }
    lambdas
}

fn compile(Source { name, text }: &Source) -> Read<Lambdas> {
    let script = Script::compile(name, text.clone())
        .map_err(|report| format!("the source `{}` does not compile: {}", shortened(name), report.first_title()))?;
    Ok(lambdas(script.parts.into_iter().map(|part| part.code)))
}

struct Reader<'i> {
    image: &'i Image,
    machine: Box<Machine>,
    /// One for each object that has been made.
    words: Vec<Word>,
    sources: Vec<Lambdas>,
    evaluated: HashMap<usize, Lambdas>,
    /// Where the code of a stored unit starts. A text with `resumeSession` has several pieces of code.
    linked: HashMap<(usize, *const Code), (usize, Rc<Code>)>,
}

impl Reader<'_> {
    /// A value or a cell.
    fn word(&mut self, item: &Item) -> Read<Word> {
        Ok(match *item {
            Item::Nil => Word::NIL,
            Item::True => Word::TRUE,
            Item::False => Word::FALSE,
            Item::Int(number) => self.machine.heap.atom(Value::Int(number)),
            Item::Builtin(ref name) => {
                Builtin::named(name, Realm::User).ok_or_else(|| format!("`{}` is no built-in", shortened(name)))?;
                let slot = self.machine.slot(Realm::Prelude, &ArcStr::from(&**name));
                self.machine.globals.values[slot as usize]
            }
            Item::Object(index) => {
                *self.words.get(index).ok_or_else(|| format!("object {index} is missing, or comes too late"))?
            }
        })
    }

    fn value(&mut self, item: &Item) -> Read<Word> {
        let word = self.word(item)?;
        if word.is(Tag::Cell) { Err("a cell stands where a value should".into()) } else { Ok(word) }
    }

    /// Leaves cells and closures empty.
    fn make(&mut self, object: &Object) -> Read<Word> {
        Ok(match object {
            Object::Pair(head, tail) => {
                let (head, tail) = (self.value(head)?, self.value(tail)?);
                self.machine.heap.cons(head, tail)
            }
            Object::String(text) => self.machine.heap.atom(Value::text(text)),
            Object::Symbol(name) => self.machine.heap.symbol(name.into()),
            Object::Value(index) => match self.image.values.get(*index) {
                None => return Err(format!("value {index} is missing")),
                Some(value) if value.is_tuple() => return Err(format!("value {index} is a tuple")),
                Some(value) => self.machine.heap.adopt(value.clone(), builtins::weigh(value, None).map_err(why)?),
            },
            Object::Cell(_) => self.machine.heap.cell(Word::UNDEFINED),
            &Object::Closure { unit, at, .. } => {
                let found = self.lambdas_of(unit)?.get(&at).cloned();
                let (code, entry) = found.ok_or_else(|| format!("no procedure starts at {at} in unit {unit}"))?;
                let link = || (self.machine.link_freely(&code), code.clone());
                let start = self.linked.entry((unit, Rc::as_ptr(&code))).or_insert_with(link).0;
                let empty = vec![Word::NIL; code.unit.procedure_at(entry).captures.len()];
                self.machine.heap.closure(start + entry as usize, &empty)
            }
        })
    }

    fn lambdas_of(&mut self, unit: usize) -> Read<&Lambdas> {
        match self.image.heap.units.get(unit).ok_or_else(|| format!("unit {unit} is missing"))? {
            Unit::Written { source, .. } => {
                self.sources.get(*source).ok_or_else(|| format!("source {source} is missing"))
            }
            Unit::Evaluated(expression) => {
                let expression = self.value(expression)?;
                Ok(match self.evaluated.entry(unit) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => {
                        let code = builtins::compile(&self.machine.heap, expression, None).map_err(why)?;
                        new.insert(lambdas([code]))
                    }
                })
            }
        }
    }

    fn fill(&mut self, word: Word, object: &Object) -> Read<()> {
        match object {
            Object::Cell(Some(content)) => self.machine.heap.words[word.index()] = self.value(content)?,
            Object::Closure { captured, .. } => {
                let mut by_name: HashMap<&str, Vec<&Item>> = HashMap::default();
                captured.iter().rev().for_each(|(name, item)| by_name.entry(name).or_default().push(item));
                let (code, entry) = self.machine.program.locate(self.machine.heap.words[word.index()].as_header().0);
                let captures = code.procedure_at(entry).captures.clone();
                for (place, capture) in (word.index() + 1..).zip(captures) {
                    let item = by_name.get_mut(capture.name.as_str()).and_then(Vec::pop);
                    let item = item.ok_or_else(|| format!("its variable `{}` is missing", shortened(&capture.name)))?;
                    self.machine.heap.words[place] = self.variable(item, capture.is_cell)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// The release that wrote the image may have chosen other variables to live in cells. Where two can disagree, the
    /// variable never changes, so a copy is as good.
    fn variable(&mut self, item: &Item, wants_cell: bool) -> Read<Word> {
        let stored = if let Item::Object(index) = *item { self.image.heap.objects.get(index) } else { None };
        match (stored, wants_cell) {
            (Some(Object::Cell(_)), true) => self.word(item),
            (Some(Object::Cell(content)), false) => self.value(content.as_ref().ok_or("a variable has no value")?),
            (_, true) => self.value(item).map(|value| self.machine.heap.cell(value)),
            (_, false) => self.value(item),
        }
    }

    /// Puts the stored literals in the places of those that linking has built.
    fn restore_literals(&mut self) -> Read<()> {
        let mut stored = HashMap::default();
        for (index, unit) in self.image.heap.units.iter().enumerate() {
            let Unit::Written { literals, .. } = unit else { continue };
            for (at, item) in literals {
                stored.insert((index, *at), self.value(item).map_err(|why| format!("unit {index}: {why}"))?);
            }
        }
        let program = &mut self.machine.program;
        for (&(unit, _), (start, code)) in &self.linked {
            for (offset, op) in code.ops.iter().enumerate() {
                let Op::Build { to, .. } = *op else { continue };
                // The top level never runs again, and its copies of what the variables hold would count twice.
                let unused = (offset >= code.unit.top_level()).then_some(Word::NIL);
                if let Some(word) = unused.or_else(|| stored.get(&(unit, code.unit.source_offset(offset))).copied()) {
                    program.ops[start + offset] = Op::Load { to, word };
                }
            }
        }
        Ok(())
    }

    fn define(&mut self, Global { name, value, fixed }: &Global) -> Read<()> {
        let (name, value) = (ArcStr::from(name), self.value(value)?);
        if *fixed {
            self.machine.fix(&name, value);
            return Ok(());
        }
        let slot = self.machine.slot(Realm::User, &name);
        self.machine.globals.assign(slot, value).map_err(|raised| raised.message().to_string())
    }
}

fn why(setback: Setback) -> String {
    match setback {
        Setback::Raised(raised) => raised.message().to_string(),
        Setback::Heavy | Setback::Full(_) | Setback::Limit(_) => "it is too large".into(),
    }
}
