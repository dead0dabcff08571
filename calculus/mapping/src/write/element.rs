//! From Rust to the calculus: elements, and all that is inside them.

use quaq_calculus::stack::deep;
use quaq_calculus::value::{Element, Value, abridge};
use quaq_calculus::xml::{AttributeRole, IllFormed, Namespaces, Space, name_at};

use super::each;
use super::hole::{self, text_of};
use super::node::{Field, Node};
use crate::error::{Cause, Result};
use crate::names::{ITEM, Role, TEXT};

/// What the open elements pass on to their children.
#[derive(Default)]
pub struct Writer {
    namespaces: Namespaces,
    space: Space,
}

impl Writer {
    /// One item of content that brings its own name, if it needs one: the root, or a member of `$value`.
    pub fn item<P: Clone>(&mut self, node: &Node<P>) -> Result<Value<P>> {
        let (name, content) = match node {
            Node::Failed(error) => return Err(error.clone()),
            Node::UnitStruct(name) | Node::UnitVariant(name) => (name, &Node::Unit),
            Node::Struct(name, _) => (name, node),
            Node::Variant(name, inner) => (name, &**inner),
            Node::Scalar(value) | Node::Raw(value) if value.items().is_none() => {
                return Ok(hole::unless_empty(hole::part(value)?).ok_or(Cause::NotOneItem)?);
            }
            _ => return Err(Cause::NotOneItem.into()),
        };
        self.element(name, content).map_err(|error| error.within(name))
    }

    fn element<P: Clone>(&mut self, name: &str, node: &Node<P>) -> Result<Value<P>> {
        let (outer_declarations, outer_space) = (self.namespaces.count(), self.space);
        let mut attributes = Vec::new();
        if let Node::Struct(_, fields) = node {
            for (field, value) in fields {
                let Some(name) = field.strip_prefix('@') else { continue };
                let value = self.attribute(name, value).map_err(|error| error.within(field))?;
                attributes.extend(value.map(|value| (name, value)));
            }
        }
        let layout = self.namespaces.layout(name, attributes.iter().map(|(name, _)| *name))?;
        let mut parts = deep(|| self.content(node))?;
        parts.splice(..0, layout.order.iter().map(|&written| std::mem::take(&mut attributes[written].1)));
        self.namespaces.retract(outer_declarations);
        self.space = outer_space;
        Ok(Value::Element(Element::new(layout.tag, &mut parts, 0)))
    }

    /// The attribute's value, unless it is absent or declares a namespace.
    fn attribute<P: Clone>(&mut self, name: &str, node: &Node<P>) -> Result<Option<Value<P>>> {
        let role = AttributeRole::of(name);
        if let AttributeRole::Declaration(prefix) = role {
            return self.declare(prefix, node).map(|()| None);
        }
        let value = attribute_value(node)?;
        if let (AttributeRole::Space, Some(value)) = (role, &value) {
            self.space = Space::from_attribute(text_of(value).unwrap_or_default());
        }
        Ok(value)
    }

    /// An element remembers which namespaces are in scope, but not where they were declared.
    fn declare<P: Clone>(&mut self, prefix: &str, node: &Node<P>) -> Result<()> {
        if prefix == "xml" {
            return Err(IllFormed::BadBinding(prefix.into()).into());
        }
        if let Node::None = node {
            let is_bound = self.namespaces.lookup(prefix).is_some_and(|namespace| !namespace.is_empty());
            return if is_bound { Err(Cause::InheritedNamespace.into()) } else { Ok(()) };
        }
        Ok(self.namespaces.declare(prefix, text(node)?.as_ref().and_then(text_of).unwrap_or_default())?)
    }

    fn content<P: Clone>(&mut self, node: &Node<P>) -> Result<Vec<Value<P>>> {
        match node {
            Node::Failed(error) => Err(error.clone()),
            Node::Unit | Node::UnitStruct(_) | Node::None => Ok(Vec::new()),
            Node::Scalar(_) | Node::UnitVariant(_) => Ok(text(node)?.into_iter().collect()),
            Node::Raw(value) => {
                let mut items = hole::content(value)?;
                if hole::has_idle_text(&items, self.space) {
                    items.retain(|item| text_of(item).is_none());
                }
                Ok(items)
            }
            Node::Some(inner) => Ok(vec![self.element(ITEM, inner).map_err(|error| error.within(ITEM))?]),
            Node::Sequence(_) | Node::Tuple(_) => self.children(ITEM, node).map_err(|error| error.within(ITEM)),
            Node::Map(entries) => entries.iter().map(|(key, value)| self.entry(key, value)).collect(),
            Node::Struct(_, fields) => self.fields(fields),
            Node::Variant(..) => Ok(vec![self.item(node)?]),
        }
    }

    fn entry<P: Clone>(&mut self, key: &Node<P>, value: &Node<P>) -> Result<Value<P>> {
        let key = text(key)?;
        let name = key.as_ref().and_then(text_of).unwrap_or_default();
        if name.is_empty() || name_at(name) != name || name.contains(':') {
            return Err(Cause::BadKey(abridge(name.into())).into());
        }
        self.element(name, value).map_err(|error| error.within(name))
    }

    fn fields<P: Clone>(&mut self, fields: &[Field<P>]) -> Result<Vec<Value<P>>> {
        let roles: Vec<_> = fields.iter().map(|(field, _)| Role::of(field)).collect();
        let mut content = Vec::new();
        for (index, ((field, node), role)) in fields.iter().zip(&roles).enumerate() {
            let items = match role {
                _ if roles[..index].contains(role) => Err(Cause::Ambiguous((*field).into()).into()),
                Role::Declaration(_) | Role::Attribute(_) => continue,
                Role::Children(_) => self.children(field, node),
                Role::Text => text(node).map(Vec::from_iter),
                Role::Rest => self.rest(node).and_then(|items| check_rest(items, &roles)),
            };
            content.append(&mut items.map_err(|error| error.within(field))?);
        }
        if hole::has_idle_text(&content, self.space) { Err(Cause::DroppedSpace.into()) } else { Ok(content) }
    }

    fn children<P: Clone>(&mut self, name: &str, node: &Node<P>) -> Result<Vec<Value<P>>> {
        match node {
            Node::None => Ok(Vec::new()),
            Node::Some(inner) => present(deep(|| self.children(name, inner))?),
            Node::Sequence(members) | Node::Tuple(members) => each(members, |member| self.element(name, member)),
            _ => Ok(vec![self.element(name, node)?]),
        }
    }

    fn rest<P: Clone>(&mut self, node: &Node<P>) -> Result<Vec<Value<P>>> {
        match node {
            Node::None => Ok(Vec::new()),
            Node::Some(inner) => present(deep(|| self.rest(inner))?),
            Node::Scalar(value) | Node::Raw(value) => hole::content(value),
            Node::Sequence(members) | Node::Tuple(members) => each(members, |member| self.item_or_text(member)),
            _ => Ok(vec![self.item_or_text(node)?]),
        }
    }

    fn item_or_text<P: Clone>(&mut self, node: &Node<P>) -> Result<Value<P>> {
        match node {
            Node::Variant(TEXT, inner) => Ok(text(inner)?.ok_or(Cause::NotOneItem)?),
            _ => self.item(node),
        }
    }
}

/// What a `Some` was written as, which must differ from `None`.
fn present<P>(items: Vec<Value<P>>) -> Result<Vec<Value<P>>> {
    if items.is_empty() { Err(Cause::EmptySome.into()) } else { Ok(items) }
}

/// The items of `$value`, if they would be read back as its own and one by one.
fn check_rest<P>(items: Vec<Value<P>>, roles: &[Role]) -> Result<Vec<Value<P>>> {
    if items.windows(2).any(|pair| pair.iter().all(|item| text_of(item).is_some())) {
        return Err(Cause::JoinedTexts.into());
    }
    match items.iter().map(Role::claiming).find(|role| *role != Role::Rest && roles.contains(role)) {
        Some(Role::Children(name)) => Err(Cause::Ambiguous(name.into()).into()),
        Some(_) => Err(Cause::Ambiguous(TEXT.into()).into()),
        None => Ok(items),
    }
}

fn attribute_value<P: Clone>(node: &Node<P>) -> Result<Option<Value<P>>> {
    match node {
        Node::None => Ok(None),
        Node::Some(inner) => Ok(Some(deep(|| attribute_value(inner))?.ok_or(Cause::EmptySome)?)),
        Node::Raw(value) => hole::part(value).map(Some),
        _ => Ok(Some(text(node)?.unwrap_or_else(|| Value::text("")))),
    }
}

/// The node as text, unless that is empty.
fn text<P: Clone>(node: &Node<P>) -> Result<Option<Value<P>>> {
    match node {
        Node::Failed(error) => Err(error.clone()),
        Node::None | Node::Unit | Node::UnitStruct(_) => Ok(None),
        Node::Some(inner) => Ok(Some(deep(|| text(inner))?.ok_or(Cause::EmptySome)?)),
        Node::Scalar(value) => hole::part(value).map(hole::unless_empty),
        Node::UnitVariant(name) => hole::part(&Value::text(name)).map(hole::unless_empty),
        _ => Err(Cause::NotText.into()),
    }
}
