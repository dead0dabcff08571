//! A server that a test has started, and a client of it.

use std::io::{BufRead, BufReader};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::atomic::{AtomicU16, Ordering};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::common::Folder;

/// Only a test that has gone wrong waits this long.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// Dropping it is `kill -9`.
pub struct Started(pub Child);

pub struct Server {
    child: Started,
    /// What it prints after it has said where it listens.
    pub stdout: BufReader<ChildStdout>,
    pub client: Client,
}

#[derive(Clone)]
pub struct Client {
    pub address: String,
    agent: ureq::Agent,
    headers: Vec<(String, String)>,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: ureq::http::HeaderMap,
    pub text: String,
    /// Null unless the text is JSON.
    pub json: Value,
}

impl Server {
    /// `quaq serve FLAGS` on a free port. It logs to the file `log` in the folder.
    pub fn start(folder: &Folder, flags: &str) -> Self {
        Self::of(folder.command(&format!("serve --listen 127.0.0.1:0 {flags}")), folder)
    }

    pub fn of(command: Command, folder: &Folder) -> Self {
        Self::try_of(command, folder)
            .unwrap_or_else(|exit| panic!("it has not started: {exit:?} {}", folder.read("log")))
    }

    /// Gives the exit status if it does not start.
    pub fn try_of(mut command: Command, folder: &Folder) -> Result<Self, Option<i32>> {
        let log = std::fs::File::create(folder.path().join("log")).unwrap();
        let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(log).spawn().unwrap();
        let (mut stdout, mut line) = (BufReader::new(child.stdout.take().unwrap()), String::new());
        stdout.read_line(&mut line).unwrap();
        let Some(address) = line.trim().strip_prefix("listening on ") else {
            assert_eq!(line, "");
            return Err(child.wait().unwrap().code());
        };
        let config = ureq::Agent::config_builder().http_status_as_error(false).proxy(None);
        let agent = config.timeout_global(Some(PATIENCE)).build().new_agent();
        Ok(Self {
            client: Client { address: address.into(), agent, headers: Vec::new() },
            child: Started(child),
            stdout,
        })
    }

    /// SIGTERM. Gives the exit status.
    pub fn terminate(mut self) -> Option<i32> {
        assert!(Command::new("sh").arg("-c").arg(format!("kill {}", self.child.0.id())).status().unwrap().success());
        self.child.0.wait().unwrap().code()
    }
}

impl Drop for Started {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

impl std::ops::Deref for Server {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl Client {
    pub fn with(&self, header: &str, value: &str) -> Self {
        let mut client = self.clone();
        client.headers.push((header.into(), value.into()));
        client
    }

    /// `route` is a method and a path, such as `POST /v1/queues/q`. The body is `text/plain` unless a header says otherwise.
    pub fn try_call(&self, route: &str, body: impl AsRef<[u8]>) -> Result<Reply, ureq::Error> {
        let (method, path) = route.split_once(' ').unwrap();
        let request = ureq::http::Request::builder().method(method).uri(format!("{}{path}", self.address));
        let mut request = self.headers.iter().fold(request, |request, (name, value)| request.header(name, value));
        if !self.headers.iter().any(|(name, _)| name.eq_ignore_ascii_case("content-type")) {
            request = request.header("content-type", "text/plain");
        }
        let (parts, mut body) = self.agent.run(request.body(body.as_ref()).unwrap())?.into_parts();
        let text = body.with_config().limit(u64::MAX).read_to_string()?;
        Ok(Reply {
            status: parts.status.as_u16(),
            headers: parts.headers,
            json: serde_json::from_str(&text).unwrap_or_default(),
            text,
        })
    }

    /// Gives the reply's JSON.
    #[track_caller]
    pub fn expect(&self, status: u16, route: &str, body: impl AsRef<[u8]>) -> Value {
        let reply = self.try_call(route, body).unwrap();
        assert_eq!(reply.status, status, "{route}: {}", reply.text);
        reply.json
    }

    #[track_caller]
    pub fn send(&self, status: u16, route: &str, body: &Value) -> Value {
        self.with("content-type", "application/json").expect(status, route, body.to_string())
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Value {
        self.expect(200, &format!("GET {path}"), "")
    }

    #[track_caller]
    pub fn post(&self, queue: &str, query: &str) {
        self.expect(202, &format!("POST /v1/queues/{queue}"), query);
    }

    /// Waits for a value.
    #[track_caller]
    pub fn take(&self, queue: &str) -> String {
        text(&self.expect(200, &format!("POST /v1/queues/{queue}/take?wait=100000"), "")["value"])
    }

    /// Gives the process's id.
    #[track_caller]
    pub fn submit(&self, lang: &str, program: &str) -> String {
        text(&self.expect(201, &format!("POST /v1/processes?lang={lang}"), program)["id"])
    }

    /// The first 1,000 queries that wait there.
    #[track_caller]
    pub fn waiting(&self, queue: &str) -> Vec<String> {
        let page = self.get(&format!("/v1/queues/{queue}?limit=1000"));
        page["waiting"].as_array().unwrap().iter().map(|waiting| text(&waiting["query"])).collect()
    }

    /// Waits until the process has this status.
    #[track_caller]
    pub fn reach(&self, id: &str, status: &str) -> Value {
        eventually(|| Some(self.get(&format!("/v1/processes/{id}"))).filter(|process| process["status"] == status))
    }
}

/// It is below those that the system hands out, so no connection gets it while its server is down.
pub fn free_port() -> u16 {
    static TRIED: AtomicU16 = AtomicU16::new(0);
    let next = || 20_000 + (std::process::id() % 50) as u16 * 200 + TRIED.fetch_add(1, Ordering::Relaxed);
    std::iter::repeat_with(next).find(|&port| std::net::TcpListener::bind(("127.0.0.1", port)).is_ok()).unwrap()
}

/// Debian puts `nats-server` where only root's path leads.
pub fn tool_path() -> String {
    format!("{}:/usr/sbin", std::env::var("PATH").unwrap_or_default())
}

#[track_caller]
pub fn text(value: &Value) -> String {
    value.as_str().unwrap_or_else(|| panic!("{value} is no string")).into()
}

#[track_caller]
pub fn eventually<T>(mut look: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(began.elapsed() < PATIENCE, "it has not come about");
        std::thread::sleep(Duration::from_millis(10));
    }
}
