//! The NATS servers that a test has started.

use std::net::TcpStream;
use std::process::{Command, Stdio};

use async_nats::jetstream::stream::{Config, Info};

use crate::common::Folder;
use crate::harness::{Started, eventually, free_port, tool_path};

pub struct Broker {
    servers: Vec<Option<Started>>,
    ports: Vec<u16>,
    pub folder: Folder,
}

impl Broker {
    pub fn single() -> Self {
        Self::with(Folder::new(), 1, "")
    }

    /// `settings` are added to the configuration of each server, which runs in `folder`.
    pub fn with(folder: Folder, count: usize, settings: &str) -> Self {
        Self::with_jetstream(folder, count, "", settings)
    }

    /// `own` is added to the settings of JetStream.
    pub fn with_jetstream(mut folder: Folder, count: usize, own: &str, settings: &str) -> Self {
        let [ports, routes] = [(); 2].map(|()| Vec::from_iter((0..count).map(|_| free_port())));
        let peers: Vec<_> = routes.iter().map(|port| format!("\"nats://127.0.0.1:{port}\"")).collect();
        for (at, (port, route)) in ports.iter().zip(&routes).enumerate() {
            let mut text =
                format!("server_name: s{at}\nlisten: 127.0.0.1:{port}\njetstream {{ store_dir: s{at}\n{own} }}\n");
            if count > 1 {
                text += &format!("cluster {{ name: c, listen: 127.0.0.1:{route}, routes: [{}] }}\n", peers.join(", "));
            }
            folder = folder.with(&format!("s{at}.conf"), text + settings);
        }
        let mut broker = Self { folder, ports, servers: (0..count).map(|_| None).collect() };
        (0..count).for_each(|at| broker.start(at));
        broker
    }

    pub fn address(&self) -> String {
        format!("127.0.0.1:{}", self.ports[0])
    }

    pub fn port(&self, at: usize) -> u16 {
        self.ports[at]
    }

    pub fn url(&self) -> String {
        Vec::from_iter(self.ports.iter().map(|port| format!("nats://127.0.0.1:{port}"))).join(",")
    }

    pub fn start(&mut self, at: usize) {
        let mut command = Command::new("nats-server");
        command.env("PATH", tool_path()).args(["-c", &format!("s{at}.conf")]).current_dir(self.folder.path());
        self.servers[at] = Some(Started(command.stderr(Stdio::null()).spawn().expect("nats-server is needed")));
        eventually(|| TcpStream::connect(("127.0.0.1", self.ports[at])).ok());
    }

    pub fn kill(&mut self, at: usize) {
        self.servers[at] = None;
    }

    /// Gives a client of JetStream to `ask`, until that has an answer.
    pub fn ask<T>(&self, ask: impl AsyncFn(async_nats::jetstream::Context) -> Option<T>) -> T {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let addresses: Vec<async_nats::ServerAddr> = self.url().split(',').map(|url| url.parse().unwrap()).collect();
        eventually(|| {
            runtime
                .block_on(async { ask(async_nats::jetstream::new(async_nats::connect(&addresses).await.ok()?)).await })
        })
    }

    /// Of the default tenant's stream.
    pub fn stream(&self) -> Info {
        self.ask(async |jetstream| Some(jetstream.get_stream("quaq-t-default").await.ok()?.cached_info().clone()))
    }

    pub fn make_stream(&self, name: &str, subjects: &str) {
        let config = Config { name: name.into(), subjects: vec![subjects.into()], ..Config::default() };
        self.ask(async |jetstream| jetstream.create_stream(&config).await.ok().map(drop));
    }

    pub fn delete_stream(&self, name: &str) {
        self.ask(async |jetstream| jetstream.delete_stream(name).await.ok());
    }

    pub fn leader(&self) -> usize {
        eventually(|| self.stream().cluster?.leader?.strip_prefix('s')?.parse().ok())
    }
}
