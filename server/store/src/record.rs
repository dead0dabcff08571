//! The format: each record is one of these, as JSON. `docs/store.md` describes it, and says what each format adds.
//!
//! Every later release must read what this one writes. So add, but never rename, remove or reinterpret.

use std::collections::BTreeMap;
use std::time::{Duration, Instant, SystemTime};

use arcstr::ArcStr;
use quaq_calculus::code::PointKind;
use quaq_calculus::syntax::Edition;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

pub type Id = u64;

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Record {
    // Parts, which last while another record refers to them.
    Value(Tokens),
    Scope { prefix: ArcStr, namespace: ArcStr, outer: Option<Id> },
    Program(Box<Program>),
    Queue { name: String, into: Option<Queue> },
    Account(Box<Account>),
    Replicator { owner: Owner, start: Point, variables: Variables, has_twin: bool },
    Copy { replicator: Id, outer: Option<Id>, is_first: bool, is_used: bool },
    Callers { program: Id, callers: Callers },
    // The kernel's.
    Wait(Wait),
    Runnable(Vec<Process>),
    Fusion { name: ArcStr, into: Queue },
    // The server's.
    Submission(Box<Submission>),
    Printed { process: ArcStr, lines: Vec<String> },
    File { name: String, digest: String, process: ArcStr },
    Handle { name: ArcStr, queue: Queue },
    Lease(Lease),
    Key { key: ArcStr, process: Option<ArcStr> },
    Spec { name: ArcStr, source: String },
    Session { id: ArcStr, heap: Option<Box<RawValue>>, values: Vec<Tokens> },
    // The server's, as a node of a cluster.
    Node(Box<Node>),
    Letter(Letter),
}

/// A log entry that the broker has yet to confirm.
#[derive(Debug, Serialize, Deserialize)]
pub struct Letter {
    pub number: u64,
    pub items: Box<RawValue>,
    /// The entry's format, unless that is 1.
    #[serde(default, skip_serializing_if = "is_default")]
    pub format: Option<u32>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Lease {
    pub id: ArcStr,
    pub queue: Queue,
    #[serde(flatten)]
    pub consumed: Consumed,
    pub until: Time,
}

/// A value that has left its queue, and may have to go back.
#[derive(Debug, Serialize, Deserialize)]
pub struct Consumed {
    pub value: Tokens,
    /// The account of the submission that offered it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub sender: Option<Id>,
}

/// Who a tenant is in its cluster, and how far it has come.
#[derive(Debug, Serialize, Deserialize)]
pub struct Node {
    pub name: ArcStr,
    /// Tells this store from others under the same name.
    pub life: ArcStr,
    /// The number of this life's first letter, and the life whose place that takes.
    pub first: u64,
    pub replaces: Option<ArcStr>,
    /// How many of its letters the broker is known to have, and how many values it has taken from there.
    pub confirmed: u64,
    pub received: u64,
    pub outbox: Queue,
    pub transit: Queue,
}

/// A value with all its parts, as it travels between nodes.
#[derive(Debug, Serialize, Deserialize)]
pub struct Packed {
    pub value: Tokens,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<(Id, Box<RawValue>)>,
    /// The names under which other nodes reach its private queues.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub queues: Vec<(Id, ArcStr)>,
}

/// Milliseconds since 1970.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Time(u64);

impl Time {
    /// Rounded up, so that nothing is early.
    pub fn of(time: SystemTime) -> Self {
        let since = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        Self(since.as_micros().div_ceil(1000).try_into().unwrap_or(u64::MAX))
    }

    pub fn moment(self) -> Option<SystemTime> {
        SystemTime::UNIX_EPOCH.checked_add(Duration::from_millis(self.0))
    }

    /// The same moment on the steady clock, if that can express it.
    pub fn instant(self) -> Option<Instant> {
        match self.moment()?.duration_since(SystemTime::now()) {
            Ok(left) => Instant::now().checked_add(left),
            Err(past) => Instant::now().checked_sub(past.duration()),
        }
    }

    pub fn left(self) -> Duration {
        self.moment().map_or(Duration::MAX, |time| time.duration_since(SystemTime::now()).unwrap_or_default())
    }
}

#[derive(Debug, Clone, Hash, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Queue {
    Public(ArcStr),
    Private(Id),
}

/// Terms, as the steps that build them on a stack. Nothing in it nests, however deep the terms are.
pub type Tokens = Vec<Token>;

#[derive(Debug, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Token {
    Top,
    Bool(bool),
    Int(i64),
    Decimal(String),
    Text(ArcStr),
    Queue(Queue),
    Part(Id),
    /// Takes the rest of a tuple, and then its first item.
    Cons,
    /// Takes the attributes' values and then the content.
    Element(Tag),
    Process(Closure),
    /// Takes the outer list, and then each branch's head and the sides of its constraints.
    Sealed {
        outer: usize,
        branches: Vec<Branch>,
    },
    Exactly,
    Wire(u32),
    Binder(u32),
    Discard,
    Tensor,
    Par,
    Copy,
    Inl,
    Inr,
    Read,
    /// A demanded element whose children are found by name.
    WantedChildren(Tag),
    WantedItems(Tag),
    // Format 3 has added the rest.
    Null,
    /// Takes this many items.
    List(usize),
    /// Takes this many items, which rise.
    Set(usize),
    /// Takes this many entries, each a key and then its value. The keys rise.
    Map(usize),
    /// Takes this many lists, sets or maps, and joins them. None is empty, and their keys rise.
    Pieces(usize),
    /// An offered map with holes. Takes the fields in the order of their keys, and then the set of the keys.
    Fields,
    WantedFields,
    /// Takes the demand, and then what its condition takes.
    Where(Closure),
}

impl Token {
    pub(crate) fn edition(&self) -> Edition {
        match self {
            Self::Null | Self::List(_) | Self::Set(_) | Self::Map(_) | Self::Pieces(_) => Edition::Second,
            Self::Fields | Self::WantedFields | Self::Where(_) => Edition::Second,
            Self::Top | Self::Bool(_) | Self::Int(_) | Self::Decimal(_) | Self::Text(_) => Edition::First,
            Self::Queue(_) | Self::Part(_) | Self::Cons | Self::Element(_) | Self::Process(_) => Edition::First,
            Self::Sealed { .. } | Self::Exactly | Self::Wire(_) | Self::Binder(_) | Self::Discard => Edition::First,
            Self::Tensor | Self::Par | Self::Copy | Self::Inl | Self::Inr | Self::Read => Edition::First,
            Self::WantedChildren(_) | Self::WantedItems(_) => Edition::First,
        }
    }
}

/// Its token takes a value for each name.
#[derive(Debug, Hash, Serialize, Deserialize)]
pub struct Closure {
    pub program: Id,
    pub start: Point,
    pub names: Vec<ArcStr>,
}

#[derive(Debug, Hash, Serialize, Deserialize)]
pub struct Tag {
    #[serde(flatten)]
    pub names: Names,
    #[serde(default, skip_serializing_if = "is_default")]
    pub items: usize,
}

/// As they are written, with their prefixes.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Names {
    pub name: ArcStr,
    #[serde(default, skip_serializing_if = "is_default")]
    pub attributes: Vec<ArcStr>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub scope: Option<Id>,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Debug, Hash, Serialize, Deserialize)]
pub struct Branch {
    pub head: usize,
    pub constraints: usize,
    pub wires: Vec<ArcStr>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Query {
    /// One term, with no wire.
    Term(Tokens),
    General(Box<General>),
    Failed,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct General {
    pub head: Vec<Tokens>,
    pub bound: Vec<(u32, Tokens)>,
    pub fusions: Vec<[Queue; 2]>,
    pub wires: u32,
    pub binders: u32,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Program {
    /// Names and texts: the program's own first, and then those that it imports.
    pub files: Vec<(String, String)>,
    pub form: Form,
    /// The names in it that stand for private queues.
    pub handles: BTreeMap<ArcStr, Queue>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Form {
    File { settings: Vec<(String, Tokens)>, entry: Option<String>, imports: Vec<(String, String)> },
    Query,
    Pattern,
    Value,
}

/// A kind, a file's number, the first and last offsets of a piece of its text, and a rank among those alike.
#[derive(Debug, Hash, Serialize, Deserialize)]
pub struct Point(#[serde(with = "Kind")] pub PointKind, pub u32, pub usize, pub usize, pub u32);

#[derive(Serialize, Deserialize)]
#[serde(remote = "PointKind", rename_all = "snake_case")]
enum Kind {
    End,
    Start,
    Loop,
    Round,
    Select,
    Timeout,
    Query,
    Finish,
    Join,
    Spawn,
    Branch,
    Replicate,
    New,
    Fuse,
    Print,
    Show,
    Call,
    Catch,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Account {
    pub phase: Phase,
    pub is_stranded: bool,
    pub until: Option<Time>,
    pub depth: u64,
    pub calls: u64,
    pub steps: u64,
    pub refs: u64,
    pub bytes: u64,
    pub log: u64,
    pub rewrites: u64,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Phase {
    Active,
    Ended,
    Cancelled,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Owner {
    pub program: Id,
    pub account: Id,
}

/// One that is left out is `top`.
pub type Variables = BTreeMap<String, Tokens>;

#[derive(Debug, Serialize, Deserialize)]
pub struct Process {
    pub owner: Owner,
    pub at: Point,
    pub variables: Variables,
    /// Only a process inside a function has any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub callers: Option<Callers>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_foreground: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub copy: Option<Id>,
    /// The queue at which it has just taken these values, if it has not run since.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unread: Option<(Queue, Vec<Consumed>)>,
}

/// The calls that a process is inside, innermost first.
#[derive(Debug, Serialize, Deserialize)]
pub struct Callers {
    pub calls: Vec<Call>,
    /// The record with which the list goes on.
    #[serde(default, skip_serializing_if = "is_default")]
    pub outer: Option<Id>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Call {
    pub at: Point,
    pub variables: Variables,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Wait {
    /// `None` for what the host has sent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub who: Option<Who>,
    pub queries: Vec<Placed>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub until: Option<Time>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Who {
    Sender(Id),
    Deposit(Owner),
    Process(Box<Process>),
    Client { queue: Queue, names: Vec<ArcStr>, wholes: usize, process: Option<String> },
    Merged(Vec<Member>),
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Member {
    pub who: Option<Who>,
    pub case: Option<Point>,
    pub binders: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub history: Option<History>,
}

/// What it takes to undo a member's part in a merge.
#[derive(Debug, Serialize, Deserialize)]
pub struct History {
    /// As it was submitted.
    pub query: Query,
    /// Lower is older.
    pub rank: u32,
    /// How many of the merged query's head terms are still its own, and the values that its others have met.
    pub open: u32,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub consumed: Vec<Consumed>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Placed {
    pub queue: Queue,
    /// Its place in the order of the queue, unless that is its record's id.
    #[serde(default, skip_serializing_if = "is_default")]
    pub rank: Option<Id>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub goes_first: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub case: Option<Point>,
    pub query: Query,
}

/// What the routes call a process.
#[derive(Debug, Serialize, Deserialize)]
pub struct Submission {
    pub id: ArcStr,
    pub name: String,
    /// A language's ending, or `query`.
    pub language: String,
    pub account: Option<Id>,
    pub outcome: Outcome,
    /// The names of a query's binders.
    pub binders: Vec<ArcStr>,
    /// Each with its outcome, once it is resolved.
    pub promises: Vec<(Queue, Option<Tokens>)>,
    /// Of a guest that serves, and is run again.
    pub source: Option<Source>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Source {
    /// The operator gives it at each start.
    File,
    Text(Text),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Text {
    pub source: String,
    /// CSV texts, by the names of the free functions of a rule package.
    pub tables: BTreeMap<String, String>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    pub status: Status,
    pub error: Option<String>,
    pub value: Option<String>,
    pub bindings: Option<BTreeMap<String, String>>,
    pub broken: Option<BTreeMap<String, String>>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    #[default]
    Running,
    Done,
    Fault,
    Limit,
    Cancelled,
    Interrupted,
}
