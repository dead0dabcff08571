//! Values, terms and queries as tokens.

use arcstr::ArcStr;
use quaq_calculus::query::{Binder, Branches, Content, Link, Polarity, Query, Shape, Side, Term, Wire};
use quaq_calculus::stack::deep;
use quaq_calculus::value::{Atom, Closure, Collection, Head, Level};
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
    let weight = value.measure().weight();
    let is_lighter = |part: &Value| part.measure().weight() / CHUNK < weight / CHUNK;
    // A weight stops rising at its maximum. A menu is a part whenever it is heavy, since its branches are not among its parts.
    weight >= CHUNK && (weight >= u32::MAX.into() || matches!(value, Value::Sealed(_)) || value.parts().all(is_lighter))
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

    /// A value's parts come before the token of its head. A pair's right side comes first, so that a list is written in a loop.
    fn push_value(&mut self, value: &Value, out: &mut Tokens) {
        let (start, mark) = (out.len(), self.using.len());
        let (mut spine, mut rest) = (Vec::new(), value);
        loop {
            if let Some(part) = self.known(rest) {
                break out.push(part);
            }
            if let Value::List(list) = rest
                && let Some(left) = self.pairs_left.checked_sub(list.len())
            {
                self.pairs_left = left;
                deep(|| self.push_as_pairs(list.slots().collect(), out));
                break self.end_value(rest, out, start, mark);
            }
            let Value::Pair(pair) = rest else {
                deep(|| rest.parts().for_each(|part| self.push_value(part, out)));
                break self.push_head(rest, out, start, mark);
            };
            spine.push((std::mem::replace(&mut rest, pair.right()), pair.left()));
        }
        for (pair, left) in spine.into_iter().rev() {
            deep(|| self.push_value(left, out));
            self.push_head(pair, out, start, mark);
        }
    }

    fn push_as_pairs(&mut self, items: Vec<&Value>, out: &mut Tokens) {
        out.push(Token::Top);
        for item in items.into_iter().rev() {
            self.push_value(item, out);
            out.push(Token::Cons);
        }
    }

    fn push_token(&mut self, token: Token, out: &mut Tokens) {
        self.require(token.edition());
        out.push(token);
    }

    fn push_head(&mut self, value: &Value, out: &mut Tokens, start: usize, mark: usize) {
        let token = match value.head() {
            Head::Atom(Atom::Top) => Token::Top,
            Head::Atom(Atom::Bool(truth)) => Token::Bool(truth),
            Head::Atom(Atom::Int(number)) => Token::Int(number),
            Head::Atom(Atom::Decimal(number)) => Token::Decimal(number.to_string()),
            Head::Atom(Atom::Text(text)) => Token::Text(text.clone()),
            Head::Port(port) => Token::Queue(self.queue(port)),
            Head::Pair => Token::Cons,
            Head::Atom(Atom::Null) => Token::Null,
            Head::Collection(Collection::List, Level::Items) => Token::List(value.parts().len()),
            Head::Collection(Collection::Set, Level::Items) => Token::Set(value.parts().len()),
            Head::Collection(Collection::Map, Level::Items) => Token::Map(value.parts().len() / 2),
            Head::Collection(_, Level::Pieces) => Token::Pieces(value.parts().len()),
            Head::Element(tag) => Token::Element(self.tag(tag, value.parts().len())),
            Head::Process(closure) => Token::Process(self.closure(closure)),
            Head::Sealed(branches) => deep(|| self.push_branches(branches, value.parts().len(), out)),
        };
        self.push_token(token, out);
        self.end_value(value, out, start, mark);
    }

    /// Ends the value whose tokens begin at `start`. If that value is a part, moves them to a record of their own.
    fn end_value(&mut self, value: &Value, out: &mut Tokens, start: usize, mark: usize) {
        if is_part(value) {
            let (key, record) = (Key::Address(value.address()), Record::Value(out.split_off(start)));
            out.push(Token::Part(self.add_part(key, Thing::Value(value.clone()), &record, mark)));
        }
    }

    fn closure(&mut self, closure: &Closure<Port>) -> record::Closure {
        let image = closure.image();
        record::Closure {
            start: point(image.program().point_of_start(closure.start)),
            names: image.program().start(closure.start).names.to_vec(),
            program: self.part(Thing::Image(image)),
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
                    Shape::Map(polarity, keys) => {
                        self.push_value(&Value::Set(keys.clone()), out);
                        if *polarity == Polarity::Offer { Token::Fields } else { Token::WantedFields }
                    }
                    Shape::Where(condition) => {
                        condition.captured.iter().for_each(|value| self.push_value(value, out));
                        Token::Where(self.closure(condition))
                    }
                    Shape::Element(tag) => Token::Element(self.tag(tag, parts.len())),
                    Shape::Wanted(tag, Content::Children) => Token::WantedChildren(self.tag(tag, parts.len())),
                    Shape::Wanted(tag, Content::Items) => Token::WantedItems(self.tag(tag, parts.len())),
                    Shape::Sealed(branches) => self.push_branches(branches, parts.len(), out),
                }
            }),
        };
        self.push_token(token, out);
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
