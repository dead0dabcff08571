//! Programs in normal form: trees whose nodes may bind names, and whose children are a list or a bag.

use std::hash::{DefaultHasher, Hash, Hasher};

use quaq_calculus::source::Span;

use crate::{Decided, Undecided};

/// Nodes that one program may make in all. Each takes about 100 bytes.
pub const MAX_NODES: usize = 8_000_000;

/// A queue, variable, wire, schedule or function. No two binders share one, and a binder's names are newer than all in scope.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Name(pub usize);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct NodeId(usize);

/// What a node is. The canonical form spells these out, so renaming or reordering them changes every form.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Label {
    /// The main process and the [`Label::Schedules`] that it can reach.
    Program,
    /// For each schedule and function, a [`Label::List`] of its name and itself.
    Schedules,
    /// Its parameters and its body.
    Schedule,
    /// `(new …)(P | Q | …)`, where no component is another of these.
    Parallel,
    Replication,
    /// A name that stands for a class of fused queues, and their [`Label::Bag`].
    Fusion,
    Sum,
    /// The queue if any, the query, what follows, and the guard if any.
    Case,
    After,
    /// A statement with processes inside, and the process that follows it.
    Then,
    /// The end of a block, from which the nearest [`Label::Then`] or loop goes on.
    Resume,
    Join,
    /// The end of a branch of the nearest [`Label::Join`].
    Finish,
    Call,
    Run,
    Let,
    If,
    For,
    Loop,
    Match,
    Print,
    Assert,
    Exit,
    /// The head, and the constraints if there are any.
    Query,
    /// A query or term, and the expressions that are evaluated for it though reduction has dropped them.
    Dropping,
    Failed,
    Bag,
    List,
    /// An occurrence of a name that is not public.
    Name,
    Queue(Box<str>),
    Literal(Box<str>),
    Operator(Box<str>),
    /// Tuples, and chains of `#` and of `@`, are flat along their right sides.
    Tensor,
    Par,
    Copy,
    Dual,
    Discard,
    Left,
    Right,
    Read,
    Sealed,
    Element(Box<str>),
    /// A demanded element whose children meet by name.
    WantedChildren(Box<str>),
    /// A demanded element whose content meets item by item.
    WantedItems(Box<str>),
    /// An expression whose value is made text or spliced when its element is built.
    Hole,
    /// A [`Label::Hole`] under `xml:space="preserve"`.
    PreservingHole,
    /// Its parameters and its body.
    Function,
    /// The function and its arguments.
    Invoke,
    /// The component whose faults a `try` can catch. Those beside it are other processes.
    Tried,
    /// A case of a sum: the [`Label::List`] of its domain, what follows, and the guard if any.
    Choose,
    /// `parallel for`.
    JoinEach,
    /// A fusion that is compared as written.
    Fuse,
    Var,
    Assign,
    Evaluate,
    While,
    Break,
    Continue,
    /// With no value, also the end of a function.
    Return,
    /// The end of the process, inside a function.
    Stop,
    /// The first block, and the second.
    Try,
    Fail,
    Show,
    Comprehension,
    /// A query and its condition.
    Where,
    Set,
    /// Each key and its field, in the order of the keys.
    Map,
    WantedMap,
    /// A query or term that is neither reduced nor sorted.
    Verbatim,
}

impl Label {
    pub fn is_bag(&self) -> bool {
        matches!(self, Self::Schedules | Self::Parallel | Self::Sum | Self::Join | Self::Bag)
    }
}

pub struct Node {
    pub label: Label,
    pub children: Box<[NodeId]>,
    /// Those that never occur count for nothing.
    pub binds: Box<[Name]>,
    /// The name, if this is a [`Label::Name`].
    pub name: Option<Name>,
    pub span: Option<Span>,
    /// A hash that is blind to names and to the order in bags. It only ever tells nodes apart.
    pub shape: u64,
}

#[derive(Default)]
pub struct Tree(Vec<Node>);

impl Tree {
    pub fn add(&mut self, label: Label, children: impl Into<Box<[NodeId]>>) -> NodeId {
        self.add_binding(label, [], children)
    }

    pub fn add_binding(
        &mut self,
        label: Label,
        binds: impl Into<Box<[Name]>>,
        children: impl Into<Box<[NodeId]>>,
    ) -> NodeId {
        let (children, mut hasher) = (children.into(), DefaultHasher::new());
        label.hash(&mut hasher);
        if label.is_bag() {
            hasher.write_u64(self.shape_of_bag(&children));
        } else {
            children.iter().for_each(|&child| hasher.write_u64(self[child].shape));
        }
        self.0.push(Node { label, children, binds: binds.into(), name: None, span: None, shape: hasher.finish() });
        NodeId(self.0.len() - 1)
    }

    pub fn add_name(&mut self, name: Name) -> NodeId {
        let node = self.add(Label::Name, []);
        self.0[node.0].name = Some(name);
        node
    }

    /// Records where a node was written, and hands it back.
    pub fn locate(&mut self, node: NodeId, span: Span) -> NodeId {
        self.0[node.0].span = Some(span);
        node
    }

    pub fn shape_of_bag(&self, nodes: &[NodeId]) -> u64 {
        nodes.iter().fold(0, |sum, &node| sum.wrapping_add(self[node].shape))
    }

    pub fn size(&self) -> usize {
        self.0.len()
    }

    pub fn check_size(&self) -> Decided<()> {
        if self.size() > MAX_NODES { Err(Undecided::Size) } else { Ok(()) }
    }

    /// A node and all that are under it.
    pub fn descendants(&self, root: NodeId) -> impl Iterator<Item = &Node> {
        let mut pending = vec![root];
        std::iter::from_fn(move || {
            let node = &self[pending.pop()?];
            pending.extend(&node.children);
            Some(node)
        })
    }

    /// The names under a node, bound or free, once for each occurrence.
    pub fn occurrences(&self, root: NodeId) -> impl Iterator<Item = Name> {
        self.descendants(root).filter_map(|node| node.name)
    }
}

impl std::ops::Index<NodeId> for Tree {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.0[id.0]
    }
}
