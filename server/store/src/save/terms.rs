//! Values, terms and queries as tokens.

use arcstr::ArcStr;
use quaq_calculus::query::{Binder, Branches, Content, Link, Query, Shape, Side, Term, Wire};
use quaq_calculus::stack::deep;
use quaq_calculus::xml::{Name, Tag};
use quaq_kernel::{Port, Value};

use super::point;
use crate::Ledger;
use crate::ledger::{Key, Thing};
use crate::record::{self, General, Names, Record, Token, Tokens};

/// A value is a part if it weighs this many times more than the heaviest of its own parts does, rounded down. That depends
/// on the value alone, so a list is cut at the same places whatever is put in front of it.
const CHUNK: u64 = 1024;

pub(crate) fn is_part(value: &Value) -> bool {
    let (weight, chunks) = (value.measure().weight(), |part: &Value| part.measure().weight() / CHUNK);
    let is_above = |parts: &[Value]| parts.iter().all(|part| chunks(part) < weight / CHUNK);
    weight >= CHUNK
        && match value {
            // Weights stop rising here.
            _ if weight >= u32::MAX.into() => true,
            Value::Pair(pair) => chunks(&pair.left).max(chunks(&pair.right)) < weight / CHUNK,
            Value::Element(element) => is_above(element.parts()),
            Value::Process(closure) => is_above(&closure.captured),
            _ => true,
        }
}

fn written(name: &Name) -> ArcStr {
    if name.prefix.is_empty() { name.local.clone() } else { arcstr::format!("{}:{}", name.prefix, name.local) }
}

impl Ledger {
    pub fn value(&mut self, value: &Value) -> Tokens {
        let mut tokens = Tokens::new();
        self.push_value(value, &mut tokens);
        tokens
    }

    fn known(&mut self, value: &Value) -> Option<Token> {
        is_part(value).then(|| self.find(&Key::Address(value.address())))?.map(Token::Part)
    }

    fn push_value(&mut self, value: &Value, out: &mut Tokens) {
        let (start, mark) = (out.len(), self.using.len());
        let (mut spine, mut rest) = (Vec::new(), value);
        loop {
            match (self.known(rest), rest) {
                (Some(part), _) => break out.push(part),
                (None, Value::Pair(pair)) => spine.push((std::mem::replace(&mut rest, &pair.right), &pair.left)),
                (None, end) => {
                    let token = deep(|| self.push_parts(end, out));
                    out.push(token);
                    break self.set_apart(end, out, start, mark);
                }
            }
        }
        for (pair, left) in spine.into_iter().rev() {
            deep(|| self.push_value(left, out));
            out.push(Token::Cons);
            self.set_apart(pair, out, start, mark);
        }
    }

    /// If the value whose tokens begin at `start` is a part, moves them to a record of their own.
    fn set_apart(&mut self, value: &Value, out: &mut Tokens, start: usize, mark: usize) {
        if is_part(value) {
            let (key, record) = (Key::Address(value.address()), Record::Value(out.split_off(start)));
            out.push(Token::Part(self.add_part(key, Thing::Value(value.clone()), &record, mark)));
        }
    }

    /// Gives the token that follows the parts. Tuples are not for it.
    fn push_parts(&mut self, value: &Value, out: &mut Tokens) -> Token {
        let mut push_all = |parts: &[Value]| parts.iter().for_each(|part| self.push_value(part, out));
        match value {
            Value::Top | Value::Pair(_) => Token::Top,
            Value::Bool(truth) => Token::Bool(*truth),
            Value::Int(number) => Token::Int(*number),
            Value::Decimal(number) => Token::Decimal(number.to_string()),
            Value::Text(text) => Token::Text(text.clone()),
            Value::Port(port) => Token::Queue(self.queue(port)),
            Value::Element(element) => {
                push_all(element.parts());
                Token::Element(self.tag(element.tag(), element.parts().len()))
            }
            Value::Process(closure) => {
                push_all(&closure.captured);
                let program = closure.image.program();
                Token::Process {
                    program: self.part(Thing::Image(closure.image.clone())),
                    start: point(program.point_of_start(closure.start)),
                    names: program.start(closure.start).names.to_vec(),
                }
            }
            Value::Sealed(sealed) => {
                push_all(&sealed.outer);
                self.push_branches(&sealed.branches, sealed.outer.len(), out)
            }
        }
    }

    fn tag(&mut self, tag: &Tag, parts: usize) -> record::Tag {
        let (name, attributes) = (written(&tag.name), tag.attributes.iter().map(written).collect());
        record::Tag {
            names: Names { name, attributes, scope: self.scope(&tag.scope) },
            items: parts - tag.attributes.len(),
        }
    }

    fn push_branches(&mut self, branches: &Branches<Port>, outer: usize, out: &mut Tokens) -> Token {
        let branches = branches.each().iter().map(|branch| {
            branch.terms().for_each(|term| self.push_term(term, out));
            record::Branch {
                head: branch.head.len(),
                constraints: branch.constraints.len(),
                wires: branch.wires.to_vec(),
            }
        });
        Token::Sealed { outer, branches: branches.collect() }
    }

    fn push_term(&mut self, term: &Term<Port>, out: &mut Tokens) {
        let token = match term {
            Term::Value(value) => return self.push_value(value, out),
            Term::Exactly(value) => {
                self.push_value(value, out);
                Token::Exactly
            }
            Term::Wire(Wire(number)) => Token::Wire(*number),
            Term::Binder(Binder(number)) => Token::Binder(*number),
            Term::Discard => Token::Discard,
            Term::Node(shape, parts) => deep(|| {
                parts.iter().for_each(|part| self.push_term(part, out));
                match shape {
                    Shape::Link(Link::Tensor) => Token::Tensor,
                    Shape::Link(Link::Par) => Token::Par,
                    Shape::Link(Link::Copy) => Token::Copy,
                    Shape::Choose(Side::Left) => Token::Inl,
                    Shape::Choose(Side::Right) => Token::Inr,
                    Shape::Read => Token::Read,
                    Shape::Element(tag) => Token::Element(self.tag(tag, parts.len())),
                    Shape::Wanted(tag, Content::Children) => Token::WantedChildren(self.tag(tag, parts.len())),
                    Shape::Wanted(tag, Content::Items) => Token::WantedItems(self.tag(tag, parts.len())),
                    Shape::Sealed(branches) => self.push_branches(branches, parts.len(), out),
                }
            }),
        };
        out.push(token);
    }

    fn term(&mut self, term: &Term<Port>) -> Tokens {
        let mut tokens = Tokens::new();
        self.push_term(term, &mut tokens);
        tokens
    }

    pub(super) fn query(&mut self, query: &Query<Port>) -> record::Query {
        match query {
            Query::Give(value) => record::Query::Term(self.value(value)),
            Query::Bind => record::Query::Term(vec![Token::Binder(0)]),
            Query::Discard => record::Query::Term(vec![Token::Discard]),
            Query::Take(term) => record::Query::Term(self.term(term)),
            Query::Failed => record::Query::Failed,
            Query::General(query) => record::Query::General(Box::new(General {
                head: query.head.iter().map(|term| self.term(term)).collect(),
                bound: query.bound.iter().map(|(Binder(number), offer)| (*number, self.term(offer))).collect(),
                fusions: query.fusions.iter().map(|pair| pair.each_ref().map(|port| self.queue(port))).collect(),
                wires: query.wires,
                binders: query.binders,
            })),
        }
    }
}
