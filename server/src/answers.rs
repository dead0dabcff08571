//! What the routes answer. Values and queries are in their printed form.

use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::ToSchema;

pub type Bindings = BTreeMap<String, String>;

#[derive(Serialize, ToSchema)]
pub struct Taken {
    pub value: String,
    pub bindings: Bindings,
    /// To be acknowledged, if a lease was asked for.
    pub lease: Option<String>,
    /// Whether an XML reader gets the same element from `value`. It is only found out if it was asked for.
    #[serde(skip)]
    pub is_document: bool,
}

#[derive(Serialize, ToSchema)]
pub struct Lifted {
    pub bindings: Bindings,
}

pub enum Asked {
    Lifted(Lifted),
    Withdrawn,
    Merged(Created),
}

#[derive(Serialize, ToSchema)]
pub struct Created {
    pub id: String,
}

#[derive(Serialize, ToSchema)]
pub struct Submitted {
    pub id: String,
    /// About the tables that were sent with it. Left out if there are none.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub warnings: Vec<String>,
}

#[derive(Serialize, ToSchema)]
pub struct NewQueue {
    /// Its handle.
    pub queue: String,
}

#[derive(Serialize, ToSchema)]
pub struct Queues {
    /// The public queues at which something waits, or that are fused, in the order of their names.
    pub queues: Vec<Queue>,
    /// Each set of public names that are one queue.
    pub fusions: Vec<Vec<String>>,
    /// The offset of the next page, if there is one.
    pub next: Option<usize>,
}

#[derive(Serialize, ToSchema)]
pub struct Queue {
    pub name: String,
    /// The values that can be taken.
    pub depth: usize,
    /// The other queries that wait: demands, replicated offers and the like.
    pub queries: usize,
    /// The values that are out on a lease.
    pub leased: usize,
    /// Whether its values lie with the broker, for all nodes. Left out if not.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[schema(required = false)]
    pub is_shared: bool,
}

#[derive(Serialize, ToSchema)]
pub struct QueuePage {
    #[serde(flatten)]
    pub queue: Queue,
    /// Front first.
    pub waiting: Vec<Waiting>,
    /// The offset of the next page, if there is one.
    pub next: Option<usize>,
}

#[derive(Serialize, ToSchema)]
pub struct Waiting {
    /// Cut at 4,096 bytes, and then it ends in `…`.
    pub query: String,
    pub is_value: bool,
    pub is_replicated: bool,
    pub is_merged: bool,
    /// `FILE:LINE:COLUMN` of each query that it is made of. What a client has posted has none.
    pub places: Vec<String>,
}

#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// Its foreground is running or waiting.
    Running,
    /// Its foreground has finished. Its background may go on.
    Done,
    Fault,
    Limit,
    Cancelled,
    /// It was a guest's evaluation that was under way when the server stopped, or a file that has been replaced.
    Interrupted,
}

#[derive(Serialize, ToSchema)]
pub struct Summary {
    pub id: String,
    pub name: String,
    /// A language's ending, or `query`.
    pub lang: String,
    pub status: Status,
    /// Whether any of it can still step.
    pub is_alive: bool,
}

#[derive(Serialize, ToSchema)]
pub struct Processes {
    /// Newest first.
    pub processes: Vec<Summary>,
    /// The offset of the next page, if there is one.
    pub next: Option<usize>,
}

#[derive(Serialize, ToSchema)]
pub struct Process {
    #[serde(flatten)]
    pub summary: Summary,
    pub printed: Vec<String>,
    /// What its processes wait for, by their places in the source.
    pub waiting: Vec<Want>,
    /// The message of a fault or limit.
    pub error: Option<String>,
    /// A script's last value.
    pub value: Option<String>,
    /// A query's binders, or an evaluation's out-bindings.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bindings: Option<Bindings>,
    /// Each out-binding that is broken, with the reason.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub broken: Option<Bindings>,
}

#[derive(Serialize, ToSchema)]
pub struct Want {
    pub place: String,
    /// How many processes wait there. The queue and query are those of one of them.
    pub count: usize,
    pub queue: Option<String>,
    pub query: Option<String>,
}

/// Each is the handle of a queue that offers its outcome to every taker: a value, or `<problem>why</problem>`.
#[derive(Serialize, ToSchema)]
pub struct Promised {
    /// The process that keeps them.
    pub id: String,
    pub result: String,
    pub bindings: Bindings,
}

pub enum Evaluated {
    Now(Box<Process>),
    Later(Promised),
}

#[derive(Serialize, ToSchema)]
pub struct Specs {
    pub specs: Vec<String>,
}

#[derive(Default, Serialize, ToSchema)]
pub struct Found {
    pub matches: Vec<String>,
    /// Those for which it could not be decided.
    pub unknown: Vec<String>,
}
