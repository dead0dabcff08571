//! Typed lists as elements, and back: `(Order (@id 7) (qty 3))` is `<Order id="7"><qty>3</qty></Order>`.

use arcstr::ArcStr;
use quaq_calculus::query::{ElementTemplate, Polarity, Template};
use quaq_calculus::stack::deep;
use quaq_calculus::value::Element;
use quaq_calculus::xml::{AttributeRole, IllFormed, Namespaces, Space, first_forbidden};
use quaq_kernel::{Bulk, Port, Value};

use super::{Invocation, Procedures, export, import, refusal, shortened};
use crate::machine::{Attempt, Budget, Heap, Machine, Raised, Setback, View, Word};

/// What an element or an attribute takes with its name, besides its text.
const NAME: Bulk = Bulk::object(192);
const NAME_WORK: u64 = 8;

impl From<IllFormed> for Setback {
    fn from(cause: IllFormed) -> Self {
        Raised::new(shortened(&cause.to_string())).into()
    }
}

impl Invocation<'_, '_> {
    pub(super) fn make_xml(&mut self) -> Attempt<Word> {
        let list = self.argument(0);
        if let View::Foreign(Value::Element(_)) = self.heap().view(list) {
            return Ok(list);
        }
        let mut builder = Builder { machine: self.machine, budget: self.budget, namespaces: Namespaces::default() };
        let element = builder.element(list, Space::Default)?;
        Ok(self.machine.heap.adopt(element, self.budget.allocated()))
    }

    pub(super) fn read_xml(&mut self) -> Attempt<Word> {
        let View::Foreign(Value::Element(element)) = self.heap().view(self.argument(0)) else {
            return Err(self.refusal("an element", self.argument(0)));
        };
        typed_list(&element.clone(), "", &mut self.machine.heap, self.budget)
    }
}

struct Builder<'b, 'a> {
    machine: &'b Machine,
    budget: &'b mut Budget<'a>,
    namespaces: Namespaces,
}

/// What an element's list holds, with lists of several things spliced.
#[derive(Default)]
struct Parts<'h> {
    attributes: Vec<(&'h str, Word)>,
    content: Vec<Word>,
}

impl<'b> Builder<'b, '_> {
    /// The symbol that a list starts with, and its other items.
    fn named(&self, word: Word) -> Option<(&'b ArcStr, Word)> {
        let (head, tail) = self.machine.heap.pair(word).filter(|_| word.is_list())?;
        let View::Symbol(name) = self.machine.heap.view(head) else { return None };
        Some((name, tail))
    }

    fn refusal(&self, wanted: &str, given: Word) -> Setback {
        refusal(self.machine, "toXml", wanted, given).into()
    }

    fn pay_for_name(&mut self, name: &str) -> Attempt<()> {
        self.budget.work(NAME_WORK)?;
        self.budget.allocate(NAME + Bulk::of_bytes(name.len()))
    }

    fn sort(&mut self, list: Word, parts: &mut Parts<'b>) -> Attempt<()> {
        for item in self.machine.heap.items(list) {
            self.budget.work(1)?;
            self.budget.allocate(Bulk::of_bytes(size_of::<Value>()))?;
            match self.named(item).map(|(name, values)| (name.strip_prefix('@'), values)) {
                Some((Some(name), values)) => {
                    self.pay_for_name(name)?;
                    let only =
                        self.machine.heap.pair(values).filter(|&(value, rest)| rest == Word::NIL && !value.is_pair());
                    let (value, _) = only.ok_or_else(|| self.refusal("one atom in an attribute", item))?;
                    parts.attributes.push((name, value));
                }
                None if item.is_list() => deep(|| self.sort(item, parts))?,
                _ => parts.content.push(item),
            }
        }
        Ok(())
    }

    fn leaf(&mut self, word: Word) -> Attempt<Value> {
        let (value, bulk) = export(self.machine, word, Procedures::Refused, self.budget)?;
        if let Value::Decimal(number) = &value {
            self.budget.convert_digits(number.length() as u64)?;
        }
        self.budget.allocate(bulk + Heap::atom_bulk(0))?;
        match &value {
            Value::Text(text) => {
                first_forbidden(text).map_or(Ok(()), |(_, c)| Err(IllFormed::BadCharacter(c.into())))?
            }
            Value::Top => return Ok(Value::text("")),
            Value::Set(_) | Value::Map(_) => self.budget.spell_value(&value)?,
            _ => {}
        }
        Ok(value)
    }

    fn element(&mut self, list: Word, mut space: Space) -> Attempt<Value> {
        let (name, items) = self.named(list).ok_or_else(|| self.refusal("a list that starts with a symbol", list))?;
        self.pay_for_name(name)?;
        let (mut parts, mut attributes, declared) = (Parts::default(), Vec::new(), self.namespaces.count());
        self.sort(items, &mut parts)?;
        for (name, word) in parts.attributes {
            let value = self.leaf(word)?;
            match AttributeRole::of(name) {
                AttributeRole::Declaration(prefix) => {
                    self.namespaces.declare(prefix, &value.to_text(&mut self.budget.meter())?)?;
                    continue;
                }
                AttributeRole::Space => space = Space::from_attribute(&value.to_text(&mut self.budget.meter())?),
                AttributeRole::Plain => {}
            }
            attributes.push((name, value));
        }
        let layout = self.namespaces.layout(name, attributes.iter().map(|&(name, _)| name))?;
        let mut values: Vec<_> = layout.order.iter().map(|&written| attributes[written].1.clone()).collect();
        for item in parts.content {
            values.push(if self.named(item).is_some() { deep(|| self.element(item, space)) } else { self.leaf(item) }?);
        }
        self.namespaces.retract(declared);
        let parts = values.into_iter().map(|value| Template::Leaf(Polarity::Offer, value)).collect();
        let template = ElementTemplate { polarity: Polarity::Offer, tag: layout.tag, space, parts };
        let built = Template::Element(Box::new(template)).build(&Value::clone, &mut self.budget.meter())?;
        Ok(built.into_value().unwrap_or_default())
    }
}

/// `default` is the namespace of the element round it.
fn typed_list(element: &Element<Port>, default: &str, heap: &mut Heap, budget: &mut Budget) -> Attempt<Word> {
    let (name, mut entries) = (element.name(), Vec::new());
    budget.work(element.parts().len() as u64)?;
    entries.extend((name.namespace != default).then(|| ("@xmlns".into(), Value::Text(name.namespace.clone()))));
    let mut prefixes = foldhash::HashSet::from_iter(["", "xml"]);
    for (name, value) in element.attributes() {
        budget.read((name.prefix.len() + name.local.len()) as u64)?;
        if prefixes.insert(&name.prefix) {
            entries.push((format!("@xmlns:{}", name.prefix), Value::Text(name.namespace.clone())));
        }
        let colon = if name.prefix.is_empty() { "" } else { ":" };
        entries.push((format!("@{}{colon}{}", name.prefix, name.local), value.clone()));
    }
    let mut items = vec![symbol(name.local.clone(), heap, budget)?];
    for (name, value) in entries {
        budget.allocate_pairs(3)?;
        let entry = [symbol(name.into(), heap, budget)?, atom(&value, heap, budget)?];
        items.push(heap.list(&entry, Word::NIL));
    }
    for item in element.content() {
        budget.allocate_pairs(1)?;
        items.push(match item {
            Value::Element(child) => deep(|| typed_list(child, &name.namespace, heap, budget))?,
            other => atom(other, heap, budget)?,
        });
    }
    Ok(heap.list(&items, Word::NIL))
}

fn symbol(name: ArcStr, heap: &mut Heap, budget: &mut Budget) -> Attempt<Word> {
    budget.allocate(Heap::atom_bulk(name.len()) + Heap::PAIR)?;
    Ok(heap.symbol(name))
}

/// A text is a number or a boolean if it is spelt exactly as one prints, so `007` stays a string.
fn atom(value: &Value, heap: &mut Heap, budget: &mut Budget) -> Attempt<Word> {
    budget.read(value.text_bytes().unwrap_or(0) as u64)?;
    let Some(text) = value.as_text() else { return import(heap, value, budget) };
    let is_numeral = text.bytes().all(|byte| byte.is_ascii_digit() || matches!(byte, b'-' | b'.'));
    budget.convert_digits(if is_numeral { 2 * text.len() as u64 } else { 0 })?;
    let meant = match text.as_str() {
        "true" | "false" => Some(Value::Bool(text == "true")),
        _ => is_numeral.then(|| Value::parse_number(text).ok()).flatten().flatten(),
    };
    let is_exact = |meant: &Value| meant.to_text(&mut budget.meter()).is_ok_and(|printed| printed == *text);
    import(heap, meant.filter(is_exact).as_ref().unwrap_or(value), budget)
}
