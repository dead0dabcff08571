//! `quaq serve`.

use std::net::{SocketAddr, ToSocketAddrs};
use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Args;
use quaq_calculus::value::Data;
use quaq_server::{
    Allowance, ConnectionLimits, Example, Failure, OnChange, Server, Settings, StartupPrograms, Tokens, Verbosity,
};

use crate::arguments::{Guests, setting, threads};
use crate::loaded::LoadedPrograms;
use crate::node::Node;
use crate::{Exit, Refusal, input, output};

/// More would cost every tenant threads that few can use.
const DEFAULT_THREADS: NonZeroUsize = NonZeroUsize::new(4).unwrap();

macro_rules! examples {
    ($($name:literal)*) => {
        &[$(Example { name: $name, source: include_str!(concat!("../../../examples/", $name)) }),*]
    };
}

const EXAMPLES: &[Example] = examples! {
    "orders.qq" "deadlock.qq" "order-spec.qq" "request-reply.qq" "worker-pool.qq" "join.qq" "fusion.qq" "form.qq"
    "call-order.qq" "two-phase-commit.qq" "alternating-bit.qq" "secret.qq" "billing.qq" "saga.qq" "checkout/ledger.dpl"
};

#[derive(Args)]
pub struct Serve {
    /// Programs, in any of the languages, that are started for each tenant unless an earlier start has done so
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Where to listen. Port 0 picks a free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:7055", value_parser = address)]
    listen: SocketAddr,

    /// The folder of the store. Without it, nothing outlasts the server
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,

    /// A TOML file of tenants, with their bearer tokens and limits
    #[arg(long, value_name = "FILE", conflicts_with = "entities")]
    tokens: Option<PathBuf>,

    /// If a file has changed, end its earlier version, which otherwise goes on beside it
    #[arg(long)]
    replace: bool,

    /// Set a constant: to a number or boolean if VALUE spells one, else to a string
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = setting)]
    settings: Vec<(String, Data)>,

    /// Worker threads of each tenant [default: the number of cores, up to 4]
    #[arg(long, value_name = "N", value_parser = threads)]
    threads: Option<NonZeroUsize>,

    /// What to log on standard error, as lines of JSON
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    log: Verbosity,

    #[command(flatten)]
    guests: Guests,

    #[command(flatten)]
    node: Node,

    #[command(flatten)]
    allowance: Allowance,

    #[command(flatten)]
    connections: ConnectionLimits,
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    text.to_socket_addrs().ok().and_then(|mut all| all.next()).ok_or("write HOST:PORT, as in 127.0.0.1:7055")
}

pub fn serve(arguments: &Serve) -> Result<Exit, Refusal> {
    let loaded = LoadedPrograms::read(&arguments.files, &arguments.guests, &arguments.settings)?;
    let tokens = arguments.tokens.as_deref().map(input::read).transpose()?;
    let cores = std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
    let settings = Settings {
        listen: arguments.listen,
        data: arguments.data.clone(),
        tokens: tokens.map(|(name, bytes)| Tokens::read(name, bytes)).transpose()?,
        cluster: arguments.node.cluster()?,
        allowance: arguments.allowance,
        connections: arguments.connections,
        threads: arguments.threads.unwrap_or(cores.min(DEFAULT_THREADS)),
        startup: StartupPrograms {
            files: loaded.codes.clone(),
            functions: loaded.functions.clone(),
            on_change: if arguments.replace { OnChange::Replace } else { OnChange::RunBeside },
            services: Box::new(move |setting| loaded.start_services(setting)),
        },
        examples: EXAMPLES,
        verbosity: arguments.log,
    };
    let announce = |address| _ = output::result(|out| writeln!(out, "listening on http://{address}"));
    Server::open(settings, announce).and_then(Server::run).map_err(|failure| explain(&failure, arguments))?;
    Ok(Exit::Yes)
}

fn explain(failure: &Failure, arguments: &Serve) -> Refusal {
    match (failure, &arguments.data) {
        (Failure::Store(cause), Some(folder)) => {
            Refusal::new(format!("cannot use the store in {}: {cause}", folder.display()))
        }
        (Failure::Listen(..), _) => Refusal::with_help(failure.to_string(), "give another address with --listen"),
        _ => Refusal::new(failure.to_string()),
    }
}
