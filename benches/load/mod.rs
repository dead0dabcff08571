//! Servers on loopback, and the one load generator that drives them all.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

pub const CONNECTIONS: usize = 64;
pub const DOCUMENT: &str = r#"<order id="7"><sku>A001</sku><qty>3</qty></order>"#;

pub struct Server {
    pub child: Child,
    pub address: String,
}

impl Server {
    /// `arrange` is given a free port.
    pub fn start(program: &str, arrange: impl FnOnce(&mut Command, &str)) -> Self {
        let address = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        let mut command = Command::new(program);
        arrange(command.stdout(Stdio::null()).stderr(Stdio::null()), &address.port().to_string());
        let child = command.spawn().unwrap_or_else(|error| panic!("{program} is needed: {error}"));
        let server = Self { child, address: address.to_string() };
        while std::net::TcpStream::connect(address).is_err() {
            std::thread::sleep(Duration::from_millis(20));
        }
        server
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// The system's temporary folder may be in memory, where a sync costs nothing.
pub fn folder() -> tempfile::TempDir {
    tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap()
}

pub fn quaq(folder: &Path, flags: &str) -> Server {
    let mut command = Command::new(std::env::var("QUAQ").unwrap_or(env!("CARGO_BIN_EXE_quaq").into()));
    command.args(["serve", "--listen", "127.0.0.1:0", "--log", "error", "--data"]).arg(folder);
    command.args(flags.split_whitespace()).stdout(Stdio::piped());
    let (mut server, mut line) = (Server { child: command.spawn().unwrap(), address: String::new() }, String::new());
    BufReader::new(server.child.stdout.take().unwrap()).read_line(&mut line).unwrap();
    server.address = line.trim().strip_prefix("listening on http://").unwrap().into();
    server
}

/// A request, how a right answer starts, and how any answer ends.
pub struct Exchange(pub String, pub &'static str, pub &'static str);

pub fn post() -> Exchange {
    let head = "POST /v1/queues/q HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/xml\r\ncontent-length";
    Exchange(format!("{head}: {}\r\n\r\n{DOCUMENT}", DOCUMENT.len()), "HTTP/1.1 202", "\r\n\r\n")
}

pub fn take() -> Exchange {
    Exchange("POST /v1/queues/q/take?wait=60000 HTTP/1.1\r\nhost: localhost\r\n\r\n".into(), "HTTP/1.1 200", "null}")
}

/// Requests a second. Each connection has one under way, and goes round the exchanges.
pub async fn rate(server: &Server, exchanges: &[fn() -> Exchange], requests: usize) -> f64 {
    let (began, mut clients) = (Instant::now(), tokio::task::JoinSet::new());
    for _ in 0..CONNECTIONS {
        let mut stream = TcpStream::connect(&server.address).await.unwrap();
        let exchanges: Vec<_> = exchanges.iter().map(|make| make()).collect();
        clients.spawn(async move {
            let mut answer = Vec::with_capacity(1024);
            for Exchange(request, start, end) in exchanges.iter().cycle().take(requests / CONNECTIONS) {
                stream.write_all(request.as_bytes()).await.unwrap();
                answer.clear();
                while !answer.ends_with(end.as_bytes()) {
                    assert!(stream.read_buf(&mut answer).await.unwrap() > 0);
                    assert!(answer.starts_with(start.as_bytes()), "{}", String::from_utf8_lossy(&answer));
                }
            }
        });
    }
    clients.join_all().await;
    requests as f64 / began.elapsed().as_secs_f64()
}

pub fn medians<const N: usize>(rounds: &[[f64; N]]) -> [f64; N] {
    std::array::from_fn(|side| {
        let mut rates: Vec<_> = rounds.iter().map(|round| round[side]).collect();
        rates.sort_by(f64::total_cmp);
        rates[rates.len() / 2]
    })
}
