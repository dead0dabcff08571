//! Steps and waiting processes in the user's terms: source lines, queue names and values. A trace of a run and a
//! counterexample are told alike.

use std::fmt;

use crate::code::{Program, QueryCode, Select};
use crate::query::{Query, Term};
use crate::source::{Diagnostic, Severity, Span};
use crate::value::{Prefixes, Printer, abridge};

/// A query as it was at a step.
#[derive(Debug, Clone)]
pub struct Speaker {
    pub query: String,
    /// `FILE:LINE:COLUMN` of each query that it is made of. A posted document has none.
    pub places: Vec<String>,
}

#[derive(Debug, Clone)]
pub enum Step {
    /// A comm. `rest` is the merged query, if that still waits.
    Meeting {
        queue: String,
        speakers: [Speaker; 2],
        rest: Option<String>,
    },
    Lift {
        queue: String,
        speaker: Speaker,
    },
    /// A `choose` takes this item.
    Choice {
        item: String,
        place: String,
    },
    Timeout {
        place: String,
    },
    Exit {
        place: String,
    },
    /// The observer takes a value from the speaker's query, or submits a term that reacts with it.
    Observed {
        queue: String,
        direction: Direction,
        term: String,
        speaker: Speaker,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Takes,
    Submits,
}

/// Prints in short the item that the query of a `choose` binds.
pub fn chosen_item<P>(query: &Query<P>, prefixes: Prefixes, name_port: &dyn Fn(&P, &mut String)) -> String {
    let mut text = String::new();
    if let Query::General(query) = query
        && let [(_, Term::Value(item))] = &query.bound[..]
    {
        Printer::new(&mut text, prefixes, name_port).briefly().value(item);
    }
    abridge(text)
}

impl fmt::Display for Speaker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.query, if self.places.is_empty() { "posted".into() } else { self.places.join(", ") })
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Meeting { queue, speakers: [first, second], rest } => {
                write!(f, "at {queue}: {first} meets {second}")?;
                rest.iter().try_for_each(|rest| write!(f, "; still waiting: {rest}"))
            }
            Self::Lift { queue, speaker } => write!(f, "at {queue}: {speaker} lifts by itself"),
            Self::Choice { item, place } => write!(f, "a process chooses {item} ({place})"),
            Self::Timeout { place } => write!(f, "the select at {place} times out"),
            Self::Exit { place } => write!(f, "a process exits ({place})"),
            Self::Observed { queue, direction: Direction::Takes, term, speaker } => {
                write!(f, "at {queue}: the observer takes {term} ({})", speaker.places.join(", "))
            }
            Self::Observed { queue, direction: Direction::Submits, term, speaker } => {
                write!(f, "at {queue}: the observer submits {term}, which meets {speaker}")
            }
        }
    }
}

/// Foreground processes that wait for ever at one place.
#[derive(Debug, Clone)]
pub struct Stuck {
    pub span: Span,
    pub count: usize,
    /// What one of them waits for. A `select` has several cases, and may have none left.
    pub wants: Vec<Want>,
    pub choosing: Choosing,
}

/// What part a `choose` has in a statement. Where a process is stuck, none has an item to give.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Choosing {
    No,
    Alone,
    InSelect,
}

impl Choosing {
    pub fn of(program: &Program, select: &Select) -> Self {
        match program.cases_of(select).iter().find(|case| matches!(case.query, QueryCode::Choose(_))) {
            None => Self::No,
            Some(case) if case.span.start() == select.span.start() => Self::Alone,
            Some(_) => Self::InSelect,
        }
    }

    /// The same for the statement at `span`. It looks at each `select` of the program.
    pub fn at(program: &Program, span: Span) -> Self {
        program.selects().iter().find(|select| select.span == span).map_or(Self::No, |own| Self::of(program, own))
    }
}

#[derive(Debug, Clone)]
pub struct Want {
    pub queue: String,
    /// `None` if the query fails by itself.
    pub query: Option<String>,
    /// Some of the other queries at that queue.
    pub others: Vec<Speaker>,
    pub more_others: usize,
    /// A likely slip in the query, or in one of the others.
    pub slip: Option<String>,
}

impl Stuck {
    /// How many other queries at the same queue are worth showing.
    pub const OTHERS_SHOWN: usize = 3;

    /// How many places a report explains. The others are only counted.
    pub const PLACES_SHOWN: usize = 10;

    /// For a deadlock before the first step, of processes that are all [alone](Self::is_alone).
    pub const AT_ONCE: &str = "note: no two queries have met. A query waits for one in another process: start that first, \
                               or send with `spawn x[v];`";

    /// Whether nothing else is at its queues.
    pub fn is_alone(&self) -> bool {
        self.wants.iter().all(|want| want.query.is_some() && want.others.is_empty()) && !self.wants.is_empty()
    }

    pub fn diagnostic(&self) -> Diagnostic {
        let slip = self.wants.iter().find_map(|want| want.slip.clone());
        slip.into_iter().fold(self.told(Severity::Deadlock, " for ever"), Diagnostic::help)
    }

    /// For a kernel to which a partner may still come.
    pub fn as_waiting(&self) -> Diagnostic {
        self.told(Severity::Note, "")
    }

    fn told(&self, severity: Severity, how_long: &str) -> Diagnostic {
        let who = if self.count == 1 { "a process waits".into() } else { format!("{} processes wait", self.count) };
        let queues: Vec<_> = self.wants.iter().map(|want| format!("`{}`", want.queue)).collect();
        let title = match &queues[..] {
            [] => format!("{who} for ever"),
            _ => format!("{who}{how_long} at {}", queues.join(" or ")),
        };
        let idle = match (self.choosing, queues.is_empty()) {
            (Choosing::No, false) => None,
            (Choosing::No, true) => Some("no case of this `select` is enabled"),
            (Choosing::Alone, _) => Some("this `choose` has no item to choose: its collection or range is empty"),
            (Choosing::InSelect, false) => Some("no `choose` in this `select` is enabled and has an item"),
            (Choosing::InSelect, true) => Some("each case of this `select` is not enabled, or has no item to choose"),
        };
        let notes = self.wants.iter().map(Want::to_string).chain(idle.map(String::from));
        notes.fold(Diagnostic::new(severity, self.span, title), Diagnostic::note)
    }
}

impl fmt::Display for Want {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { queue, query, others, more_others, .. } = self;
        let Some(query) = query else {
            return write!(f, "its query at `{queue}` fails by itself, so nothing can ever fit it");
        };
        if others.is_empty() {
            return write!(f, "its query is {query}, and nothing else is at `{queue}`");
        }
        write!(f, "its query is {query}, which fits nothing else at `{queue}`:")?;
        others.iter().try_for_each(|other| write!(f, "\n  {other}"))?;
        if *more_others > 0 { write!(f, "\n  and {more_others} more") } else { Ok(()) }
    }
}
