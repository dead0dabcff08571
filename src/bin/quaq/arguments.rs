//! The command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};
use clap_complete::Shell;
use quaq_calculus::meter::DEFAULT_REWRITES;
use quaq_calculus::source::amount;
use quaq_calculus::syntax::read_named_setting;
use quaq_calculus::value::Data;
use quaq_files::Language;
use quaq_kernel::{DEFAULT_DEPTH, Limits, MAX_THREADS};
use quaq_script::{Session, Setting};
use quaq_verification::{CheckOptions, Relation};

use crate::backup::Backup;
use crate::client::Client;
use crate::serve::Serve;

/// Query at queue: write a protocol once, run it on a parallel kernel, and verify the same code.
#[derive(Parser)]
#[command(
    version,
    after_help = "\
A first program, for `quaq run hello.qq` and `quaq check hello.qq`:
  queue orders;                       // a public queue
  replicate {                         // a service, with one copy for each order
    orders[~<order id={id^}/>];       // `~` makes a pattern, and `id^` takes that part
    print \"got \" ++ id;
  }
  orders[<order id=\"7\"/>];            // offers, and waits for a taker; `spawn` before it would not wait

The commands from `post` to `remote` talk to a running `quaq serve`. The manual is the folder docs/ of Quaq's source.

Exit status:
  0  done, or yes
  1  deadlock or fault, or no
  2  bad input or usage
  3  a limit was reached, so the answer is unknown"
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run programs, in any of the languages, until nothing can step
    Run(Run),
    /// Evaluate scripts (the Lisp of .adl files) at the terminal
    Repl(Repl),
    /// Try every order of a program's steps, and look for deadlocks, faults and other flaws
    Check(Check),
    /// Decide whether two programs, or transition systems, behave alike at their public queues
    Equiv(Equiv),
    /// Decide whether an implementation does only what its specification allows
    Refines(Refines),
    /// Write a transition system as .aut, .dot or .svg
    Lts(Generate),
    /// Lay programs out, keeping their comments
    Fmt(Fmt),
    /// Copy a store into a new folder, also while a server is using it
    Backup(Backup),
    /// Keep queues and processes running for other programs, over HTTP; durably with --data
    Serve(Box<Serve>),
    #[command(flatten)]
    Client(Client),
    /// Print a script with which a shell completes commands and flags
    Completions {
        /// The shell that will read the script
        shell: Shell,
    },
}

/// What every command that runs or verifies takes.
#[derive(Args)]
pub struct Common {
    /// Print one JSON object, and nothing else, on standard output
    #[arg(long)]
    pub json: bool,

    #[command(flatten)]
    pub execution: Execution,
}

#[derive(Args)]
pub struct Execution {
    /// Set a `const`, or the input of a rule package that is run: to a number or boolean if VALUE spells one, else to a string
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = setting)]
    pub settings: Vec<(String, Data)>,

    /// Worker threads [default: the number of cores]
    #[arg(long, value_name = "N", value_parser = threads)]
    threads: Option<NonZeroUsize>,

    /// Rewrites that simplifying one query may take
    #[arg(long, value_name = "N", value_parser = amount, default_value_t = DEFAULT_REWRITES, help_heading = "Limits")]
    pub max_rewrites: u64,
}

impl Execution {
    pub fn threads(&self) -> NonZeroUsize {
        self.threads.or_else(|| std::thread::available_parallelism().ok()).unwrap_or(NonZeroUsize::MIN)
    }
}

#[derive(Args)]
pub struct Run {
    /// Programs (.qq), scripts (.adl), rule packages (.rules) and typed objects (.dpl), which share their public queues. `-` is standard input, and `FILE.qq:Name` is its `schedule Name` alone
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,

    /// Deposit an XML or JSON document at a public queue before the start. May be repeated
    #[arg(long, value_name = "QUEUE=FILE", value_parser = post)]
    pub post: Vec<(String, PathBuf)>,

    /// Print each step on standard error
    #[arg(long)]
    pub trace: bool,

    /// Run on one thread in virtual time, and draw every choice from N: the same N gives the same run
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,

    /// Follow a trace that `quaq check --json` wrote
    #[arg(long, value_name = "FILE", conflicts_with_all = ["seed", "post", "stats"])]
    pub replay: Option<PathBuf>,

    /// Give this variable of the rule package. May be repeated [default: every output, if the package is alone]
    #[arg(long, value_name = "NAME", help_heading = "Guest languages")]
    pub want: Vec<String>,

    /// Show how each of its values came about
    #[arg(long, help_heading = "Guest languages")]
    pub explain: bool,

    /// Print counts and times on standard error
    #[arg(long)]
    pub stats: bool,

    #[command(flatten)]
    pub common: Common,

    #[command(flatten)]
    pub guests: Guests,

    #[command(flatten)]
    pub handles: Handles,

    #[command(flatten)]
    pub governor: Governor,
}

#[derive(Args)]
pub struct Repl {
    /// Scripts to evaluate in the session first, and programs to run beside it
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,

    #[command(flatten)]
    pub execution: Execution,

    #[command(flatten)]
    pub guests: Guests,

    #[command(flatten)]
    pub handles: Handles,

    #[command(flatten)]
    pub governor: Governor,
}

#[derive(Args)]
#[command(next_help_heading = "Guest languages")]
pub struct Guests {
    /// The language of standard input, and of files whose ending names none [default: qq]
    #[arg(long, value_name = "ENDING")]
    pub lang: Option<Language>,

    /// Bind a rule package's free function to a CSV file, whose last column is the result. May be repeated
    #[arg(long, value_name = "FUNCTION=FILE", value_parser = table)]
    pub table: Vec<(String, PathBuf)>,

    /// Serve the dialog calls from the SQLite file that this map describes
    #[arg(long, value_name = "MAP.toml")]
    pub entities: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Guest languages")]
pub struct Handles {
    /// Open a session that `resumeSession` can name. May be repeated; the first is the one of `repl`
    #[arg(long, value_name = "HANDLE")]
    session: Vec<String>,
}

impl Handles {
    /// They last while the caller keeps them.
    pub fn open_sessions(&self, Setting { host, sessions, .. }: &Setting) -> Vec<Arc<Session>> {
        self.session
            .iter()
            .map(|handle| sessions.find(handle).unwrap_or_else(|| sessions.open(handle.into(), host)))
            .collect()
    }
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub struct Governor {
    /// Steps: meetings of two queries, empty queries, and timeouts
    #[arg(long, value_name = "N", value_parser = amount)]
    max_steps: Option<u64>,

    /// Elapsed milliseconds
    #[arg(long, value_name = "MS", value_parser = milliseconds)]
    max_time: Option<u64>,

    /// Processes alive at once, or a script's open calls and branches
    #[arg(long, value_name = "N", value_parser = amount, default_value_t = DEFAULT_DEPTH)]
    max_depth: u64,

    /// Calls and loop rounds
    #[arg(long, value_name = "N", value_parser = amount)]
    max_calls: Option<u64>,

    /// Live objects
    #[arg(long, value_name = "N", value_parser = amount)]
    max_refs: Option<u64>,

    /// Live bytes, such as 500M
    #[arg(long, value_name = "BYTES", value_parser = amount)]
    max_bytes: Option<u64>,

    /// Bytes printed
    #[arg(long, value_name = "BYTES", value_parser = amount)]
    max_log: Option<u64>,
}

impl Governor {
    pub fn limits(&self, execution: &Execution) -> Limits {
        let Self { max_steps, max_time, max_depth, max_calls, max_refs, max_bytes, max_log } = *self;
        let [steps, calls, refs, bytes, log] =
            [max_steps, max_calls, max_refs, max_bytes, max_log].map(|limit| limit.unwrap_or(u64::MAX));
        Limits {
            time: max_time.map(Duration::from_millis),
            depth: max_depth,
            calls,
            steps,
            refs,
            bytes,
            log,
            rewrites: execution.max_rewrites,
        }
    }
}

/// What bounds a search.
#[derive(Args)]
pub struct Search {
    /// Let the observer, who stands for the world outside, submit only N times in all, which makes a replicated service finite
    #[arg(long, value_name = "N")]
    pub inputs: Option<u32>,

    /// States; beyond them the answer is unknown
    #[arg(long, value_name = "N", value_parser = amount, help_heading = "Limits")]
    pub max_states: Option<u64>,

    /// Memory, such as 2G; beyond it the answer is unknown [default: half of what is free]
    #[arg(long, value_name = "BYTES", value_parser = amount, help_heading = "Limits")]
    pub max_memory: Option<u64>,
}

#[derive(Args)]
pub struct Check {
    /// A program. `-` is standard input, and `FILE.qq:Name` is its `schedule Name` alone
    pub file: PathBuf,

    #[command(flatten)]
    pub options: CheckOptions,

    /// Draw the counterexample as a sequence chart
    #[arg(long, value_name = "OUT.svg")]
    pub chart: Option<PathBuf>,

    #[command(flatten)]
    pub common: Common,

    #[command(flatten)]
    pub search: Search,
}

/// What the commands on transition systems take.
#[derive(Args)]
pub struct Systems {
    /// A label that is internal in .aut files. May be repeated [default: tau and i]
    #[arg(long, value_name = "LABEL")]
    tau: Vec<String>,

    #[command(flatten)]
    pub common: Common,

    #[command(flatten)]
    pub search: Search,
}

impl Systems {
    pub fn internal_labels(&self) -> Vec<String> {
        if self.tau.is_empty() { quaq_verification::INTERNAL_LABELS.map(String::from).into() } else { self.tau.clone() }
    }
}

#[derive(Args)]
pub struct Equiv {
    /// A program (FILE.qq or FILE.qq:Name) or a transition system (.aut or .aut.gz)
    pub left: PathBuf,

    /// Likewise
    pub right: PathBuf,

    /// What counts as alike
    #[arg(long, value_name = "RELATION", default_value = "branching")]
    #[arg(value_parser = Relation::parser(|by| !by.is_refinement()))]
    pub by: Relation,

    #[command(flatten)]
    pub systems: Systems,
}

#[derive(Args)]
pub struct Refines {
    /// A program (FILE.qq or FILE.qq:Name) or a transition system (.aut or .aut.gz); or a type (FILE.dpl:Name)
    pub implementation: PathBuf,

    /// Likewise
    pub specification: PathBuf,

    /// What counts as allowed
    #[arg(long, value_name = "RELATION", default_value = "failures")]
    #[arg(value_parser = Relation::parser(Relation::is_refinement))]
    pub by: Relation,

    #[command(flatten)]
    pub systems: Systems,
}

#[derive(Args)]
pub struct Generate {
    /// A program (FILE.qq or FILE.qq:Name) or a transition system (.aut or .aut.gz)
    pub file: PathBuf,

    /// Minimise it by this relation
    #[arg(long, value_name = "RELATION", value_parser = Relation::parser(|by| by.reduction().is_some()))]
    pub reduce: Option<Relation>,

    /// A file that ends in .aut, .dot or .svg [default: .aut on standard output]
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,

    #[command(flatten)]
    pub systems: Systems,
}

#[derive(Args)]
pub struct Fmt {
    /// Programs, which are changed in place. `-` reads standard input and writes standard output
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,

    /// Write nothing: name the files that would change, and exit with 1 if there are any
    #[arg(long)]
    pub check: bool,
}

pub fn milliseconds(text: &str) -> Result<u64, &'static str> {
    amount(text).map_err(|_| "give milliseconds, such as 5000")
}

pub fn setting(text: &str) -> Result<(String, Data), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE")?;
    Ok(read_named_setting(name, value))
}

pub fn table(text: &str) -> Result<(String, PathBuf), &'static str> {
    post(text).map_err(|_| "write FUNCTION=FILE, as in price=prices.csv")
}

fn post(text: &str) -> Result<(String, PathBuf), &'static str> {
    text.split_once('=')
        .map(|(queue, file)| (queue.into(), file.into()))
        .ok_or("write QUEUE=FILE, as in inbox=order.xml")
}

pub fn threads(text: &str) -> Result<NonZeroUsize, String> {
    text.parse()
        .ok()
        .filter(|count: &NonZeroUsize| count.get() <= MAX_THREADS)
        .ok_or(format!("give a number from 1 to {MAX_THREADS}"))
}
