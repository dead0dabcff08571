//! The commands that talk to a server.

use std::path::PathBuf;

use clap::{Args, Subcommand};
use quaq_files::Language;

use crate::arguments::milliseconds;

#[derive(Args)]
#[command(next_help_heading = "Server")]
pub struct Connection {
    /// The server's address
    #[arg(long, value_name = "URL", env = "QUAQ_SERVER", default_value = "http://127.0.0.1:7055", global = true)]
    pub server: String,

    /// A bearer token
    #[arg(long, env = "QUAQ_TOKEN", hide_env_values = true, global = true)]
    pub token: Option<String>,

    /// Print the server's answer as it is
    #[arg(long, global = true)]
    pub json: bool,
}

#[derive(Args)]
pub struct To<A: Args> {
    #[command(flatten)]
    pub request: A,

    #[command(flatten)]
    pub connection: Connection,
}

#[derive(Subcommand)]
pub enum Client {
    /// Leave a document or a query at a server's queue
    Post(To<Post>),
    /// Take a value from a server's queue
    Take(To<Take>),
    /// Say that a leased value has been dealt with
    Ack(To<Named>),
    /// Submit any query at a server's queue, and wait until it has met all its partners
    Query(To<Query>),
    /// List a server's queues, or what waits at one
    Queues(To<Listing>),
    /// Make a private queue on a server, and print its handle
    NewQueue(To<Nothing>),
    /// Give up a private queue's handle
    DropQueue(To<Named>),
    /// Make two of a server's queues one
    Fuse(To<Fuse>),
    /// Start a program on a server, and print its id
    Submit(To<Submit>),
    /// List a server's processes, or show one
    Ps(To<Listing>),
    /// Cancel a process and all that it has started
    Cancel(To<Named>),
    /// Publish, read and search the specs in a server's directory
    Spec(To<Nested<Spec>>),
    /// Open, use and close a server's script sessions
    Session(To<Nested<Session>>),
    /// Evaluate a script (Lisp) on a server, with variables that you give
    Eval(To<Eval>),
    /// Match a value against a pattern on a server
    Match(To<Match>),
    /// Verify on a server, or ask about the server itself
    Remote(To<Nested<Remote>>),
}

#[derive(Args)]
pub struct Nothing {}

#[derive(Args)]
pub struct Nested<C: Subcommand> {
    #[command(subcommand)]
    pub command: C,
}

#[derive(Args)]
pub struct Named {
    /// As `take --lease`, `new-queue` or `submit` has printed it
    pub id: String,
}

#[derive(Args)]
pub struct Post {
    /// Any name, which needs no declaration; or the handle of a private queue
    pub queue: String,

    /// A value or query, such as '<order id="7"/>', '"text"' or the tuple '"add" * 1 * 2'; or FILE.xml or `-` for a document
    #[arg(allow_negative_numbers = true)]
    pub what: String,

    /// An idempotency key: a second post to this queue with it changes nothing
    #[arg(long)]
    pub key: Option<String>,
}

#[derive(Args)]
pub struct Take {
    /// Any name, which needs no declaration; or the handle of a private queue
    pub queue: String,

    /// What the value must look like, such as '<order id={id^}/>', where `id^` takes any part. It needs no `~`
    #[arg(allow_negative_numbers = true)]
    pub pattern: Option<String>,

    /// How long to wait for a value. If none comes, the exit status is 1 [default: 0]
    #[arg(long, value_name = "MS", value_parser = milliseconds)]
    pub wait: Option<u64>,

    /// Offer it again after this long, unless `quaq ack` is given the id that is printed first. Otherwise it is delivered at most once
    #[arg(long, value_name = "MS", value_parser = milliseconds)]
    pub lease: Option<u64>,
}

#[derive(Args)]
pub struct Query {
    /// Any name, which needs no declaration; or the handle of a private queue
    pub queue: String,

    /// As between the brackets of `x[…]`
    #[arg(allow_negative_numbers = true)]
    pub query: String,

    /// How long to wait. Then the exit status is 1 if it is withdrawn, and 3 if it has met some of its partners and stays [default: 0]
    #[arg(long, value_name = "MS", value_parser = milliseconds)]
    pub wait: Option<u64>,
}

#[derive(Args)]
pub struct Listing {
    /// The one to show: a queue's name, or a process's id
    pub name: Option<String>,

    /// How many of a list to pass over
    #[arg(long, value_name = "N")]
    pub offset: Option<u64>,

    /// How many to show, up to 1,000 [default: 100]
    #[arg(long, value_name = "N")]
    pub limit: Option<u64>,
}

#[derive(Args)]
pub struct Fuse {
    /// A name or a handle
    pub first: String,
    /// Likewise
    pub second: String,
}

#[derive(Args)]
pub struct Submit {
    /// `-` is standard input
    pub file: PathBuf,

    /// Its language [default: by its ending, or qq]
    #[arg(long, value_name = "ENDING")]
    pub lang: Option<Language>,

    /// Send a CSV file for a rule package's free function. May be repeated
    #[arg(long, value_name = "FUNCTION=FILE", value_parser = crate::arguments::table)]
    pub table: Vec<(String, PathBuf)>,

    /// An idempotency key: a second submission with it starts nothing, and prints the same id
    #[arg(long)]
    pub key: Option<String>,
}

#[derive(Subcommand)]
pub enum Spec {
    /// "I do": publish a spec, or replace it
    Put {
        /// Its name in the directory
        name: String,
        /// A .qq program
        file: PathBuf,
    },
    /// Print a spec
    Get {
        /// Its name in the directory
        name: String,
    },
    /// Withdraw a spec
    Remove {
        /// Its name in the directory
        name: String,
    },
    /// List the specs
    List,
    /// "I need": find the specs that are equivalent to this one, or refine it
    Search {
        /// A .qq program
        file: PathBuf,
        #[command(flatten)]
        how: How,
    },
}

#[derive(Args)]
pub struct How {
    /// A relation of `quaq equiv` or `quaq refines`, whose help lists them [default: branching; failures for `refines`, none for `lts`]
    #[arg(long, value_name = "RELATION")]
    pub by: Option<String>,

    /// Let the observer submit only N times in all
    #[arg(long, value_name = "N")]
    pub inputs: Option<u32>,
}

#[derive(Subcommand)]
pub enum Session {
    /// Open a session, and print its id
    New,
    /// Evaluate a script in a session
    Eval {
        /// As `session new` has printed it
        id: String,
        /// A script, FILE.adl or `-`
        script: String,
        /// The limit on its time [default: a minute]
        #[arg(long, value_name = "MS", value_parser = milliseconds)]
        wait: Option<u64>,
    },
    /// Close a session
    Close {
        /// As `session new` has printed it
        id: String,
    },
}

#[derive(Args)]
pub struct Scope {
    /// A variable to give, with its value as a term. May be repeated
    #[arg(long = "in", value_name = "NAME=TERM", value_parser = binding)]
    pub inputs: Vec<(String, String)>,

    /// A variable whose value is wanted at the end. May be repeated
    #[arg(long = "out", value_name = "NAME")]
    pub outputs: Vec<String>,

    /// Do not wait, but print the handles of the promises
    #[arg(long)]
    pub eventual: bool,

    /// The limit on its time [default: a minute]
    #[arg(long, value_name = "MS", value_parser = milliseconds)]
    pub wait: Option<u64>,
}

#[derive(Args)]
pub struct Eval {
    /// A script, FILE.adl or `-`
    pub script: String,

    /// Give the empty list `top`, and not its last value
    #[arg(long)]
    pub for_effect: bool,

    /// Give the value in a list of one
    #[arg(long)]
    pub singleton: bool,

    #[command(flatten)]
    pub scope: Scope,
}

#[derive(Args)]
pub struct Match {
    /// What the value must look like, such as '<order id={id^}/>', where `id^` takes any part. It needs no `~`
    pub pattern: String,

    /// A value, as a term
    #[arg(allow_negative_numbers = true)]
    pub specimen: String,

    /// Make a mismatch a fault, and not `false`
    #[arg(long)]
    pub strict: bool,

    #[command(flatten)]
    pub scope: Scope,
}

#[derive(Subcommand)]
pub enum Remote {
    /// As `quaq check`
    Check {
        /// A program, as FILE.qq or FILE.qq:Name
        file: PathBuf,
        #[command(flatten)]
        options: quaq_verification::CheckOptions,
        #[command(flatten)]
        constants: Constants,
        /// Let the observer submit only N times in all
        #[arg(long, value_name = "N")]
        inputs: Option<u32>,
    },
    /// As `quaq equiv`
    Equiv(Pair),
    /// As `quaq refines`
    Refines(Pair),
    /// As `quaq lts`, where --by minimises
    Lts {
        /// A program (FILE.qq or FILE.qq:Name) or a transition system (.aut)
        file: PathBuf,
        /// What to print
        #[arg(long, default_value = "aut", value_parser = ["aut", "dot", "svg"])]
        format: String,
        #[command(flatten)]
        how: How,
        #[command(flatten)]
        constants: Constants,
    },
    /// Say whether the server is up
    Health,
    /// Print its metrics
    Metrics,
    /// Print its OpenAPI document
    Openapi,
    /// Print its example programs, as JSON
    Examples,
}

#[derive(Args)]
pub struct Pair {
    /// A program (FILE.qq or FILE.qq:Name) or a transition system (.aut)
    pub left: PathBuf,
    /// Likewise
    pub right: PathBuf,

    #[command(flatten)]
    pub how: How,

    #[command(flatten)]
    pub constants: Constants,
}

#[derive(Args)]
pub struct Constants {
    /// Set a constant
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = binding)]
    pub settings: Vec<(String, String)>,
}

fn binding(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(name, value)| (name.into(), value.into())).ok_or("write NAME=VALUE")
}
