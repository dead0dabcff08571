//! A server's life: opening the store and the tenants, listening, and stopping.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use quaq_kernel::journal::{Serial, Serials};
use quaq_store::{Contents, Store};
use tokio::net::{TcpListener, TcpSocket};
use tokio::runtime::Runtime;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::layer::SubscriberExt;

use crate::allowance::Allowance;
use crate::cluster::Cluster;
use crate::config::{NodeConfig, TenantConfig};
use crate::failure::Failure;
use crate::http::{Access, App, ConnectionLimits, Example, accept, router};
use crate::metrics::Metrics;
use crate::startup::StartupPrograms;
use crate::tenant::Tenant;
use crate::tokens::Tokens;

/// A server without tokens has one tenant, of this name.
const DEFAULT_TENANT: &str = "default";

/// A server that stops gives its last answers this long to be sent.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(3);

pub struct Settings {
    pub listen: SocketAddr,
    pub data: Option<PathBuf>,
    pub tokens: Option<Tokens>,
    pub cluster: Option<Cluster>,
    pub allowance: Allowance,
    pub connections: ConnectionLimits,
    /// Each tenant's kernel has this many workers.
    pub threads: NonZeroUsize,
    pub startup: StartupPrograms,
    pub examples: &'static [Example],
    pub verbosity: Verbosity,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
pub enum Verbosity {
    /// Failures alone
    Error,
    /// Also the start and the stop
    Info,
    /// Also each request, and each process that ends
    Debug,
}

/// A server that is ready. Connections wait until it is [run](Self::run).
pub struct Server {
    runtime: Runtime,
    listener: TcpListener,
    connections: ConnectionLimits,
    stop: Stop,
    app: Arc<App>,
    tenants: Vec<(Arc<Tenant>, JoinHandle<()>)>,
    store: Option<Store>,
}

type Stop = std::pin::Pin<Box<dyn Future<Output = ()> + Send>>;

impl Server {
    /// `announce` is called once all is ready, and before any file can print.
    pub fn open(settings: Settings, announce: impl FnOnce(SocketAddr)) -> Result<Self, Failure> {
        let Settings { listen, data, tokens, cluster, allowance, connections, threads, startup, examples, verbosity } =
            settings;
        if tokens.is_none() && !listen.ip().is_loopback() {
            return Err(Failure::Exposed(listen));
        }
        start_logging(verbosity);
        let connections = connections.within_open_files(raise_open_files());
        let (began, runtime) = (Instant::now(), start_runtime()?);
        let entered = runtime.enter();
        let (stop, opened) = (stop_signal()?, data.as_deref().map(Store::open).transpose()?);
        let listener = bind(listen).map_err(|error| Failure::Listen(listen, error))?;
        let (store, stored) = opened.unzip();
        let mut stored = stored.unwrap_or_default();
        let records: usize = stored.values().map(Contents::records).sum();
        let (startup, metrics) = (Arc::new(startup), Arc::new(Metrics::new().map_err(std::io::Error::other)?));
        let serials = Serials::after(stored.values().map(Contents::last_serial).max().unwrap_or(Serial(0)));
        let node = cluster.map(|cluster| NodeConfig { cluster: Arc::new(cluster), runtime: runtime.handle().clone() });
        let mut loops = Vec::new();
        let mut open = |name: String, allowance| {
            let contents = stored.remove(&name).unwrap_or_default();
            let config = TenantConfig {
                name,
                allowance,
                threads,
                startup: startup.clone(),
                metrics: metrics.clone(),
                serials: serials.clone(),
                node: node.clone(),
            };
            let (tenant, commit_loop) = Tenant::open(config, store.as_ref().and_then(Store::writer), contents)?;
            loops.push((tenant.clone(), commit_loop));
            Ok::<_, Failure>(tenant)
        };
        let access = match tokens {
            None => Access::Loopback(open(DEFAULT_TENANT.into(), allowance)?),
            Some(Tokens { tenants }) => {
                let mut by_token = HashMap::new();
                for (name, entry) in tenants {
                    let tenant = open(name, entry.limits.or(allowance))?;
                    by_token.extend(entry.tokens.into_iter().map(|token| (token.into_inner(), tenant.clone())));
                }
                Access::Tokens(by_token)
            }
        };
        stored
            .keys()
            .for_each(|tenant| tracing::warn!(tenant, "this tenant has no token, so its state is kept but not served"));
        let (address, milliseconds) = (listener.local_addr()?, began.elapsed().as_millis() as u64);
        announce(address);
        tracing::info!(%address, tenants = loops.len(), is_durable = store.is_some(), records, milliseconds, "ready");
        let tenants = loops
            .into_iter()
            .map(|(tenant, commit_loop)| Ok((tenant, commit_loop.start()?)))
            .collect::<Result<_, Failure>>()?;
        drop(entered);
        let health = store.as_ref().and_then(Store::writer).map(|writer| writer.health().clone()).unwrap_or_default();
        Ok(Self {
            runtime,
            listener,
            connections,
            stop,
            app: Arc::new(App { access, store: health, metrics, examples, described: Default::default() }),
            tenants,
            store,
        })
    }

    /// Returns after SIGTERM or Ctrl-C, once all is stored. It fails if the store has halted meanwhile.
    pub fn run(self) -> Result<(), Failure> {
        let Self { runtime, listener, connections, stop, app, tenants, store } = self;
        let health = app.store.clone();
        runtime.block_on(async {
            let (close, closed) = tokio::sync::oneshot::channel::<()>();
            let serving = tokio::spawn(accept(listener, router(app), connections, async { _ = closed.await }));
            stop.await;
            drop(close);
            tenants.iter().for_each(|(tenant, _)| tenant.stop());
            _ = tokio::time::timeout(SHUTDOWN_GRACE, serving).await;
        });
        tenants.into_iter().for_each(|(_, thread)| _ = thread.join());
        drop(store);
        runtime.shutdown_background();
        tracing::info!("stopped");
        Ok(health.check()?)
    }
}

/// The commit loops, the store and the kernels need cores too, and threads that share one only wake each other.
fn start_runtime() -> std::io::Result<Runtime> {
    let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
    tokio::runtime::Builder::new_multi_thread().worker_threads(cores.div_ceil(2)).enable_all().build()
}

fn start_logging(verbosity: Verbosity) {
    let level = match verbosity {
        Verbosity::Error => tracing::Level::WARN,
        Verbosity::Info => tracing::Level::INFO,
        Verbosity::Debug => tracing::Level::DEBUG,
    };
    let logs = tracing_subscriber::fmt().json().flatten_event(true).with_target(false).log_internal_errors(false);
    // The NATS client tells of each try, and a node says once what that means.
    let ours = Targets::new().with_default(level).with_target("async_nats", LevelFilter::OFF);
    let logs = logs.with_max_level(level).with_writer(std::io::stderr).finish().with(ours);
    _ = tracing::subscriber::set_global_default(logs);
}

/// Under the usual soft limit on open files, one tenant's waiting requests could keep all others from connecting.
///
/// So this raises the limit, and gives the one that then holds.
#[cfg(unix)]
fn raise_open_files() -> Option<u64> {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    let most = getrlimit(Resource::Nofile).maximum;
    _ = setrlimit(Resource::Nofile, Rlimit { current: most, maximum: most });
    getrlimit(Resource::Nofile).current
}

#[cfg(not(unix))]
fn raise_open_files() -> Option<u64> {
    None
}

fn bind(address: SocketAddr) -> std::io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // Elsewhere this option would let a second server share the port.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(4096)
}

#[cfg(unix)]
fn stop_signal() -> std::io::Result<Stop> {
    use tokio::signal::unix::{SignalKind, signal};
    // Once SIGXFSZ is caught, a write past the limit on file size fails as on a full disk, and does not end the process.
    drop(signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?);
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(Box::pin(async move {
        tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
    }))
}

#[cfg(not(unix))]
fn stop_signal() -> std::io::Result<Stop> {
    Ok(Box::pin(async { _ = tokio::signal::ctrl_c().await }))
}
