//! Expressions, in one arena, so that no depth of nesting makes a drop recurse.

use std::ops::{Index, IndexMut};

use quaq_calculus::source::Span;
use quaq_calculus::value::{BinaryOp, UnaryOp};
use quaq_kernel::Value;

#[derive(Debug, Clone, Copy)]
pub struct NodeId(u32);

/// An input or an output.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct VariableId(pub u32);

#[derive(Debug, Clone, Copy)]
pub struct RuleId(pub u32);

/// A place in a rule's frame: first its parameters, then the variables of all its `where`s.
#[derive(Debug, Clone, Copy)]
pub struct SlotId(pub u32);

/// A name in lower case, and where it is written.
#[derive(Debug, Clone)]
pub struct Name {
    pub text: String,
    pub span: Span,
    pub line: u32,
}

#[derive(Debug, Clone)]
pub struct Local {
    pub name: Name,
    pub body: NodeId,
}

pub struct Definition {
    pub name: Name,
    /// `None` for a variable.
    pub parameters: Option<Vec<Name>>,
    pub body: NodeId,
}

pub struct Rule {
    pub name: Name,
    pub arity: usize,
    pub locals: Vec<Local>,
    pub body: NodeId,
}

pub enum Form {
    Constant(Value),
    /// Until names are resolved.
    Name(String),
    Variable(VariableId),
    Slot(SlotId),
    /// Of any function until names are resolved, and then of a free one.
    Call(String, Box<[NodeId]>),
    Apply(RuleId, Box<[NodeId]>),
    Unary(UnaryOp, NodeId),
    Binary(BinaryOp, NodeId, NodeId),
    /// The right side is not needed if the left is `decisive`.
    Logic {
        decisive: bool,
        left: NodeId,
        right: NodeId,
    },
    If {
        condition: NodeId,
        then: NodeId,
        otherwise: NodeId,
    },
    /// The end of a `select` that has no `otherwise`.
    NoChoice,
    /// Resolution moves the locals into their rule.
    Where(NodeId, Vec<Local>),
}

pub struct Node {
    pub form: Form,
    pub span: Span,
}

#[derive(Default)]
pub struct Nodes(Vec<Node>);

impl Nodes {
    pub fn add(&mut self, form: Form, span: Span) -> NodeId {
        // The package's size is limited, and a node takes at least a byte of it.
        let id = NodeId(self.0.len() as u32);
        self.0.push(Node { form, span });
        id
    }
}

impl Index<NodeId> for Nodes {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.0[id.0 as usize]
    }
}

impl IndexMut<NodeId> for Nodes {
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.0[id.0 as usize]
    }
}
